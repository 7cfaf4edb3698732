// SPDX-License-Identifier: GPL-2.0
/* Decay-Enforce against the paper's closed form. */
#include "policy/de.h"
#include "rig.h"

#define E ((u64)HETERO_DE_E)

static struct rig *de_rig(struct kunit *test, u32 decay_percent, u32 cycle)
{
	struct rig *rig = rig_create(test, (struct hetero_placement_config){
		.slots = { 16 }, .policy = &hetero_policy_de });

	rig->placement.tuning.de_decay_percent = decay_percent;
	rig->placement.tuning.de_cycle = cycle;
	return rig;
}

/* Each step rounds to 16 bits, and the errors add up to 1 / (1 - D) steps' worth. */
static void expect_retention(struct rig *rig, u64 block, u64 expected)
{
	u64 retention = hetero_de_retention(&rig->placement, rig_extent(rig, block));
	u64 error = max(retention, expected) - min(retention, expected);

	KUNIT_EXPECT_LE_MSG(rig->test, error, expected / 500 + 1, "R is %llu, not %llu", retention,
			    expected);
}

/* D^@exponent, times 2^32. */
static u64 power(u32 percent, u32 exponent)
{
	u64 result = 1ULL << 32;

	while (exponent--)
		result = div_u64(result * percent, 100);
	return result;
}

/* After k accesses R = E * (1 - D^k) / (1 - D). */
static void hits_follow_the_closed_form(struct kunit *test)
{
	static const u32 decays[] = { 1, 50, 80, 99 };
	u32 i, k;

	for (i = 0; i < ARRAY_SIZE(decays); i++) {
		struct rig *rig = de_rig(test, decays[i], 100000);

		for (k = 1; k <= 200; k++) {
			u64 sum = div_u64(((1ULL << 32) - power(decays[i], k)) * 100, 100 - decays[i]);

			rig_read_blocks(rig, 0, 1);
			expect_retention(rig, 0, sum * E >> 32);
		}
	}
}

static void each_cycle_decays_an_untouched_block(struct kunit *test)
{
	struct rig *rig = de_rig(test, 80, 10);
	u32 accesses;

	rig_read_blocks(rig, 0, 1);
	for (accesses = 2; accesses <= 300; accesses++) {
		rig_read_blocks(rig, 2, 1);
		expect_retention(rig, 0, power(80, accesses / 10) * E >> 32);
	}
}

static void a_write_takes_over_the_retention(struct kunit *test)
{
	struct rig *rig = de_rig(test, 50, 100000);

	rig_read_blocks(rig, 0, 1);
	rig_write_blocks(rig, 0, 1);
	rig_write_blocks(rig, 0, 1);
	rig_write_blocks(rig, 2, 1);
	expect_retention(rig, 0, E + E / 2 + E / 4);
	expect_retention(rig, 2, E);
}

/* 16 slots, of which 2 are kept free. */
static void the_least_retention_goes_and_of_equals_the_oldest(struct kunit *test)
{
	struct rig *rig = de_rig(test, 80, 100000);
	u64 block;

	rig_read_blocks(rig, 100, 1);
	for (block = 100; block > 86; block--)
		rig_read_blocks(rig, block, 1);
	rig_read_blocks(rig, 200, 1);
	KUNIT_EXPECT_EQ(test, rig->evictions, 1);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 100), HETERO_ON_SSD);
	KUNIT_EXPECT_EQ(test, rig_place(rig, 99), HETERO_ON_HDD);
}

/* With D = 1% the exponent runs out after 158,000 cycles. */
static void the_exponent_starts_over(struct kunit *test)
{
	struct rig *rig = de_rig(test, 1, 1);
	struct hetero_placement *placement = &rig->placement;
	u8 generation = placement->generation;
	struct hetero_request request = { .end = 8 };
	struct hetero_verdict verdict = {};
	u32 accesses;

	for (accesses = 0; accesses < 157000; accesses++)
		hetero_policy_de.decide(placement, &request, &verdict);
	rig_read_blocks(rig, 0, 1);
	for (; accesses < 159000; accesses++)
		hetero_policy_de.decide(placement, &request, &verdict);
	KUNIT_EXPECT_NE(test, placement->generation, generation);
	rig_read_blocks(rig, 2, 1);
	expect_retention(rig, 2, E);
	KUNIT_EXPECT_LT(test, rig_extent(rig, 0)->weight, rig_extent(rig, 2)->weight);
}

static struct kunit_case de_cases[] = {
	KUNIT_CASE(hits_follow_the_closed_form),
	KUNIT_CASE(each_cycle_decays_an_untouched_block),
	KUNIT_CASE(a_write_takes_over_the_retention),
	KUNIT_CASE(the_least_retention_goes_and_of_equals_the_oldest),
	KUNIT_CASE(the_exponent_starts_over),
	{}
};

static struct kunit_suite de_suite = {
	.name = "de",
	.test_cases = de_cases,
};

kunit_test_suite(de_suite);
