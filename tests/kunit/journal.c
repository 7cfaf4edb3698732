// SPDX-License-Identifier: GPL-2.0
/* The codec of journal blocks, on whole and on damaged input. */
#include "common.h"
#include "format/journal.h"

#define LAST HETERO_MAX_HDD_SECTORS

static const u8 uuid[HETERO_UUID_SIZE] = { 9 };
static const u8 crcs[HETERO_MAX_EXTENT_BLOCKS * sizeof(__le32)] __aligned(4) = {
	1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12
};

static const struct hetero_record records[] = {
	{ HETERO_RECORD_MAP, 7, 17, { { 5, true, (const __le32 *)crcs } } },
	{ HETERO_RECORD_RESTATE, LAST - 4096, LAST, { { 1U << 31 | 6, false } } },
	{ HETERO_RECORD_DROP, 1, 1 + U16_MAX },
	{ HETERO_RECORD_CLEAN, 2, 3 },
	{ HETERO_RECORD_PIN, 0, LAST },
	{ HETERO_RECORD_UNPIN, 3, 1ULL << 33 },
	{ HETERO_RECORD_PRINT, 16, 24, .print = HETERO_PRINTS - 1, .hash = 77, .known = true },
	{ HETERO_RECORD_SWEEP_BEGIN },
	{ HETERO_RECORD_SWEEP_END },
};

static struct hetero_journal_block *block_of(struct kunit *test, const struct hetero_record *record,
					     unsigned int count)
{
	struct hetero_journal_block *block = test_alloc(test, sizeof(*block));

	hetero_journal_open(block, uuid, 4, 100);
	while (count--)
		KUNIT_ASSERT_TRUE(test, hetero_journal_add(block, record++));
	hetero_journal_seal(block, 99, 0);
	return block;
}

static void every_record_reads_back(struct kunit *test)
{
	struct hetero_journal_block *block = block_of(test, records, ARRAY_SIZE(records));
	const struct hetero_record *want;
	struct hetero_record got;
	u32 offset = 0;

	for (want = records; want < records + ARRAY_SIZE(records); want++) {
		KUNIT_ASSERT_EQ(test, hetero_journal_next(block, &offset, &got), 1);
		KUNIT_EXPECT_EQ(test, got.type, want->type);
		KUNIT_EXPECT_EQ(test, got.start, want->start);
		KUNIT_EXPECT_EQ(test, got.end, want->end);
		if (got.type == HETERO_RECORD_MAP)
			KUNIT_EXPECT_MEMEQ(test, got.crcs, want->crcs, 3 * sizeof(__le32));
		if (got.type <= HETERO_RECORD_RESTATE)
			KUNIT_EXPECT_TRUE(test, got.slot == want->slot && got.dirty == want->dirty);
		if (got.type == HETERO_RECORD_PRINT)
			KUNIT_EXPECT_TRUE(test, got.print == want->print && got.hash == 77 && got.known);
	}
	KUNIT_EXPECT_EQ(test, hetero_journal_next(block, &offset, &got), 0);
}

static void the_bytes_on_disk_are_fixed(struct kunit *test)
{
	static const u8 map[] = {
		7, 0, 0, 0, 0, 0, 0, 0,  5, 0, 0, 0,  10, 0,  1,  1,
		1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12,  0, 0, 0, 0,
	};
	struct hetero_journal_block *block = block_of(test, records, 1);

	KUNIT_EXPECT_MEMEQ(test, block, "HJNL", 4);
	KUNIT_EXPECT_EQ(test, le16_to_cpu(block->bytes), sizeof(map));
	KUNIT_EXPECT_MEMEQ(test, (u8 *)block + 64, map, sizeof(map));
}

static void a_full_block_takes_no_more(struct kunit *test)
{
	struct hetero_journal_block *block = block_of(test, NULL, 0);
	unsigned int i;

	for (i = 1; i < HETERO_RECORDS_PER_BLOCK; i++)
		KUNIT_ASSERT_TRUE(test, hetero_journal_add(block, &records[2]));
	KUNIT_EXPECT_FALSE(test, hetero_journal_add(block, &records[0]));
	KUNIT_EXPECT_TRUE(test, hetero_journal_add(block, &records[2]));
	KUNIT_EXPECT_FALSE(test, hetero_journal_add(block, &records[2]));
}

static void a_block_is_valid_only_whole_and_in_its_place(struct kunit *test)
{
	static const u8 other[HETERO_UUID_SIZE] = { 8 };
	struct hetero_journal_block *block = block_of(test, records, ARRAY_SIZE(records));
	unsigned int byte;

	KUNIT_EXPECT_TRUE(test, hetero_journal_is_valid(block, uuid, 4, 100));
	KUNIT_EXPECT_TRUE(test, hetero_journal_is_valid(block, uuid, 3, 100));
	KUNIT_EXPECT_FALSE(test, hetero_journal_is_valid(block, uuid, 5, 100));
	KUNIT_EXPECT_FALSE(test, hetero_journal_is_valid(block, uuid, 4, 101));
	KUNIT_EXPECT_FALSE(test, hetero_journal_is_valid(block, other, 4, 100));
	for (byte = 0; byte < sizeof(*block); byte += byte < 64 ? 1 : 139) {
		((u8 *)block)[byte] ^= 1 << byte % 8;
		KUNIT_EXPECT_FALSE(test, hetero_journal_is_valid(block, uuid, 4, 100));
		((u8 *)block)[byte] ^= 1 << byte % 8;
	}
	block->bytes = cpu_to_le16(HETERO_JOURNAL_PAYLOAD + 1);
	hetero_journal_seal(block, 99, 0);
	KUNIT_EXPECT_FALSE(test, hetero_journal_is_valid(block, uuid, 4, 100));
}

static void senseless_records_are_refused(struct kunit *test)
{
	static const struct hetero_record senseless[] = {
		{ 0 },
		{ HETERO_RECORD_SWEEP_END + 100 },
		{ HETERO_RECORD_DROP, 5, 5 },
		{ HETERO_RECORD_PIN, 5, 5 },
		{ HETERO_RECORD_CLEAN, LAST - 1, LAST + 1 },
		{ HETERO_RECORD_UNPIN, U64_MAX - 1, 5 },
		{ HETERO_RECORD_RESTATE, 1, 4097 },
		{ HETERO_RECORD_RESTATE, 0, 8, { { 1U << 31, true } } },
		{ HETERO_RECORD_PRINT, 0, 8, .print = HETERO_PRINTS },
	};
	struct hetero_journal_block *block;
	struct hetero_record got;
	u32 i, offset = 0;

	for (i = 0; i < ARRAY_SIZE(senseless); i++) {
		block = block_of(test, &senseless[i], 1);
		KUNIT_EXPECT_EQ_MSG(test, hetero_journal_next(block, &offset, &got), -EUCLEAN,
				    "record %u", i);
	}
	block = block_of(test, records, 1);
	for (i = 1; i < 32; i++) {
		block->bytes = cpu_to_le16(i);
		KUNIT_EXPECT_EQ(test, hetero_journal_next(block, &offset, &got), -EUCLEAN);
	}
}

/* Damage that comes with a matching checksum. */
static void random_damage_never_leads_outside(struct kunit *test)
{
	struct hetero_journal_block *whole = block_of(test, records, ARRAY_SIZE(records));
	struct hetero_journal_block *block = block_of(test, NULL, 0);
	u32 round, bytes = le16_to_cpu(whole->bytes), refused = 0;
	struct hetero_record got;
	struct rnd_state random;

	prandom_seed_state(&random, 6);
	for (round = 0; round < 3000; round++) {
		u32 offset = 0;
		int r;

		memcpy(block, whole, offsetof(struct hetero_journal_block, records) + bytes);
		block->records[random_below(&random, bytes)] = prandom_u32_state(&random);
		block->records[random_below(&random, bytes)] ^= 1 << round % 8;
		while ((r = hetero_journal_next(block, &offset, &got)) > 0) {
			KUNIT_ASSERT_LE(test, offset, bytes);
			KUNIT_ASSERT_LE(test, got.end, LAST);
			KUNIT_ASSERT_TRUE(test, got.type > HETERO_RECORD_PRINT || got.start < got.end);
		}
		refused += r == -EUCLEAN;
	}
	KUNIT_EXPECT_GT(test, refused, 1000);
}

static struct kunit_case journal_cases[] = {
	KUNIT_CASE(every_record_reads_back),
	KUNIT_CASE(the_bytes_on_disk_are_fixed),
	KUNIT_CASE(a_full_block_takes_no_more),
	KUNIT_CASE(a_block_is_valid_only_whole_and_in_its_place),
	KUNIT_CASE(senseless_records_are_refused),
	KUNIT_CASE(random_damage_never_leads_outside),
	{}
};

static struct kunit_suite journal_suite = {
	.name = "journal",
	.test_cases = journal_cases,
};

kunit_test_suite(journal_suite);
