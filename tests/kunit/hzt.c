// SPDX-License-Identifier: GPL-2.0
/* HZT, on cases worked out from the paper's four algorithms. */
#include "policy/hzt.c"
#include "rig.h"

/*
 * The costs are the paper's kind: on the SSD a read saves 900 us and a write
 * loses 1000.  A move costs 3000.  A zone is one block, and a period one request.
 */
static struct rig *hzt_rig(struct kunit *test, u32 slots, u32 buffer_blocks)
{
	struct hetero_tuning tuning = hetero_default_tuning;

	tuning.hzt_zone_kib = 4;
	tuning.hzt_period = 1;
	tuning.ssd_read_us = 100;
	tuning.ssd_write_us = 2000;
	tuning.hdd_read_us = 1000;
	tuning.hdd_write_us = 1000;
	return rig_create(test, (struct hetero_placement_config){
		.slots = { slots }, .buffer_blocks = buffer_blocks, .tuning = &tuning,
		.policy = &hetero_policy_hzt });
}

static void read_often(struct rig *rig, u64 block, u32 times)
{
	while (times--)
		rig_read_blocks(rig, block, 1);
}

static void states_follow_algorithm_1(struct kunit *test)
{
	static const struct {
		u16 heat;
		enum state state;
		bool changed;
	} periods[] = {
		{ 2, WARM }, { 1, COLD, true }, { 1, COLD }, { 5, WARM }, { 5, WARM },
		{ 8, HOT, true }, { 9, HOT }, { 4, WARM }, { 7, HOT, true }, { 0, COLD, true },
	};
	struct hzt_zone zone = {};
	struct hzt hzt = {};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(periods); i++) {
		hzt.period++;
		update_state(&hzt, &zone, periods[i].heat);
		update_state(&hzt, &zone, 100);
		KUNIT_EXPECT_EQ_MSG(test, zone.state, periods[i].state, "period %u", i);
		KUNIT_EXPECT_EQ_MSG(test, zone.changed, periods[i].changed, "period %u", i);
	}
}

static void trends_follow_algorithm_2(struct kunit *test)
{
	/* q = 1 - 8 / 16, so (6 q + 7) reads and (2 q + 1) writes: -9000 + 2000. */
	const struct hzt_zone start = {
		.logical = { 6, 2 }, .physical = { 7, 1 }, .accesses = 16,
		.carried_us = -1000, .state = HOT,
	};
	struct hetero_placement *placement = &hzt_rig(test, 1024, 0)->placement;
	struct hzt_zone zone = start;

	KUNIT_EXPECT_EQ(test, take_trend_us(placement, &zone), -8000);
	KUNIT_EXPECT_EQ(test, take_trend_us(placement, &zone), -8000);
	zone.changed = true;
	KUNIT_EXPECT_EQ(test, take_trend_us(placement, &zone), -8000);
	KUNIT_EXPECT_EQ(test, take_trend_us(placement, &zone), -800);

	/* The HDD has 2048 blocks.  Too cold: beta * 1024 / 4096 is carried. */
	zone = start;
	zone.state = COLD;
	zone.interval = 2047;
	KUNIT_EXPECT_EQ(test, take_trend_us(placement, &zone), -8000);
	zone.interval = 4096;
	KUNIT_EXPECT_EQ(test, take_trend_us(placement, &zone), -7000);
	KUNIT_EXPECT_EQ(test, take_trend_us(placement, &zone), -200);
}

static void a_buffer_hit_is_a_logical_access(struct kunit *test)
{
	struct rig *rig = hzt_rig(test, 1024, 4);
	struct hzt_zone *zone;

	rig->placement.tuning.hzt_period = 1000;
	read_often(rig, 0, 3);
	rig_write_blocks(rig, 0, 1);
	rig_write_blocks(rig, 0, 1);
	zone = zone_at(rig->placement.state, 0);
	KUNIT_ASSERT_NOT_NULL(test, zone);
	KUNIT_EXPECT_TRUE(test, zone->logical[0] == 2 && zone->physical[0] == 1);
	KUNIT_EXPECT_TRUE(test, zone->logical[1] == 1 && zone->physical[1] == 1);
}

/* The third read makes the zone hot, and -270 is carried.  Four more pass -3000. */
static void data_moves_to_the_ssd_when_that_pays_and_back(struct kunit *test)
{
	struct rig *rig = hzt_rig(test, 1024, 0);
	unsigned int writes;

	read_often(rig, 0, 6);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 0), HETERO_ON_HDD);
	read_often(rig, 0, 1);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 0), HETERO_ON_SSD);

	/* From -3870, the seventh write passes 3000. */
	for (writes = 0; writes < 6; writes++)
		rig_write_blocks(rig, 0, 1);
	KUNIT_EXPECT_TRUE(test, rig_extent(rig, 0)->dirty);
	rig_write_blocks(rig, 0, 1);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 0), HETERO_ON_HDD);
	rig_check(rig);
}

static void a_cold_zone_stays_on_the_hdd_whatever_its_trend(struct kunit *test)
{
	struct rig *rig = hzt_rig(test, 1024, 0);

	rig->placement.tuning.hzt_period = 20;
	read_often(rig, 0, 20);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 0), HETERO_ON_HDD);
	read_often(rig, 0, 1);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 0), HETERO_ON_SSD);
}

static void a_read_is_placed_as_it_leaves_the_buffer(struct kunit *test)
{
	struct rig *rig = hzt_rig(test, 1024, 1);

	rig->placement.tuning.hzt_zone_kib = 8;
	rig->placement.tuning.hdd_read_us = 2000;
	rig_read_blocks(rig, 100, 1);
	rig_read_blocks(rig, 0, 1);
	rig_read_blocks(rig, 1, 1);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 100), HETERO_ON_HDD);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 0), HETERO_ON_SSD);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 1), HETERO_IN_BUFFER);
}

static void data_that_tends_to_the_hdd_is_the_next_to_go(struct kunit *test)
{
	struct rig *rig = hzt_rig(test, 1024, 0);

	read_often(rig, 0, 7);
	read_often(rig, 2, 7);
	rig->placement.tuning.ssd_read_us = 5000;
	read_often(rig, 2, 1);
	KUNIT_EXPECT_PTR_EQ(test, find_cold(&rig->placement, HETERO_MAIN_SSD), rig_extent(rig, 2));
}

/* 8 slots, of which 1 is kept free.  Time stands still unless the case moves it. */
static void only_cold_data_makes_room(struct kunit *test)
{
	struct rig *rig = hzt_rig(test, 8, 0);
	struct hzt *hzt = rig->placement.state;
	u64 block;

	for (block = 0; block < 8; block++) {
		hzt->in_epoch = 0;
		read_often(rig, block, 7);
	}
	KUNIT_EXPECT_EQ(test, rig->placement.index.count, 7);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 7), HETERO_ON_HDD);

	zone_at(hzt, hetero_sector_of(3))->state = COLD;
	hzt->in_epoch = 0;
	read_often(rig, 7, 1);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 7), HETERO_ON_SSD);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 3), HETERO_ON_HDD);

	/* Left alone, the rest cool down too. */
	read_often(rig, 7, 32);
	hzt->in_epoch = 0;
	read_often(rig, 20, 7);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 20), HETERO_ON_SSD);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 7), HETERO_ON_SSD);
}

static struct kunit_case hzt_cases[] = {
	KUNIT_CASE(states_follow_algorithm_1),
	KUNIT_CASE(trends_follow_algorithm_2),
	KUNIT_CASE(a_buffer_hit_is_a_logical_access),
	KUNIT_CASE(data_moves_to_the_ssd_when_that_pays_and_back),
	KUNIT_CASE(a_cold_zone_stays_on_the_hdd_whatever_its_trend),
	KUNIT_CASE(a_read_is_placed_as_it_leaves_the_buffer),
	KUNIT_CASE(data_that_tends_to_the_hdd_is_the_next_to_go),
	KUNIT_CASE(only_cold_data_makes_room),
	{}
};

static struct kunit_suite hzt_suite = {
	.name = "hzt",
	.test_cases = hzt_cases,
};

kunit_test_suite(hzt_suite);
