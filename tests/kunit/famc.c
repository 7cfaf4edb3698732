// SPDX-License-Identifier: GPL-2.0
/* FAMC, on cases worked out from the paper's four algorithms.  A write costs 3 reads. */
#include "policy/famc.c"
#include "rig.h"

/* The clean SSD has 8 segments, and one segment's worth is kept free. */
#define SEGMENTS	8
#define SEGMENT		HETERO_SEGMENT_SLOTS
#define NEVER		1000000

static struct rig *famc_rig(struct kunit *test, u32 clean_slots, u32 buffer_blocks)
{
	struct rig *rig = rig_create(test, (struct hetero_placement_config){
		.slots = { SEGMENTS * SEGMENT, clean_slots },
		.buffer_blocks = buffer_blocks, .policy = &hetero_policy_famc });

	rig->placement.tuning.stream_kib = 0;
	rig->placement.tuning.famc_period = NEVER;
	return rig;
}

static void end_period(struct rig *rig)
{
	struct hetero_request request = { .end = 8 };

	((struct famc *)rig->placement.state)->in_period = NEVER - 1;
	count_request(&rig->placement, &request);
}

/* Reads the @n-th 512 KiB of the HDD, in eight requests. */
static void read_part(struct rig *rig, u32 n)
{
	u32 block;

	for (block = 0; block < SEGMENT; block += SEGMENT / 8)
		rig_read_blocks(rig, n * SEGMENT + block, SEGMENT / 8);
}

/* Fills 7 segments with parts 0 to 6, and reads each again as often as @hits says. */
static struct rig *full_rig(struct kunit *test, const char *hits)
{
	struct rig *rig = famc_rig(test, SEGMENTS * SEGMENT, 0);
	int n, reads;

	for (n = 0; n < SEGMENTS - 1; n++)
		for (reads = 0; reads <= hits[n] - '0'; reads++)
			read_part(rig, n);
	return rig;
}

static u32 sectors_on_ssd(struct rig *rig, u32 n)
{
	struct hetero_request part = { .start = n * SEGMENT * 8, .end = (n + 1) * SEGMENT * 8 };

	hetero_placement_survey(&rig->placement, &part);
	return part.on_ssd;
}

static void expect_victim(struct rig *rig, u32 victim)
{
	u32 n;

	read_part(rig, 10);
	for (n = 0; n < SEGMENTS - 1; n++)
		KUNIT_EXPECT_EQ_MSG(rig->test, !sectors_on_ssd(rig, n), n == victim, "part %u", n);
	rig_check(rig);
}

static void clean_and_dirty_data_part_ways_after_the_buffer(struct kunit *test)
{
	struct rig *rig = famc_rig(test, SEGMENTS * SEGMENT, 16);

	rig_read_blocks(rig, 0, 1);
	rig_write_blocks(rig, 2, 1);
	KUNIT_EXPECT_EQ(test, rig->placement.buffer.count, 2);
	rig_flush(rig);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 0), HETERO_IN_BUFFER);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 2), HETERO_ON_SSD);
	rig_read_blocks(rig, 100, 16);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 0), HETERO_ON_CLEAN_SSD);

	rig->placement.clean_ssd_failed = true;
	rig_read_blocks(rig, 200, 16);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 100), HETERO_ON_SSD);
	rig_check(rig);
}

/* With 10 clean and 20 dirty blocks, omega = theta / 4 must pass 1 / 2. */
static void the_buffer_follows_algorithm_1(struct kunit *test)
{
	struct rig *rig = famc_rig(test, 0, 64);

	rig_read_blocks(rig, 0, 10);
	rig_write_blocks(rig, 100, 20);
	rig_read_blocks(rig, 100, 20);
	rig_read_blocks(rig, 0, 10);
	KUNIT_EXPECT_FALSE(test, famc_buffer_sheds_dirty(&rig->placement));
	rig_read_blocks(rig, 0, 1);
	KUNIT_EXPECT_TRUE(test, famc_buffer_sheds_dirty(&rig->placement));

	rig_write_blocks(rig, 200, 1);
	rig_read_blocks(rig, 300, 30);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 100), HETERO_IN_BUFFER);
	rig->placement.tuning.ssd_write_us = 1;
	rig_read_blocks(rig, 300, 30);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 100), HETERO_ON_SSD);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 200), HETERO_IN_BUFFER);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 0), HETERO_IN_BUFFER);
}

static void segments_are_filled_to_the_brim_and_no_extent_spans_two(struct kunit *test)
{
	struct rig *rig = famc_rig(test, SEGMENTS * SEGMENT, 0);
	struct hetero_extent *extent;
	u64 cursor = 0;
	u32 i;

	for (i = 0; i < 30; i++)
		rig_read_blocks(rig, i * 20, 17);
	KUNIT_EXPECT_EQ(test, hetero_space_census(&rig->placement.space[HETERO_CLEAN_SSD], 0,
						  30 * 17).free, 0);
	hetero_for_each_extent(extent, &rig->placement.index, cursor, U64_MAX)
		KUNIT_EXPECT_EQ(test, extent->slot / SEGMENT,
				hetero_extent_slot(extent, cursor - 1) / SEGMENT);
	rig_check(rig);
}

static void the_least_frequent_segment_goes_whole(struct kunit *test)
{
	expect_victim(full_rig(test, "2212022"), 4);
}

/* 512 / (4 + 1) is below 128 / 1, and 512 / (2 + 1) is not. */
static void invalid_blocks_lower_a_segments_weight(struct kunit *test)
{
	struct rig *rig = full_rig(test, "2302222");

	rig_write_around(rig, SEGMENT * 8, (SEGMENT + 4) * 8);
	expect_victim(rig, 1);
	rig = full_rig(test, "2302222");
	rig_write_around(rig, SEGMENT * 8, (SEGMENT + 2) * 8);
	expect_victim(rig, 2);
}

/* Part 0 has 384 and is halved; the others have 256 when they are read again. */
static void a_little_used_segment_decays(struct kunit *test)
{
	struct rig *rig = full_rig(test, "2000000");
	u32 n;

	end_period(rig);
	for (n = 1; n < SEGMENTS - 1; n++)
		read_part(rig, n);
	end_period(rig);
	expect_victim(rig, 0);
}

static void holes_wait_for_their_segment_to_be_evicted(struct kunit *test)
{
	struct rig *rig = full_rig(test, "3333333");
	u32 n;

	/* So many holes that there is no lack of free slots. */
	for (n = 0; n < SEGMENTS - 1; n++)
		rig_write_around(rig, n * SEGMENT * 8, (n * SEGMENT + 40 + (n == 5)) * 8);
	rig_commit(rig);
	read_part(rig, 11);
	KUNIT_EXPECT_EQ(test, rig->evictions, 0);
	expect_victim(rig, 5);
	KUNIT_EXPECT_EQ(test, rig_extent(rig, 10 * SEGMENT)->slot,
			hetero_slot(HETERO_CLEAN_SSD, 5 * SEGMENT));
}

static void a_pin_outlasts_its_segment(struct kunit *test)
{
	struct rig *rig = full_rig(test, "0222222");

	hetero_pins_add(&rig->placement.pins, 0, 8);
	read_part(rig, 10);
	read_part(rig, 11);
	KUNIT_EXPECT_EQ(test, sectors_on_ssd(rig, 0), 8);
	rig_check(rig);
}

static void inherited_data_goes_before_any_segment(struct kunit *test)
{
	struct rig *rig = full_rig(test, "0000000");
	u32 n;

	KUNIT_ASSERT_EQ(test, hetero_placement_set_policy(&rig->placement, &hetero_policy_lru), 0);
	KUNIT_ASSERT_EQ(test, hetero_placement_set_policy(&rig->placement, &hetero_policy_famc), 0);
	read_part(rig, 0);
	for (n = 8; n < 14; n++)
		read_part(rig, n);
	for (n = 0; n < 14; n++)
		KUNIT_EXPECT_EQ_MSG(test, sectors_on_ssd(rig, n), !n || n >= 8 ? SEGMENT * 8 : 0,
				    "part %u", n);
}

static u32 frequency_of(struct rig *rig, u64 block)
{
	return usage_of(&rig->placement, rig_extent(rig, block)).frequency;
}

static void expect_queue_order(struct rig *rig, u64 first, u64 second, u64 third)
{
	KUNIT_EXPECT_LT(rig->test, rig_extent(rig, first)->weight, rig_extent(rig, second)->weight);
	KUNIT_EXPECT_LT(rig->test, rig_extent(rig, second)->weight, rig_extent(rig, third)->weight);
}

static void dirty_queues_follow_algorithm_4(struct kunit *test)
{
	struct rig *rig = famc_rig(test, SEGMENTS * SEGMENT, 0);

	rig->placement.tuning.famc_period = 1000;
	rig_write_blocks(rig, 0, 1);
	rig_write_blocks(rig, 0, 1);
	rig_write_blocks(rig, 2, 1);
	rig_write_blocks(rig, 4, 1);
	KUNIT_EXPECT_EQ(test, frequency_of(rig, 0), 6);
	expect_queue_order(rig, 2, 4, 0);

	/* 4 and 6 share a queue, in which the oldest is first. */
	rig_read_blocks(rig, 2, 1);
	KUNIT_EXPECT_EQ(test, frequency_of(rig, 2), 4);
	expect_queue_order(rig, 4, 0, 2);
}

static void writes_merged_in_the_buffer_count_once(struct kunit *test)
{
	struct rig *rig = famc_rig(test, 0, 16);

	rig_write_blocks(rig, 0, 1);
	rig_flush(rig);
	rig_write_blocks(rig, 0, 1);
	rig_write_blocks(rig, 0, 1);
	rig_flush(rig);
	KUNIT_EXPECT_EQ(test, frequency_of(rig, 0), 6);
}

static void a_little_used_block_drops_a_queue_each_period(struct kunit *test)
{
	struct rig *rig = famc_rig(test, SEGMENTS * SEGMENT, 0);
	u32 i;

	rig->placement.tuning.famc_threshold = 2;
	for (i = 0; i < 6; i++)
		rig_write_blocks(rig, 0, 1);
	end_period(rig);
	KUNIT_EXPECT_EQ(test, frequency_of(rig, 0), 18);
	end_period(rig);
	KUNIT_EXPECT_EQ(test, frequency_of(rig, 0), 9);
	rig_read_blocks(rig, 0, 1);
	end_period(rig);
	KUNIT_EXPECT_EQ(test, frequency_of(rig, 0), 5);

	rig_write_blocks(rig, 2, 1);
	rig_write_blocks(rig, 4, 1);
	rig_read_blocks(rig, 4, 1);
	expect_queue_order(rig, 2, 0, 4);
}

/* A load of reads leaves written data a sixth of the SSD, and a load of writes likewise. */
static void both_roles_share_one_ssd(struct kunit *test)
{
	struct rig *rig = famc_rig(test, 0, 0);
	struct famc *famc = rig->placement.state;
	u32 n;

	rig_write_blocks(rig, 15 * SEGMENT, 32);
	rig_clean(rig, 0, U64_MAX);
	for (n = 0; n < 10; n++)
		read_part(rig, n);
	KUNIT_EXPECT_GE(test, famc->segments[HETERO_MAIN_SSD].sectors, 5 * SEGMENT * 8);
	KUNIT_EXPECT_GT(test, rig->evictions, 0);

	for (n = 0; n < 1000; n++) {
		rig_write_blocks(rig, 10 * SEGMENT + n * 16 % (6 * SEGMENT), 16);
		rig_clean(rig, 0, U64_MAX);
	}
	KUNIT_EXPECT_GT(test, famc->segments[HETERO_MAIN_SSD].sectors, 0);
	KUNIT_EXPECT_LE(test, famc->segments[HETERO_MAIN_SSD].sectors, SEGMENTS * SEGMENT * 8 / 6);
	rig_check(rig);
}

static struct kunit_case famc_cases[] = {
	KUNIT_CASE(clean_and_dirty_data_part_ways_after_the_buffer),
	KUNIT_CASE(the_buffer_follows_algorithm_1),
	KUNIT_CASE(segments_are_filled_to_the_brim_and_no_extent_spans_two),
	KUNIT_CASE(the_least_frequent_segment_goes_whole),
	KUNIT_CASE(invalid_blocks_lower_a_segments_weight),
	KUNIT_CASE(a_little_used_segment_decays),
	KUNIT_CASE(holes_wait_for_their_segment_to_be_evicted),
	KUNIT_CASE(a_pin_outlasts_its_segment),
	KUNIT_CASE(inherited_data_goes_before_any_segment),
	KUNIT_CASE(dirty_queues_follow_algorithm_4),
	KUNIT_CASE(writes_merged_in_the_buffer_count_once),
	KUNIT_CASE(a_little_used_block_drops_a_queue_each_period),
	KUNIT_CASE(both_roles_share_one_ssd),
	{}
};

static struct kunit_suite famc_suite = {
	.name = "famc",
	.test_cases = famc_cases,
};

kunit_test_suite(famc_suite);
