// SPDX-License-Identifier: GPL-2.0
/* The superblock and the cache's layout, whole and damaged. */
#include "common.h"
#include "format/journal.h"

struct copies {
	struct hetero_super first, second;
	const struct hetero_super *best;
};

static int super_init(struct kunit *test)
{
	static const u8 uuid[HETERO_UUID_SIZE] = { 1, 2, 3 };
	struct copies *c = test_alloc(test, sizeof(*c));

	hetero_super_init(&c->first, HETERO_KIND_CACHE, uuid);
	hetero_super_seal(&c->first);
	c->second = c->first;
	test->priv = c;
	return 0;
}

static enum hetero_super_state choose(struct copies *c)
{
	c->best = NULL;
	return hetero_super_choose(&c->first, &c->second, HETERO_KIND_CACHE, &c->best);
}

static void checksums_are_standard_crc32c(struct kunit *test)
{
	static const struct {
		char before[4];
		__le32 crc;
		char after[5];
	} check = { { '1', '2', '3', '4' }, 0, { '5', '6', '7', '8', '9' } };
	struct copies *c = test->priv;

	KUNIT_EXPECT_EQ(test, hetero_crc_around(&check, 13, &check.crc), 0xe3069283);
	KUNIT_EXPECT_NE(test, hetero_block_crc(1, &c->first), hetero_block_crc(2, &c->first));
	KUNIT_EXPECT_NE(test, hetero_block_crc(1, &c->first),
			hetero_block_crc(1 + (1ULL << 32), &c->first));
}

static void the_newer_copy_of_the_same_volume_wins(struct kunit *test)
{
	struct copies *c = test->priv;

	hetero_super_seal(&c->second);
	KUNIT_EXPECT_EQ(test, choose(c), HETERO_SUPER_VALID);
	KUNIT_EXPECT_PTR_EQ(test, c->best, &c->second);

	c->second.uuid[0]++;
	hetero_super_seal(&c->second);
	KUNIT_EXPECT_EQ(test, choose(c), HETERO_SUPER_VALID);
	KUNIT_EXPECT_PTR_EQ(test, c->best, &c->first);
}

static void a_flipped_bit_falls_back_on_the_other_copy(struct kunit *test)
{
	struct copies *c = test->priv;
	u8 *first = (u8 *)&c->first, *second = (u8 *)&c->second;
	unsigned int byte;

	for (byte = 0; byte < HETERO_BLOCK_SIZE; byte += byte < 64 ? 1 : 139) {
		first[byte] ^= 1 << byte % 8;
		KUNIT_ASSERT_EQ(test, choose(c), HETERO_SUPER_VALID);
		KUNIT_ASSERT_PTR_EQ(test, c->best, &c->second);
		second[byte] ^= 1 << byte % 8;
		KUNIT_ASSERT_EQ(test, choose(c), byte < HETERO_MAGIC_SIZE ? HETERO_SUPER_FOREIGN :
									    HETERO_SUPER_DAMAGED);
		first[byte] ^= 1 << byte % 8;
		KUNIT_ASSERT_EQ(test, choose(c), HETERO_SUPER_VALID);
		KUNIT_ASSERT_PTR_EQ(test, c->best, &c->first);
		second[byte] ^= 1 << byte % 8;
	}
}

static void only_a_wholly_zero_first_block_is_blank(struct kunit *test)
{
	struct copies *c = test->priv;

	memset(&c->first, 0, 512);
	KUNIT_EXPECT_EQ(test, choose(c), HETERO_SUPER_VALID);
	KUNIT_EXPECT_PTR_EQ(test, c->best, &c->second);
	memset(&c->first, 0, sizeof(c->first));
	KUNIT_EXPECT_EQ(test, choose(c), HETERO_SUPER_BLANK);
}

static void a_new_owner_is_not_repaired_away(struct kunit *test)
{
	struct copies *c = test->priv;

	memcpy((u8 *)&c->first + 1080, "\x53\xef", 2);
	KUNIT_EXPECT_EQ(test, choose(c), HETERO_SUPER_FOREIGN);
}

static void unreadable_copies(struct kunit *test)
{
	struct copies *c = test->priv;

	KUNIT_EXPECT_EQ(test, hetero_super_choose(NULL, &c->second, HETERO_KIND_CACHE, &c->best),
			HETERO_SUPER_VALID);
	KUNIT_EXPECT_PTR_EQ(test, c->best, &c->second);
	memset(&c->second, 0, sizeof(c->second));
	KUNIT_EXPECT_EQ(test, hetero_super_choose(NULL, &c->second, HETERO_KIND_CACHE, &c->best),
			HETERO_SUPER_UNREADABLE);
}

static void newer_formats_and_other_roles_are_refused(struct kunit *test)
{
	struct copies *c = test->priv;

	c->second.compat = cpu_to_le64(1ULL << 63);
	hetero_super_seal(&c->second);
	KUNIT_EXPECT_EQ(test, choose(c), HETERO_SUPER_VALID);
	c->second.incompat = cpu_to_le64(1ULL << 63);
	hetero_super_seal(&c->second);
	KUNIT_EXPECT_EQ(test, choose(c), HETERO_SUPER_TOO_NEW);

	c->second = c->first;
	c->first.kind = cpu_to_le32(HETERO_KIND_CLEAN_SSD);
	hetero_super_seal(&c->first);
	KUNIT_EXPECT_EQ(test, choose(c), HETERO_SUPER_OTHER_KIND);
	c->first.version = cpu_to_le32(HETERO_FORMAT_VERSION + 1);
	hetero_super_seal(&c->first);
	KUNIT_EXPECT_EQ(test, choose(c), HETERO_SUPER_TOO_NEW);
}

static void check_plan(struct kunit *test, enum hetero_ssd ssd, u64 blocks, u64 clean_blocks)
{
	struct hetero_super *super = &((struct copies *)test->priv)->first;
	struct hetero_layout planned, decoded;

	super->kind = cpu_to_le32(ssd ? HETERO_KIND_CLEAN_SSD : HETERO_KIND_CACHE);
	hetero_layout_plan(&planned, ssd, blocks, clean_blocks);
	planned.generation = 3;
	planned.tail_seq = 1ULL << 40;
	planned.checksums_seq = planned.tail_seq + 5;
	planned.forget_seq[HETERO_MAIN_SSD] = 6;
	planned.forget_seq[HETERO_CLEAN_SSD] = 7;
	planned.clean_ssd_token = 8;
	planned.hdd_sectors = HETERO_MAX_HDD_SECTORS;
	hetero_layout_encode(&planned, super);

	KUNIT_ASSERT_NULL(test, hetero_layout_decode(&decoded, super, blocks));
	KUNIT_EXPECT_MEMEQ(test, &decoded, &planned, sizeof(planned));
	KUNIT_EXPECT_GE(test, planned.slots, min(blocks, HETERO_MAX_SSD_BLOCKS) / 10 * 7);
	KUNIT_EXPECT_NOT_NULL(test, hetero_layout_decode(&decoded, super,
							 planned.data_start + planned.slots - 1));
}

static void layouts_of_every_size_load_again(struct kunit *test)
{
	u64 blocks;

	for (blocks = HETERO_MIN_SSD_BLOCKS; blocks < 16 * HETERO_MAX_SSD_BLOCKS;
	     blocks = blocks * 3 + 1) {
		check_plan(test, HETERO_MAIN_SSD, blocks, 0);
		check_plan(test, HETERO_MAIN_SSD, blocks, 1ULL << 40);
		check_plan(test, HETERO_CLEAN_SSD, blocks, 0);
	}
}

/* Whatever a field holds, a layout that is accepted has its areas in order on the device. */
static void damaged_layouts_are_refused_or_harmless(struct kunit *test)
{
	struct hetero_super *super = &((struct copies *)test->priv)->first;
	u32 bit, refused = 0, blocks = 100000;
	struct hetero_layout l;

	hetero_layout_plan(&l, HETERO_MAIN_SSD, blocks, 0);
	hetero_layout_encode(&l, super);
	for (bit = 0; bit < 8 * sizeof(struct hetero_cache_body); bit++) {
		bool sound;

		super->body[bit / 8] ^= 1 << bit % 8;
		sound = !hetero_layout_decode(&l, super, blocks);
		super->body[bit / 8] ^= 1 << bit % 8;
		refused += !sound;
		if (!sound)
			continue;
		KUNIT_EXPECT_GE(test, l.journal_start, HETERO_SUPER_COPIES);
		KUNIT_EXPECT_LE(test, l.journal_start + 2ULL * l.journal_blocks, l.checksums_start);
		KUNIT_EXPECT_LE(test, l.checksums_start + 2ULL * l.checksum_blocks, l.data_start);
		KUNIT_EXPECT_LE(test, (u64)l.data_start + l.slots, blocks);
		KUNIT_EXPECT_LE(test, l.slots, 1024ULL * l.checksum_blocks);
		KUNIT_EXPECT_LT(test, l.max_extents, l.journal_blocks * HETERO_RECORDS_PER_BLOCK / 2);
		KUNIT_EXPECT_LE(test, l.checksums_seq - l.tail_seq, l.journal_blocks);
		KUNIT_EXPECT_FALSE(test, l.flags & HETERO_CACHE_RETIRED);
	}
	KUNIT_EXPECT_GT(test, refused, 0);
}

static void fingerprints_lie_on_the_disk(struct kunit *test)
{
	static const u64 sizes[] = { 8, 9, 255, 2049, 1 << 20, HETERO_MAX_HDD_SECTORS };
	unsigned int i, print;

	for (i = 0; i < ARRAY_SIZE(sizes); i++)
		for (print = 0; print < HETERO_PRINTS; print++)
			KUNIT_EXPECT_LE(test, hetero_print_sector(print, sizes[i]), sizes[i] - 8);
}

static struct kunit_case super_cases[] = {
	KUNIT_CASE(checksums_are_standard_crc32c),
	KUNIT_CASE(the_newer_copy_of_the_same_volume_wins),
	KUNIT_CASE(a_flipped_bit_falls_back_on_the_other_copy),
	KUNIT_CASE(only_a_wholly_zero_first_block_is_blank),
	KUNIT_CASE(a_new_owner_is_not_repaired_away),
	KUNIT_CASE(unreadable_copies),
	KUNIT_CASE(newer_formats_and_other_roles_are_refused),
	KUNIT_CASE(layouts_of_every_size_load_again),
	KUNIT_CASE(damaged_layouts_are_refused_or_harmless),
	KUNIT_CASE(fingerprints_lie_on_the_disk),
	{}
};

static struct kunit_suite super_suite = {
	.name = "super",
	.init = super_init,
	.test_cases = super_cases,
};

kunit_test_suite(super_suite);
