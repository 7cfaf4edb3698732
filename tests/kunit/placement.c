// SPDX-License-Identifier: GPL-2.0
/* The placement's rules, one at a time. */
#include "rig.h"

static struct rig *lru_rig(struct kunit *test, u32 slots)
{
	return rig_create(test, (struct hetero_placement_config){
		.slots = { slots }, .policy = &hetero_policy_lru });
}

static u32 slots_used(struct rig *rig)
{
	return hetero_space_used(&rig->placement.space[HETERO_MAIN_SSD]);
}

static void a_shared_slot_is_freed_with_its_last_extent(struct kunit *test)
{
	struct rig *rig = lru_rig(test, 64);

	rig_write(rig, 3, 21);
	KUNIT_EXPECT_EQ(test, slots_used(rig), 3);
	rig_write(rig, 10, 12);
	KUNIT_EXPECT_EQ(test, rig->placement.index.count, 3);
	KUNIT_EXPECT_EQ(test, slots_used(rig), 4);
	rig_write_around(rig, 3, 10);
	KUNIT_EXPECT_EQ(test, slots_used(rig), 3);
	rig_write_around(rig, 12, 16);
	KUNIT_EXPECT_EQ(test, slots_used(rig), 2);
	rig_check(rig);
}

static void clean_data_only_fills_gaps(struct kunit *test)
{
	struct rig *rig = lru_rig(test, 64);

	rig_write(rig, 6, 18);
	rig_read(rig, 0, 24);
	KUNIT_EXPECT_EQ(test, rig->placement.index.size[HETERO_QUEUE_DIRTY].sectors, 12);
	KUNIT_EXPECT_EQ(test, rig->placement.index.size[HETERO_QUEUE_CLEAN].sectors, 12);
	KUNIT_EXPECT_EQ(test, slots_used(rig), 5);
	rig_check(rig);
}

static void reserve_says_what_it_waits_for(struct kunit *test)
{
	struct hetero_arrival arrival = { .start = 800, .end = 928, .place = HETERO_ON_SSD };
	struct rig *rig = lru_rig(test, 64);
	u32 slots[16];

	rig_write_blocks(rig, 0, 56);
	KUNIT_EXPECT_EQ(test, hetero_placement_dirtiness(&rig->placement), 56 * 10000 / 64 / 80);
	KUNIT_EXPECT_EQ(test, hetero_placement_reserve(&rig->placement, &arrival, slots), -ENOSPC);
	rig_clean(rig, 0, U64_MAX);
	KUNIT_EXPECT_EQ(test, hetero_placement_reserve(&rig->placement, &arrival, slots), -EAGAIN);
	KUNIT_EXPECT_TRUE(test, hetero_placement_short_of_slots(&rig->placement));
	rig_commit(rig);
	KUNIT_ASSERT_EQ(test, hetero_placement_reserve(&rig->placement, &arrival, slots), 0);
	hetero_placement_unreserve(&rig->placement, &arrival, slots);
	rig_check(rig);
}

static void pinned_data_outlasts_newer_data_until_unpinned(struct kunit *test)
{
	struct rig *rig = lru_rig(test, 64);
	u64 block, cursor = 0;

	hetero_pins_add(&rig->placement.pins, 0, 8);
	for (block = 0; block < 400; block += 2)
		rig_read_blocks(rig, block, 1);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 0), HETERO_ON_SSD);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 2), HETERO_ON_HDD);

	hetero_pins_remove(&rig->placement.pins, 0, 8);
	KUNIT_EXPECT_EQ(test, hetero_placement_unpinned(&rig->placement, &cursor, 8), 0);
	rig_read_blocks(rig, 500, 1);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 0), HETERO_ON_HDD);
}

/* Each pinned extent costs a step when eviction first meets it. */
static void many_pinned_extents_do_not_look_like_a_full_ssd(struct kunit *test)
{
	struct rig *rig = lru_rig(test, 1024);
	u64 block;

	hetero_pins_add(&rig->placement.pins, 0, hetero_sector_of(600));
	for (block = 0; block < 896; block++)
		rig_read_blocks(rig, block, 1);
	rig_read_blocks(rig, 1000, HETERO_RUN_BLOCKS);
	rig_read_blocks(rig, 1500, HETERO_RUN_BLOCKS);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 1500), HETERO_ON_SSD);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 599), HETERO_ON_SSD);
}

static void many_pinned_extents_do_not_look_like_a_full_index(struct kunit *test)
{
	struct rig *rig = lru_rig(test, 1024);
	u64 block, cursor = hetero_sector_of(1001);

	hetero_pins_add(&rig->placement.pins, 0, hetero_sector_of(600));
	for (block = 0; block < 700; block++)
		rig_read_blocks(rig, block, 1);
	rig_write_blocks(rig, 1000, 3);
	rig->placement.index.max_count = rig->placement.index.count;
	KUNIT_EXPECT_EQ(test, hetero_placement_drop(&rig->placement, &cursor, cursor + 8, true), -EAGAIN);
	KUNIT_EXPECT_EQ(test, rig->evictions, 2);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 599), HETERO_ON_SSD);
}

/* The extents of each generation are older than the next, also when the numbers go round. */
static void generations_are_retired_in_steps(struct kunit *test)
{
	struct rig *rig = lru_rig(test, 1024);
	struct hetero_placement *placement = &rig->placement;
	unsigned int change, steps = 0;
	u64 block;

	for (block = 0; block < 600; block++)
		rig_read_blocks(rig, block, 1);
	for (change = 0; change < 300; change++) {
		hetero_placement_void_weights(placement);
		while (hetero_placement_retire_generations(placement))
			steps++;
		rig_read_blocks(rig, change, 1);
		KUNIT_ASSERT_NULL(test, hetero_index_lightest(&placement->index, HETERO_QUEUE_CLEAN,
							      rig_extent(rig, change)));
	}
	KUNIT_EXPECT_EQ(test, steps, 600 / HETERO_STEP_EXTENTS);
}

static void a_pin_keeps_no_more_than_its_own_blocks(struct kunit *test)
{
	struct rig *rig = lru_rig(test, 256);
	u64 block;

	for (block = 0; block < 512; block += 32) {
		hetero_pins_add(&rig->placement.pins, hetero_sector_of(block + 7),
				hetero_sector_of(block + 8));
		rig_read_blocks(rig, block, 32);
	}
	for (block = 0; block < 512; block += 32)
		KUNIT_EXPECT_EQ(test, rig_place(rig, block + 7), HETERO_ON_SSD);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 6), HETERO_ON_HDD);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 8), HETERO_ON_HDD);
	rig_check(rig);
}

/* Each sector takes a slot, so pins of an eighth of the SSD fill it. */
static void pins_yield_to_a_write_that_the_buffer_has_taken(struct kunit *test)
{
	struct rig *rig = rig_create(test, (struct hetero_placement_config){
		.slots = { 64 }, .buffer_blocks = 16, .policy = &hetero_policy_famc });
	u64 sector;

	hetero_pins_add(&rig->placement.pins, 0, 64);
	for (sector = 0; sector < 64; sector++)
		rig_write(rig, sector, sector + 1);
	rig_clean(rig, 0, 64);
	KUNIT_ASSERT_EQ(test, slots_used(rig), 64);

	rig_write_blocks(rig, 100, 1);
	KUNIT_ASSERT_EQ(test, rig_place(rig, 100), HETERO_IN_BUFFER);
	rig_flush(rig);
	KUNIT_EXPECT_EQ(test, slots_used(rig), 64);
	rig_check(rig);
}

static void a_stream_passes_by_whole(struct kunit *test)
{
	struct hetero_request request = { .start = 1024, .end = 5120 };
	struct rig *rig = lru_rig(test, 1024);

	rig->placement.tuning.stream_kib = 512;
	rig_read(rig, 0, 512);
	rig_read(rig, 8000, 8008);
	rig_read(rig, 512, 1024);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 127), HETERO_ON_SSD);
	hetero_placement_survey(&rig->placement, &request);
	KUNIT_EXPECT_EQ(test, hetero_placement_access(&rig->placement, &request).keep, HETERO_ON_HDD);
	KUNIT_EXPECT_EQ(test, request.end, 5120);
}

static void a_sleeping_hdd_gets_no_stream_of_writes(struct kunit *test)
{
	struct rig *rig = lru_rig(test, 1024);

	rig->placement.tuning.stream_kib = 4;
	rig_write_blocks(rig, 0, 1);
	rig_write_blocks(rig, 1, 1);
	rig->placement.hdd_asleep = true;
	rig_write_blocks(rig, 2, 1);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 1), HETERO_ON_HDD);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 2), HETERO_ON_SSD);
}

static void a_verdict_becomes_arrivals(struct kunit *test)
{
	struct hetero_verdict verdict = {
		.start = 64, .end = 128, .keep = HETERO_ON_SSD, .keep_around = HETERO_IN_BUFFER
	};
	struct hetero_arrival arrival[3];

	KUNIT_ASSERT_EQ(test, hetero_verdict_arrivals(&verdict, 83, 90, arrival), 3);
	KUNIT_EXPECT_TRUE(test, arrival[0].start == 64 && arrival[0].end == 83);
	KUNIT_EXPECT_TRUE(test, arrival[1].start == 83 && arrival[1].end == 90);
	KUNIT_EXPECT_TRUE(test, arrival[2].start == 90 && arrival[2].end == 128);
	KUNIT_EXPECT_EQ(test, arrival[1].place, HETERO_ON_SSD);
	KUNIT_EXPECT_EQ(test, arrival[2].place, HETERO_IN_BUFFER);

	KUNIT_ASSERT_EQ(test, hetero_verdict_arrivals(&verdict, 67, 125, arrival), 1);
	KUNIT_EXPECT_TRUE(test, arrival[0].start == 64 && arrival[0].end == 128);

	verdict.keep_around = HETERO_ON_SSD;
	KUNIT_ASSERT_EQ(test, hetero_verdict_arrivals(&verdict, 83, 90, arrival), 1);
	KUNIT_EXPECT_TRUE(test, arrival[0].start == 64 && arrival[0].end == 128);
}

static int refuse(struct hetero_placement *placement)
{
	return -ENOMEM;
}

static void a_failed_change_of_policy_changes_nothing(struct kunit *test)
{
	static const struct hetero_policy failing = { .state_size = 100, .init = refuse };
	struct hetero_placement *placement = &lru_rig(test, 64)->placement;
	u64 used = placement->budget.used;
	u8 generation = placement->generation;

	KUNIT_EXPECT_EQ(test, hetero_placement_set_policy(placement, &failing), -ENOMEM);
	KUNIT_EXPECT_PTR_EQ(test, placement->policy, &hetero_policy_lru);
	KUNIT_EXPECT_EQ(test, placement->budget.used, used);
	KUNIT_EXPECT_EQ(test, placement->generation, generation);
}

static void recover_extent(struct rig *rig, u64 start, u64 end, u32 slot)
{
	const struct hetero_extent extent = { .sector = start, .sectors = end - start, .slot = slot };

	hetero_index_insert(&rig->placement.index, &extent);
}

static void recovery_takes_each_slot_once(struct kunit *test)
{
	struct rig *rig = lru_rig(test, 64);
	u32 before;

	recover_extent(rig, 0, 10, 5);
	recover_extent(rig, 10, 12, 20);
	recover_extent(rig, 12, 24, 6);
	KUNIT_EXPECT_EQ(test, hetero_placement_take_mapped_slots(&rig->placement, 13, &before), 0);
	KUNIT_EXPECT_EQ(test, before, 2);
	KUNIT_EXPECT_EQ(test, slots_used(rig), 4);

	rig = lru_rig(test, 64);
	recover_extent(rig, 10, 12, 20);
	recover_extent(rig, 80, 96, 19);
	KUNIT_EXPECT_EQ(test, hetero_placement_take_mapped_slots(&rig->placement, 0, &before), -EEXIST);
}

/* 16 slots, of which 2 are kept free. */
static void lru_evicts_what_was_used_longest_ago(struct kunit *test)
{
	struct rig *rig = lru_rig(test, 16);
	u64 block;

	for (block = 0; block < 14; block++)
		rig_read_blocks(rig, block, 1);
	rig_read_blocks(rig, 0, 1);
	KUNIT_EXPECT_EQ(test, rig->evictions, 0);
	rig_read_blocks(rig, 100, 1);
	rig_read_blocks(rig, 200, 1);
	for (block = 0; block < 14; block++)
		KUNIT_EXPECT_EQ(test, rig_place(rig, block),
				block == 1 || block == 2 ? HETERO_ON_HDD : HETERO_ON_SSD);
}

static struct kunit_case placement_cases[] = {
	KUNIT_CASE(a_shared_slot_is_freed_with_its_last_extent),
	KUNIT_CASE(clean_data_only_fills_gaps),
	KUNIT_CASE(reserve_says_what_it_waits_for),
	KUNIT_CASE(pinned_data_outlasts_newer_data_until_unpinned),
	KUNIT_CASE(many_pinned_extents_do_not_look_like_a_full_ssd),
	KUNIT_CASE(many_pinned_extents_do_not_look_like_a_full_index),
	KUNIT_CASE(generations_are_retired_in_steps),
	KUNIT_CASE(a_pin_keeps_no_more_than_its_own_blocks),
	KUNIT_CASE(pins_yield_to_a_write_that_the_buffer_has_taken),
	KUNIT_CASE(a_stream_passes_by_whole),
	KUNIT_CASE(a_sleeping_hdd_gets_no_stream_of_writes),
	KUNIT_CASE(a_verdict_becomes_arrivals),
	KUNIT_CASE(a_failed_change_of_policy_changes_nothing),
	KUNIT_CASE(recovery_takes_each_slot_once),
	KUNIT_CASE(lru_evicts_what_was_used_longest_ago),
	{}
};

static struct kunit_suite placement_suite = {
	.name = "placement",
	.test_cases = placement_cases,
};

kunit_test_suite(placement_suite);
