// SPDX-License-Identifier: GPL-2.0
/* Replay of a journal in memory, after crashes and damage. */
#include "cache/replay.h"
#include "common.h"

#define BLOCKS	32
#define FIRST	(5 * BLOCKS - 2)	/* so that the journal wraps */
#define SLOTS	1000

struct fixture {
	struct hetero_replay replay;
	struct kunit *test;
	struct hetero_layout layout;
	struct hetero_budget budget;
	struct hetero_index index;
	struct hetero_pins pins;
	struct hetero_print prints[HETERO_PRINTS];
	struct hetero_journal_block *blocks[HETERO_COPIES];
	bool unreadable[HETERO_COPIES][BLOCKS];
	u64 generation, seq, commit_seq;	/* of the block being filled */
};

static const u8 uuid[HETERO_UUID_SIZE] = { 7 };

static struct hetero_journal_block *block_at(struct fixture *f, unsigned int copy, u64 seq)
{
	return &f->blocks[copy][seq % BLOCKS];
}

static const struct hetero_journal_block *read_block(struct hetero_replay *replay,
						     unsigned int copy, u64 seq)
{
	struct fixture *f = container_of(replay, struct fixture, replay);

	return f->unreadable[copy][seq % BLOCKS] ? NULL : block_at(f, copy, seq);
}

static int replay_init(struct kunit *test)
{
	struct fixture *f = test_alloc(test, sizeof(*f));
	unsigned int copy;

	for (copy = 0; copy < HETERO_COPIES; copy++)
		f->blocks[copy] = test_alloc(test, BLOCKS * HETERO_BLOCK_SIZE);
	f->test = test;
	f->layout = (struct hetero_layout){
		.journal_blocks = BLOCKS, .slots = SLOTS, .tail_seq = FIRST, .checksums_seq = FIRST
	};
	f->replay = (struct hetero_replay){
		.layout = &f->layout, .uuid = uuid, .clean_ssd_slots = SLOTS / 2,
		.index = &f->index, .pins = &f->pins, .prints = f->prints, .read = read_block,
	};
	f->budget.limit = U64_MAX;
	hetero_index_init(&f->index, &f->budget, 1000);
	f->generation = 1;
	f->seq = FIRST;
	f->commit_seq = FIRST;
	test->priv = f;
	return 0;
}

static void replay_exit(struct kunit *test)
{
	hetero_index_exit(&((struct fixture *)test->priv)->index);
}

static void append(struct fixture *f, struct hetero_record record)
{
	struct hetero_journal_block *block = block_at(f, 0, f->seq);

	if (le64_to_cpu(block->seq) != f->seq || le64_to_cpu(block->generation) != f->generation)
		hetero_journal_open(block, uuid, f->generation, f->seq);
	KUNIT_ASSERT_TRUE(f->test, hetero_journal_add(block, &record));
}

static void note(struct fixture *f, enum hetero_record_type type, u64 start, u64 end)
{
	append(f, (struct hetero_record){ .type = type, .start = start, .end = end });
}

static void map(struct fixture *f, u64 start, u64 end, u32 slot, bool dirty)
{
	static const __le32 crcs[16];

	append(f, (struct hetero_record){ HETERO_RECORD_MAP, start, end, { { slot, dirty, crcs } } });
}

static void restate(struct fixture *f, u64 start, u64 end, u32 slot, bool dirty)
{
	append(f, (struct hetero_record){ HETERO_RECORD_RESTATE, start, end, { { slot, dirty } } });
}

static void end_block(struct fixture *f)
{
	hetero_journal_seal(block_at(f, 0, f->seq), f->commit_seq, 0);
	*block_at(f, 1, f->seq) = *block_at(f, 0, f->seq);
	f->seq++;
}

static void commit(struct fixture *f)
{
	end_block(f);
	f->commit_seq = f->seq;
}

/* One commit, in which block n of the journal maps block n of the HDD. */
static void commit_blocks(struct fixture *f, unsigned int count)
{
	while (count--) {
		u32 n = f->seq - FIRST;

		map(f, n * 8, n * 8 + 8, n, true);
		end_block(f);
	}
	f->commit_seq = f->seq;
}

static void damage(struct fixture *f, unsigned int copy, unsigned int n)
{
	block_at(f, copy, FIRST + n)->records[2000]++;
}

static int run(struct fixture *f)
{
	hetero_index_exit(&f->index);
	return hetero_replay_run(&f->replay);
}

static void expect_head(struct fixture *f, unsigned int n)
{
	KUNIT_EXPECT_EQ(f->test, run(f), 0);
	KUNIT_EXPECT_EQ(f->test, f->replay.head_seq, FIRST + n);
	KUNIT_EXPECT_EQ(f->test, f->index.count, n);
}

static void expect_sector(struct fixture *f, u64 sector, u32 slot, bool dirty)
{
	const struct hetero_extent *extent = hetero_index_first(&f->index, sector, sector + 1);

	KUNIT_ASSERT_EQ_MSG(f->test, extent ? hetero_extent_slot(extent, sector) : HETERO_NO_SLOT,
			    slot, "sector %llu", sector);
	KUNIT_ASSERT_TRUE_MSG(f->test, !extent || extent->dirty == dirty, "sector %llu", sector);
}

static void an_empty_journal_gives_an_empty_cache(struct kunit *test)
{
	expect_head(test->priv, 0);
}

#define SECTORS 400

struct sector {
	u32 slot;
	bool dirty;
};

static void append_random(struct fixture *f, struct rnd_state *random, struct sector *model)
{
	u32 start = random_below(random, SECTORS - 40), end = start + 1 + random_below(random, 40);
	u32 choice = random_below(random, 5), slot = random_below(random, SLOTS - 8), sector;

	if (choice < 3 && random_below(random, 2))
		restate(f, start, end, slot, choice);
	else if (choice < 3)
		map(f, start, end, slot, choice);
	else
		note(f, choice == 3 ? HETERO_RECORD_DROP : HETERO_RECORD_CLEAN, start, end);
	for (sector = start; sector < end; sector++) {
		model[sector].dirty = choice == 1 || choice == 2;
		if (choice < 3)
			model[sector].slot = slot + sector / 8 - start / 8;
		else if (choice == 3)
			model[sector].slot = HETERO_NO_SLOT;
	}
}

static void every_prefix_of_random_records_matches_a_model(struct kunit *test)
{
	struct sector *model = test_alloc(test, SECTORS * sizeof(*model));
	struct fixture *f = test->priv;
	struct rnd_state random;
	u32 block, i;

	prandom_seed_state(&random, 7);
	for (i = 0; i < SECTORS; i++)
		model[i].slot = HETERO_NO_SLOT;
	for (block = 0; block < BLOCKS / 2; block++) {
		for (i = 0; i < 30; i++)
			append_random(f, &random, model);
		commit(f);
		KUNIT_ASSERT_EQ(test, run(f), 0);
		for (i = 0; i < SECTORS; i++)
			expect_sector(f, i, model[i].slot, model[i].dirty);
	}
}

static void a_later_sweep_only_moves_the_cursor(struct kunit *test)
{
	struct fixture *f = test->priv;

	note(f, HETERO_RECORD_SWEEP_BEGIN, 0, 0);
	restate(f, 0, 16, 10, false);
	restate(f, 32, 40, 20, true);
	note(f, HETERO_RECORD_SWEEP_END, 0, 0);
	map(f, 48, 56, 30, true);
	note(f, HETERO_RECORD_SWEEP_BEGIN, 0, 0);
	restate(f, 0, 8, 10, false);
	restate(f, 8, 16, 11, false);
	map(f, 16, 32, 40, true);
	restate(f, 16, 32, 40, true);
	restate(f, 32, 40, 20, true);
	commit(f);

	KUNIT_ASSERT_EQ(test, run(f), 0);
	KUNIT_EXPECT_EQ(test, f->index.count, 4);
	KUNIT_EXPECT_EQ(test, f->replay.sweep.cursor, 40);
	KUNIT_EXPECT_EQ(test, f->replay.sweep.written, 2);
	expect_sector(f, 8, 11, false);
	expect_sector(f, 24, 41, true);
}

static void a_torn_commit_ends_at_its_first_hole(struct kunit *test)
{
	struct fixture *f = test->priv;

	commit_blocks(f, 2);
	commit_blocks(f, 4);
	damage(f, 0, 3);
	damage(f, 1, 3);
	expect_head(f, 3);
	KUNIT_EXPECT_EQ(test, f->replay.repair_seq, U64_MAX);
}

static void what_a_torn_commit_left_stays_dead(struct kunit *test)
{
	struct fixture *f = test->priv;

	commit_blocks(f, 4);
	f->generation++;
	f->seq = FIRST + 1;
	f->commit_seq = f->seq;
	commit_blocks(f, 1);
	expect_head(f, 2);
	KUNIT_EXPECT_EQ(test, f->replay.generation, 2);
}

static void a_start_is_seen_behind_its_damaged_first_block(struct kunit *test)
{
	struct fixture *f = test->priv;

	f->layout.generation = f->generation;
	commit_blocks(f, 2);
	expect_head(f, 2);
	KUNIT_EXPECT_FALSE(test, hetero_replay_outdates_layout(&f->replay));
	f->generation++;
	commit_blocks(f, 1);
	commit_blocks(f, 1);
	damage(f, 0, 2);
	damage(f, 1, 2);
	KUNIT_EXPECT_EQ(test, run(f), -EUCLEAN);
	KUNIT_EXPECT_TRUE(test, hetero_replay_outdates_layout(&f->replay));
}

static void of_two_valid_copies_the_later_generation_wins(struct kunit *test)
{
	struct hetero_journal_block *stale = test_alloc(test, sizeof(*stale));
	struct fixture *f = test->priv;
	unsigned int copy;

	commit_blocks(f, 1);
	*stale = *block_at(f, 0, FIRST);
	for (copy = 0; copy < HETERO_COPIES; copy++) {
		f->generation++;
		f->seq = FIRST;
		map(f, 0, 8, 77, false);
		end_block(f);
		*block_at(f, copy, FIRST) = *stale;
		expect_head(f, 1);
		expect_sector(f, 0, 77, false);
		KUNIT_EXPECT_EQ(test, f->replay.repair_seq, FIRST);
	}
}

static void the_last_lap_is_not_replayed(struct kunit *test)
{
	struct fixture *f = test->priv;

	commit_blocks(f, BLOCKS);
	commit_blocks(f, 2);
	f->layout.tail_seq = FIRST + BLOCKS;
	KUNIT_EXPECT_EQ(test, run(f), 0);
	KUNIT_EXPECT_EQ(test, f->index.count, 2);
}

static void one_bad_copy_costs_nothing(struct kunit *test)
{
	struct fixture *f = test->priv;

	commit_blocks(f, 5);
	damage(f, 1, 3);
	expect_head(f, 5);
	KUNIT_EXPECT_EQ(test, f->replay.repair_seq, FIRST + 3);
	damage(f, 0, 2);
	f->unreadable[0][(FIRST + 1) % BLOCKS] = true;
	expect_head(f, 5);
	KUNIT_EXPECT_EQ(test, f->replay.repair_seq, FIRST + 1);
}

static void a_lost_block_is_not_taken_for_the_end(struct kunit *test)
{
	struct fixture *f = test->priv;

	commit_blocks(f, 4);
	damage(f, 0, 1);
	damage(f, 1, 1);
	expect_head(f, 1);

	/* The superblock, or a later commit, shows that it was durable. */
	f->layout.checksums_seq = FIRST + 2;
	KUNIT_EXPECT_EQ(test, run(f), -EUCLEAN);
	f->layout.checksums_seq = FIRST;
	commit_blocks(f, 1);
	KUNIT_EXPECT_EQ(test, run(f), -EUCLEAN);
	KUNIT_EXPECT_EQ(test, f->replay.head_seq, FIRST + 1);
}

static void an_unreadable_block_is_not_taken_for_the_end(struct kunit *test)
{
	struct fixture *f = test->priv;

	commit_blocks(f, 2);
	f->unreadable[0][(FIRST + 1) % BLOCKS] = true;
	f->unreadable[1][(FIRST + 1) % BLOCKS] = true;
	KUNIT_EXPECT_EQ(test, run(f), -EUCLEAN);
}

static void forgetting_drops_earlier_clean_data_only(struct kunit *test)
{
	struct fixture *f = test->priv;

	map(f, 0, 24, 10, true);
	note(f, HETERO_RECORD_CLEAN, 0, 8);
	map(f, 8, 16, 20, false);
	map(f, 40, 48, hetero_slot(HETERO_CLEAN_SSD, 1), false);
	commit(f);
	map(f, 48, 56, 30, false);
	commit(f);

	f->layout.forget_seq[HETERO_MAIN_SSD] = FIRST + 1;
	KUNIT_ASSERT_EQ(test, run(f), 0);
	KUNIT_EXPECT_EQ(test, f->index.count, 3);
	expect_sector(f, 16, 12, true);
	expect_sector(f, 40, hetero_slot(HETERO_CLEAN_SSD, 1), false);
	expect_sector(f, 48, 30, false);

	f->layout.forget_seq[HETERO_MAIN_SSD] = 0;
	f->layout.forget_seq[HETERO_CLEAN_SSD] = FIRST + 1;
	f->replay.clean_ssd_slots = 0;
	KUNIT_ASSERT_EQ(test, run(f), 0);
	KUNIT_EXPECT_EQ(test, f->index.count, 4);
	expect_sector(f, 40, HETERO_NO_SLOT, false);
}

static void a_whole_sweep_stands_for_all_before_it(struct kunit *test)
{
	struct fixture *f = test->priv;

	map(f, 0, 16, 10, true);
	map(f, 80, 96, 20, true);
	commit(f);
	note(f, HETERO_RECORD_SWEEP_BEGIN, 0, 0);
	restate(f, 0, 16, 10, true);
	note(f, HETERO_RECORD_CLEAN, 80, 88);
	commit(f);
	KUNIT_ASSERT_EQ(test, run(f), 0);
	KUNIT_EXPECT_TRUE(test, f->replay.sweep.running);
	KUNIT_EXPECT_EQ(test, f->replay.sweep.cursor, 16);
	KUNIT_EXPECT_EQ(test, f->replay.sweep.whole_seq, FIRST);

	restate(f, 80, 88, 20, false);
	restate(f, 88, 96, 21, true);
	note(f, HETERO_RECORD_SWEEP_END, 0, 0);
	commit(f);
	for (; f->layout.tail_seq <= FIRST + 1; f->layout.tail_seq++) {
		KUNIT_ASSERT_EQ(test, run(f), 0);
		KUNIT_EXPECT_FALSE(test, f->replay.sweep.running);
		KUNIT_EXPECT_EQ(test, f->replay.sweep.whole_seq, FIRST + 1);
		KUNIT_EXPECT_EQ(test, f->index.count, 3);
		expect_sector(f, 15, 11, true);
		expect_sector(f, 80, 20, false);
		expect_sector(f, 88, 21, true);
	}
}

static void pins_and_fingerprints_come_back(struct kunit *test)
{
	struct fixture *f = test->priv;

	note(f, HETERO_RECORD_PIN, 0, 100);
	note(f, HETERO_RECORD_UNPIN, 10, 30);
	append(f, (struct hetero_record){ HETERO_RECORD_PRINT, 64, 72, .print = 3, .hash = 5,
					  .known = true });
	commit(f);
	KUNIT_ASSERT_EQ(test, run(f), 0);
	KUNIT_EXPECT_EQ(test, f->pins.sectors, 80);
	KUNIT_EXPECT_TRUE(test, f->prints[3].sector == 64 && f->prints[3].hash == 5);
	KUNIT_EXPECT_TRUE(test, f->prints[3].known && !f->prints[2].known);
}

static void a_slot_beyond_the_ssd_is_damage(struct kunit *test)
{
	struct fixture *f = test->priv;

	map(f, 0, 16, SLOTS - 2, true);
	commit(f);
	expect_head(f, 1);
	map(f, 16, 32, hetero_slot(HETERO_CLEAN_SSD, SLOTS / 2 - 1), false);
	commit(f);
	KUNIT_EXPECT_EQ(test, run(f), -EUCLEAN);
}

static void a_full_index_loads_and_a_starved_one_says_so(struct kunit *test)
{
	struct fixture *f = test->priv;

	commit_blocks(f, 20);
	f->index.max_count = 20;
	expect_head(f, 20);
	KUNIT_EXPECT_EQ(test, f->index.max_count, 20);
	f->budget.limit = 0;
	KUNIT_EXPECT_EQ(test, run(f), -ENOMEM);
}

static struct kunit_case replay_cases[] = {
	KUNIT_CASE(an_empty_journal_gives_an_empty_cache),
	KUNIT_CASE(every_prefix_of_random_records_matches_a_model),
	KUNIT_CASE(a_later_sweep_only_moves_the_cursor),
	KUNIT_CASE(a_torn_commit_ends_at_its_first_hole),
	KUNIT_CASE(what_a_torn_commit_left_stays_dead),
	KUNIT_CASE(a_start_is_seen_behind_its_damaged_first_block),
	KUNIT_CASE(of_two_valid_copies_the_later_generation_wins),
	KUNIT_CASE(the_last_lap_is_not_replayed),
	KUNIT_CASE(one_bad_copy_costs_nothing),
	KUNIT_CASE(a_lost_block_is_not_taken_for_the_end),
	KUNIT_CASE(an_unreadable_block_is_not_taken_for_the_end),
	KUNIT_CASE(forgetting_drops_earlier_clean_data_only),
	KUNIT_CASE(a_whole_sweep_stands_for_all_before_it),
	KUNIT_CASE(pins_and_fingerprints_come_back),
	KUNIT_CASE(a_slot_beyond_the_ssd_is_damage),
	KUNIT_CASE(a_full_index_loads_and_a_starved_one_says_so),
	{}
};

static struct kunit_suite replay_suite = {
	.name = "replay",
	.init = replay_init,
	.exit = replay_exit,
	.test_cases = replay_cases,
};

kunit_test_suite(replay_suite);
