// SPDX-License-Identifier: GPL-2.0
/* The least-recently-used-group order, on the paper's worked example. */
#include <kunit/test.h>

#include "raid/lrug.h"

#define PAGES 18

struct bench {
	struct lrug lrug;
	struct lrug_group groups[PAGES];
	struct lrug_page pages[PAGES];
};

static void write_request(struct bench *b, u32 first, u32 last)
{
	struct lrug_page *page;

	lrug_begin_request(&b->lrug);
	for (page = &b->pages[first]; page <= &b->pages[last]; page++) {
		if (page->group) {
			lrug_touch(&b->lrug, page);
			lrug_remove(&b->lrug, page);
		}
		lrug_add(&b->lrug, page);
	}
}

static struct bench *empty_bench(struct kunit *test)
{
	struct bench *b = kunit_kzalloc(test, sizeof(*b), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, b);
	lrug_init(&b->lrug, b->groups, PAGES);
	return b;
}

/* D9 to D13 come first here, so that it shows when their age is reset. */
static struct bench *figure_5(struct kunit *test)
{
	struct bench *b = empty_bench(test);

	write_request(b, 9, 13);
	write_request(b, 0, 3);
	write_request(b, 4, 5);
	write_request(b, 6, 8);
	return b;
}

/* Takes the pages out, and expects them to have been one whole group. */
static void expect_oldest(struct kunit *test, struct bench *b, u32 first, u32 last)
{
	struct lrug_group *group = b->pages[first].group;

	for (; first <= last; first++) {
		KUNIT_ASSERT_PTR_EQ(test, lrug_oldest(&b->lrug), &b->pages[first]);
		KUNIT_EXPECT_PTR_EQ(test, b->pages[first].group, group);
		lrug_remove(&b->lrug, &b->pages[first]);
	}
	KUNIT_EXPECT_TRUE(test, list_empty(&group->pages));
}

static void figure_5_leaves_by_age(struct kunit *test)
{
	struct bench *b = figure_5(test);

	expect_oldest(test, b, 9, 13);
	expect_oldest(test, b, 0, 3);
	expect_oldest(test, b, 4, 5);
	expect_oldest(test, b, 6, 8);
	KUNIT_EXPECT_NULL(test, lrug_oldest(&b->lrug));
}

static void figure_6_renews_the_old_group_and_moves_the_page(struct kunit *test)
{
	struct bench *b = figure_5(test);

	write_request(b, 13, 17);
	expect_oldest(test, b, 0, 3);
	expect_oldest(test, b, 4, 5);
	expect_oldest(test, b, 6, 8);
	expect_oldest(test, b, 9, 12);
	expect_oldest(test, b, 13, 17);
}

static void groups_never_run_out(struct kunit *test)
{
	struct bench *b = empty_bench(test);
	u32 i;

	for (i = 0; i < 3 * PAGES; i++)
		write_request(b, i % PAGES, i % PAGES);
	for (i = 0; i < PAGES; i++)
		expect_oldest(test, b, i, i);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(figure_5_leaves_by_age),
	KUNIT_CASE(figure_6_renews_the_old_group_and_moves_the_page),
	KUNIT_CASE(groups_never_run_out),
	{}
};

static struct kunit_suite raid_lrug_suite = { .name = "raid-lrug", .test_cases = cases };
kunit_test_suite(raid_lrug_suite);
