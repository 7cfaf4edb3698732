// SPDX-License-Identifier: GPL-2.0
/* An array's segments: the choice of victims, the reserve, and when one may be freed. */
#include <kunit/test.h>

#include "raid/space.h"

struct bench {
	struct raid_geometry g;
	struct raid_space space;
};

/* Segments of two units. */
static int set_up(struct kunit *test)
{
	struct bench *b = kunit_kzalloc(test, sizeof(*b), GFP_KERNEL);
	static const u8 uuid[HETERO_UUID_SIZE];

	if (!b || !raid_geometry_plan(&b->g, 5, 256 * HETERO_MIB_BLOCKS, uuid))
		return -ENOMEM;
	test->priv = &b->space;
	return raid_space_init(&b->space, &b->g);
}

static void tear_down(struct kunit *test)
{
	if (test->priv)
		raid_space_exit(test->priv);
}

static void set_usage(struct raid_space *s, u32 segment, u32 live, u32 filled)
{
	s->usage[segment] = (struct raid_disk_usage){ cpu_to_le32(live), cpu_to_le32(filled) };
}

static void fill_all(struct raid_space *s)
{
	u32 i;

	for (i = 0; i < s->g->segments; i++)
		set_usage(s, i, s->g->segment_pages, s->g->segment_units);
}

static void count_page(struct kunit *test, u64 location, u32 old_segment)
{
	struct raid_change change = { .place.location = location, .old_segment = old_segment };

	KUNIT_ASSERT_TRUE(test, raid_space_account(test->priv, &change));
}

static void the_fewest_live_pages_go_first(struct kunit *test)
{
	struct raid_space *s = test->priv;

	KUNIT_ASSERT_EQ(test, s->g->segment_units, 2U);
	fill_all(s);
	set_usage(s, 7, 300, 2);
	set_usage(s, 90, 12, 2);
	set_usage(s, 20, 13, 2);
	set_usage(s, 30, 1, 1);		/* open */
	set_usage(s, 40, 2, 2);
	raid_space_open(s);
	KUNIT_ASSERT_TRUE(test, raid_space_pin(s, 40));
	KUNIT_EXPECT_EQ(test, raid_space_choose_victim(s), 90U);
	KUNIT_EXPECT_EQ(test, raid_space_choose_victim(s), 20U);
	KUNIT_EXPECT_EQ(test, raid_space_choose_victim(s), 7U);
	KUNIT_EXPECT_EQ(test, raid_space_choose_victim(s), RAID_NO_SEGMENT);
}

static void a_young_segment_is_left_to_empty(struct kunit *test)
{
	struct raid_space *s = test->priv;
	u32 unit, i;

	fill_all(s);
	set_usage(s, 5, 0, 0);
	set_usage(s, 9, 260, 2);
	raid_space_open(s);
	for (i = 0; i < 2; i++) {
		KUNIT_ASSERT_TRUE(test, raid_space_allocate(s, RAID_COLD, &unit));
		raid_space_unpin(s, 5);
	}
	set_usage(s, 5, 250, 2);
	KUNIT_EXPECT_EQ(test, raid_space_choose_victim(s), 9U);
	KUNIT_EXPECT_EQ(test, raid_space_choose_victim(s), 5U);
}

static void fresh_writes_leave_the_collector_a_reserve(struct kunit *test)
{
	struct raid_space *s = test->priv;
	u32 unit, cold = 0, fresh_segment = RAID_NO_SEGMENT;

	raid_space_open(s);
	KUNIT_EXPECT_FALSE(test, raid_space_is_short(s, 0));
	while (raid_space_allocate(s, RAID_FRESH, &unit))
		fresh_segment = unit / 2;
	KUNIT_EXPECT_TRUE(test, raid_space_is_short(s, 0));
	for (; raid_space_allocate(s, RAID_COLD, &unit); cold++)
		KUNIT_EXPECT_NE(test, unit / 2, fresh_segment);
	KUNIT_EXPECT_GE(test, cold, 2 * s->g->segment_units);
}

static void a_segment_is_freed_when_empty_and_unpinned(struct kunit *test)
{
	struct raid_space *s = test->priv;

	fill_all(s);
	set_usage(s, 3, 1, 2);
	raid_space_open(s);
	KUNIT_ASSERT_TRUE(test, raid_space_pin(s, 3));
	count_page(test, 0, 3);
	KUNIT_EXPECT_FALSE(test, raid_space_reap(s));
	KUNIT_EXPECT_TRUE(test, raid_space_unpin(s, 3));
	KUNIT_EXPECT_TRUE(test, raid_space_reap(s));
	KUNIT_EXPECT_FALSE(test, raid_space_pin(s, 3));
	KUNIT_EXPECT_EQ(test, raid_space_next_discarding(s, 0), 3U);
	KUNIT_EXPECT_EQ(test, s->nr_free, 0U);
	raid_space_free(s, 3);
	KUNIT_EXPECT_EQ(test, s->nr_free, 1U);
}

static void leave_pages_in(struct kunit *test, u32 segment)
{
	KUNIT_ASSERT_EQ(test, raid_space_choose_victim(test->priv), segment);
	raid_space_unpin(test->priv, segment);
	KUNIT_EXPECT_FALSE(test, raid_space_reap(test->priv));
}

static void a_victim_with_pages_left_is_searched_before_it_is_freed(struct kunit *test)
{
	struct raid_space *s = test->priv;

	fill_all(s);
	set_usage(s, 3, 5, 2);
	raid_space_open(s);
	KUNIT_EXPECT_FALSE(test, raid_space_begin_search(s));
	leave_pages_in(test, 3);
	KUNIT_EXPECT_EQ(test, raid_space_choose_victim(s), RAID_NO_SEGMENT);
	KUNIT_ASSERT_TRUE(test, raid_space_begin_search(s));
	KUNIT_EXPECT_FALSE(test, raid_space_reap(s));
	raid_space_end_search(s);
	KUNIT_EXPECT_TRUE(test, raid_space_reap(s));
}

static void suspects_come_before_another_victim_and_share_one_search(struct kunit *test)
{
	struct raid_space *s = test->priv;
	u32 i;

	fill_all(s);
	for (i = 0; i < 3; i++)
		set_usage(s, i, 1 + i, 2);
	raid_space_open(s);
	KUNIT_ASSERT_EQ(test, raid_space_choose_victim(s), 0U);
	leave_pages_in(test, 1);
	KUNIT_EXPECT_EQ(test, raid_space_choose_victim(s), RAID_NO_SEGMENT);
	raid_space_unpin(s, 0);
	KUNIT_EXPECT_FALSE(test, raid_space_reap(s));
	KUNIT_ASSERT_TRUE(test, raid_space_pin(s, 0));
	KUNIT_ASSERT_TRUE(test, raid_space_begin_search(s));
	for (i = 0; i < 3; i++)
		KUNIT_EXPECT_EQ(test, raid_space_is_sought(s, i), i < 2);
}

static void with_no_free_segment_a_victim_waits_for_the_last_to_be_reaped(struct kunit *test)
{
	struct raid_space *s = test->priv;

	fill_all(s);
	set_usage(s, 3, 5, 2);
	raid_space_open(s);
	KUNIT_EXPECT_TRUE(test, raid_space_may_choose(s, 0));
	KUNIT_ASSERT_EQ(test, raid_space_choose_victim(s), 3U);
	KUNIT_EXPECT_TRUE(test, raid_space_may_choose(s, s->g->segment_units));
	raid_space_unpin(s, 3);
	KUNIT_EXPECT_FALSE(test, raid_space_may_choose(s, 0));
	raid_space_reap(s);
	KUNIT_EXPECT_TRUE(test, raid_space_may_choose(s, 0));
}

static void the_collector_resumes_its_segment_after_a_restart(struct kunit *test)
{
	struct raid_space *s = test->priv;
	u32 unit;

	fill_all(s);
	set_usage(s, 11, 0, 0);
	count_page(test, raid_location(22, 1), RAID_NO_SEGMENT);
	raid_space_open(s);
	KUNIT_EXPECT_FALSE(test, raid_space_allocate(s, RAID_FRESH, &unit));
	KUNIT_ASSERT_TRUE(test, raid_space_allocate(s, RAID_COLD, &unit));
	KUNIT_EXPECT_EQ(test, unit, 23U);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(the_fewest_live_pages_go_first),
	KUNIT_CASE(a_young_segment_is_left_to_empty),
	KUNIT_CASE(fresh_writes_leave_the_collector_a_reserve),
	KUNIT_CASE(a_segment_is_freed_when_empty_and_unpinned),
	KUNIT_CASE(a_victim_with_pages_left_is_searched_before_it_is_freed),
	KUNIT_CASE(suspects_come_before_another_victim_and_share_one_search),
	KUNIT_CASE(with_no_free_segment_a_victim_waits_for_the_last_to_be_reaped),
	KUNIT_CASE(the_collector_resumes_its_segment_after_a_restart),
	{}
};

static struct kunit_suite raid_space_suite = {
	.name = "raid-space",
	.init = set_up,
	.exit = tear_down,
	.test_cases = cases,
};

kunit_test_suite(raid_space_suite);
