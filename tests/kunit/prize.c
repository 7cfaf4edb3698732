// SPDX-License-Identifier: GPL-2.0
/* Prize caching, on cases worked out from its formula and its rules for segments. */
#include "policy/prize.c"
#include "rig.h"

/* 64 slots, of which 8 are kept free. */
#define ROOM 56

static struct rig *prize_rig(struct kunit *test, u32 buffer_blocks)
{
	return rig_create(test, (struct hetero_placement_config){
		.slots = { 64 }, .buffer_blocks = buffer_blocks, .policy = &hetero_policy_prize });
}

static struct hetero_index *candidates_of(struct rig *rig)
{
	return &((struct prize *)rig->placement.state)->candidates;
}

static void expect_run(struct rig *rig, const struct hetero_extent *extent, u32 reads, u32 writes,
		       u32 blocks)
{
	KUNIT_ASSERT_NOT_NULL(rig->test, extent);
	KUNIT_EXPECT_EQ(rig->test, run_of(extent).reads, reads);
	KUNIT_EXPECT_EQ(rig->test, run_of(extent).writes, writes);
	KUNIT_EXPECT_EQ(rig->test, run_of(extent).blocks, blocks);
}

static struct hetero_extent *candidate_at(struct rig *rig, u64 block)
{
	return hetero_index_first(candidates_of(rig), block * 8, block * 8 + 8);
}

/* Single blocks from block 1000 on, each read @reads times. */
static void fill(struct rig *rig, u32 blocks, u32 reads)
{
	u32 i;

	for (i = 0; i < blocks * reads; i++)
		rig_read_blocks(rig, 1000 + i / reads * 2, 1);
}

static void the_prize_follows_the_formula(struct kunit *test)
{
	struct rig *rig = prize_rig(test, 0);

	/* 0.5 * (1 + 1) / (1 * 3 + 1) */
	rig_read_blocks(rig, 0, 3);
	KUNIT_EXPECT_EQ(test, prize_of(rig_extent(rig, 0)), PRIZE_ONE / 4);
	/* 0.5 * (2 + 1) / (1 * 3 + 1) */
	rig_read_blocks(rig, 1, 1);
	KUNIT_EXPECT_EQ(test, prize_of(rig_extent(rig, 0)), PRIZE_ONE * 3 / 8);
	/* 0.5 * (2 + 1) / (2 * 3 + 1) */
	rig_write_blocks(rig, 0, 3);
	KUNIT_EXPECT_EQ(test, prize_of(rig_extent(rig, 0)), PRIZE_ONE * 3 / 14);

	rig->placement.tuning.prize_alpha_percent = 25;
	rig_read_blocks(rig, 10, 1);
	KUNIT_EXPECT_EQ(test, prize_of(rig_extent(rig, 10)), PRIZE_ONE / 4);
}

static void the_base_is_the_last_prize_evicted(struct kunit *test)
{
	struct rig *rig = prize_rig(test, 0);

	rig_read_blocks(rig, 0, 3);
	fill(rig, ROOM - 3, 1);
	rig_write_around(rig, 8000, 8008);
	rig_read_blocks(rig, 10, 1);
	KUNIT_EXPECT_EQ(test, prize_of(rig_extent(rig, 10)), PRIZE_ONE / 2);

	/* 0.5 * (1 + 1) / (1 * 1 + 1) + 0.5 * 0.25 */
	rig_read_blocks(rig, 20, 1);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 0), HETERO_ON_HDD);
	KUNIT_EXPECT_EQ(test, prize_of(rig_extent(rig, 20)), PRIZE_ONE * 5 / 8);
}

/* The lowest prize is 0.5.  Four blocks read n times have (n + 1) / 10. */
static void a_candidate_enters_when_it_reaches_the_lowest_prize(struct kunit *test)
{
	struct rig *rig = prize_rig(test, 0);
	u32 reads;

	fill(rig, ROOM, 1);
	for (reads = 1; reads < 4; reads++) {
		rig_read_blocks(rig, 0, 4);
		expect_run(rig, candidate_at(rig, 0), reads, 0, 4);
		KUNIT_EXPECT_EQ(test, rig_place(rig, 0), HETERO_ON_HDD);
	}
	rig_read_blocks(rig, 0, 4);
	expect_run(rig, rig_extent(rig, 0), 4, 0, 4);
	KUNIT_EXPECT_NULL(test, candidate_at(rig, 0));
	KUNIT_EXPECT_EQ(test, rig_place(rig, 1006), HETERO_ON_HDD);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 1008), HETERO_ON_SSD);
}

static void a_read_only_counts_until_it_leaves_the_buffer(struct kunit *test)
{
	struct rig *rig = prize_rig(test, 2);

	rig_read_blocks(rig, 0, 1);
	rig_read_blocks(rig, 2, 1);
	rig_read_blocks(rig, 0, 1);
	KUNIT_EXPECT_EQ(test, rig->placement.index.count, 0);
	expect_run(rig, candidate_at(rig, 0), 1, 0, 1);

	rig_read_blocks(rig, 4, 1);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 0), HETERO_IN_BUFFER);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 2), HETERO_ON_SSD);
	expect_run(rig, rig_extent(rig, 2), 1, 0, 1);
}

static void requests_extend_and_join_candidates(struct kunit *test)
{
	struct rig *rig = prize_rig(test, 0);

	fill(rig, ROOM, 4);
	rig_read_blocks(rig, 10, 2);
	rig_read_blocks(rig, 12, 2);
	rig_read_blocks(rig, 8, 2);
	expect_run(rig, candidate_at(rig, 8), 1, 0, 6);
	rig_write_blocks(rig, 15, 1);
	rig_write_blocks(rig, 15, 1);
	KUNIT_EXPECT_EQ(test, candidates_of(rig)->count, 2);
	rig_read_blocks(rig, 13, 2);
	expect_run(rig, candidate_at(rig, 8), 2, 2, 8);
}

/* As in the paper's figure 3: approved, on the HDD, approved, on the HDD. */
static void a_write_is_split_at_approved_runs(struct kunit *test)
{
	struct rig *rig = prize_rig(test, 0);

	rig_read_blocks(rig, 0, 1);
	rig_read_blocks(rig, 4, 1);
	fill(rig, ROOM - 2, 1);
	rig_read_blocks(rig, 0, 1);
	rig_read_blocks(rig, 4, 1);
	rig_write_blocks(rig, 0, 7);

	expect_run(rig, rig_extent(rig, 0), 2, 1, 1);
	expect_run(rig, candidate_at(rig, 1), 0, 1, 3);
	expect_run(rig, rig_extent(rig, 4), 2, 1, 1);
	expect_run(rig, candidate_at(rig, 5), 0, 1, 2);
	KUNIT_EXPECT_EQ(test, rig->placement.index.size[HETERO_QUEUE_DIRTY].blocks, 2);
	rig_check(rig);
}

static void the_stalest_candidate_is_forgotten(struct kunit *test)
{
	struct rig *rig = prize_rig(test, 0);

	fill(rig, ROOM, 4);
	rig->placement.tuning.prize_candidates = 2;
	rig_read_blocks(rig, 0, 1);
	rig_read_blocks(rig, 2, 1);
	rig_read_blocks(rig, 0, 1);
	rig_read_blocks(rig, 4, 1);
	KUNIT_EXPECT_EQ(test, candidates_of(rig)->count, 2);
	KUNIT_EXPECT_NULL(test, candidate_at(rig, 2));
}

static void counts_and_runs_stay_in_their_bits(struct kunit *test)
{
	struct rig *rig = prize_rig(test, 0);
	u32 i;

	for (i = 0; i < 20; i++)
		rig_write_blocks(rig, 0, 1);
	for (i = 0; i < 1024; i++)
		rig_read_blocks(rig, 0, 1);
	expect_run(rig, rig_extent(rig, 0), 512, 10, 1);

	for (i = 0; i < 100; i++)
		count_on_hdd(&rig->placement, i * 1024, (i + 1) * 1024, false);
	expect_run(rig, candidate_at(rig, 12799), 1, 0, MAX_RUN_SECTORS / 8);
}

static struct kunit_case prize_cases[] = {
	KUNIT_CASE(the_prize_follows_the_formula),
	KUNIT_CASE(the_base_is_the_last_prize_evicted),
	KUNIT_CASE(a_candidate_enters_when_it_reaches_the_lowest_prize),
	KUNIT_CASE(a_read_only_counts_until_it_leaves_the_buffer),
	KUNIT_CASE(requests_extend_and_join_candidates),
	KUNIT_CASE(a_write_is_split_at_approved_runs),
	KUNIT_CASE(the_stalest_candidate_is_forgotten),
	KUNIT_CASE(counts_and_runs_stay_in_their_bits),
	{}
};

static struct kunit_suite prize_suite = {
	.name = "prize",
	.test_cases = prize_cases,
};

kunit_test_suite(prize_suite);
