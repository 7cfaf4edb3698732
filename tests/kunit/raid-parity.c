// SPDX-License-Identifier: GPL-2.0
/* Parity against the plain way to compute it. */
#include <kunit/test.h>
#include <linux/prandom.h>

#include "format/raid.h"
#include "raid/parity.h"

static void expect_any_column_solved(struct kunit *test, struct raid_grid *grid, u32 row)
{
	u64 *result = kunit_kmalloc(test, PAGE_SIZE, GFP_KERNEL);
	u64 *parity = memset(raid_grid_data(grid, 0, row), 0, PAGE_SIZE);
	struct rnd_state random;
	u32 column, i;

	KUNIT_ASSERT_NOT_NULL(test, result);
	prandom_seed_state(&random, grid->columns + row);
	for (column = 1; column < grid->columns; column++) {
		u64 *data = raid_grid_data(grid, column, row);

		prandom_bytes_state(&random, data, PAGE_SIZE);
		for (i = 0; i < PAGE_SIZE / sizeof(u64); i++)
			parity[i] ^= data[i];
	}
	for (column = 0; column < grid->columns; column++) {
		raid_parity_solve(grid, column, row, result);
		KUNIT_EXPECT_EQ(test, memcmp(result, raid_grid_data(grid, column, row), PAGE_SIZE), 0);
	}
}

static void any_column_follows_from_the_others(struct kunit *test)
{
	static const u32 widths[] = { 3, 4, 5, 6, 7, 10, RAID_MAX_MEMBERS };
	u32 i;

	for (i = 0; i < ARRAY_SIZE(widths); i++) {
		struct raid_grid grid = { raid_pages_alloc(2 * widths[i], GFP_KERNEL), widths[i], 2 };

		KUNIT_ASSERT_NOT_NULL(test, grid.pages);
		expect_any_column_solved(test, &grid, i % 2);
		raid_pages_free(grid.pages);
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE(any_column_follows_from_the_others),
	{}
};

static struct kunit_suite raid_parity_suite = { .name = "raid-parity", .test_cases = cases };
kunit_test_suite(raid_parity_suite);
