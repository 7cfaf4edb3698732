// SPDX-License-Identifier: GPL-2.0
/* The pinned ranges against one flag for each sector. */
#include "common.h"
#include "policy/pins.h"

#define SECTORS 256

static void check_against(struct kunit *test, const struct hetero_pins *pins, const u8 *pinned,
			  u32 start, u32 end)
{
	u32 sector, all = 0, inside = 0, ranges = 0;

	for (sector = 0; sector < SECTORS; sector++) {
		all += pinned[sector];
		inside += pinned[sector] && sector >= start && sector < end;
		ranges += pinned[sector] && (!sector || !pinned[sector - 1]);
	}
	KUNIT_ASSERT_EQ(test, pins->sectors, all);
	KUNIT_ASSERT_EQ(test, pins->count, ranges);
	KUNIT_ASSERT_EQ(test, hetero_pins_overlap(pins, start, end), inside);
}

static void random_operations(struct kunit *test)
{
	struct hetero_pins *pins = test_alloc(test, sizeof(*pins));
	u8 *pinned = test_alloc(test, SECTORS);
	struct rnd_state random;
	unsigned int step;

	prandom_seed_state(&random, 3);
	for (step = 0; step < 2000; step++) {
		u32 start = random_below(&random, SECTORS - 32);
		u32 end = start + 1 + random_below(&random, step % 8 ? 6 : 32);
		bool pin = random_below(&random, 2);

		KUNIT_ASSERT_EQ(test, pin ? hetero_pins_add(pins, start, end) :
					    hetero_pins_remove(pins, start, end), 0);
		memset(pinned + start, pin, end - start);
		start = random_below(&random, SECTORS);
		check_against(test, pins, pinned, start, start + 1 + random_below(&random, 40));
	}
}

static void a_full_set_refuses_only_what_adds_a_range(struct kunit *test)
{
	struct hetero_pins *pins = test_alloc(test, sizeof(*pins));
	u64 i;

	for (i = 0; i < HETERO_MAX_PINS; i++)
		KUNIT_ASSERT_EQ(test, hetero_pins_add(pins, i * 10, i * 10 + 5), 0);
	KUNIT_EXPECT_EQ(test, hetero_pins_add(pins, 6, 8), -E2BIG);
	KUNIT_EXPECT_EQ(test, hetero_pins_remove(pins, 1, 2), -E2BIG);
	KUNIT_EXPECT_EQ(test, pins->sectors, 5 * HETERO_MAX_PINS);
	KUNIT_EXPECT_EQ(test, hetero_pins_overlap(pins, 0, 10), 5);

	KUNIT_EXPECT_EQ(test, hetero_pins_add(pins, 5, 8), 0);
	KUNIT_EXPECT_EQ(test, hetero_pins_remove(pins, 3, 12), 0);
	KUNIT_EXPECT_EQ(test, hetero_pins_overlap(pins, 0, 20), 6);
	KUNIT_EXPECT_EQ(test, hetero_pins_remove(pins, 0, HETERO_MAX_HDD_SECTORS), 0);
	KUNIT_EXPECT_EQ(test, pins->count, 0);
	KUNIT_EXPECT_EQ(test, pins->sectors, 0);
}

static struct kunit_case pins_cases[] = {
	KUNIT_CASE(random_operations),
	KUNIT_CASE(a_full_set_refuses_only_what_adds_a_range),
	{}
};

static struct kunit_suite pins_suite = {
	.name = "pins",
	.test_cases = pins_cases,
};

kunit_test_suite(pins_suite);
