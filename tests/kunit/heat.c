// SPDX-License-Identifier: GPL-2.0
/* HZT's radix tree of heat. */
#include "common.h"
#include "policy/heat.h"

#define MAX_BYTES 32768

struct fixture {
	struct hetero_budget budget;
	struct hetero_heat tree;
};

static int heat_init(struct kunit *test)
{
	struct fixture *f = test_alloc(test, sizeof(*f));

	test->priv = f;
	f->budget.limit = U64_MAX;
	KUNIT_ASSERT_EQ(test, hetero_heat_init(&f->tree, &f->budget, MAX_BYTES), 0);
	hetero_heat_reset(&f->tree, 1ULL << 36);
	f->tree.threshold = U32_MAX;
	return 0;
}

static void heat_exit(struct kunit *test)
{
	struct fixture *f = test->priv;

	hetero_heat_exit(&f->tree);
	KUNIT_EXPECT_EQ(test, f->tree.budget.used, 0);
	KUNIT_EXPECT_EQ(test, f->budget.used, 0);
}

static void warm_up(struct kunit *test, u64 zone, u32 accesses)
{
	struct fixture *f = test->priv;

	KUNIT_ASSERT_NOT_NULL(test, hetero_heat_make(&f->tree, zone).record);
	while (accesses--)
		hetero_heat_add(&f->tree, zone);
}

static u16 heat_of(struct kunit *test, u64 zone)
{
	return hetero_heat_find(&((struct fixture *)test->priv)->tree, zone).heat;
}

/* Zones 0 and 1 share a node; zone 16 is in the next. */
static void passing_the_threshold_halves_one_node(struct kunit *test)
{
	struct fixture *f = test->priv;

	f->tree.threshold = 10;
	warm_up(test, 16, 8);
	warm_up(test, 0, 6);
	warm_up(test, 1, 4);
	KUNIT_EXPECT_EQ(test, heat_of(test, 0), 6);
	warm_up(test, 1, 1);
	KUNIT_EXPECT_EQ(test, heat_of(test, 0), 3);
	KUNIT_EXPECT_EQ(test, heat_of(test, 1), 2);
	KUNIT_EXPECT_EQ(test, heat_of(test, 16), 8);
}

static void an_overflow_halves_one_node(struct kunit *test)
{
	struct fixture *f = test->priv;

	hetero_heat_reset(&f->tree, 32);
	warm_up(test, 16, 8);
	warm_up(test, 1, 8);
	warm_up(test, 0, U16_MAX + 1);
	KUNIT_EXPECT_EQ(test, heat_of(test, 0), 32768);
	KUNIT_EXPECT_EQ(test, heat_of(test, 1), 4);
	KUNIT_EXPECT_EQ(test, heat_of(test, 16), 8);
}

static void an_idle_zone_cools_with_the_epochs(struct kunit *test)
{
	struct fixture *f = test->priv;

	warm_up(test, 5, 40);
	f->tree.epoch += 2;
	KUNIT_EXPECT_EQ(test, heat_of(test, 5), 10);
	f->tree.epoch += 32;
	KUNIT_EXPECT_EQ(test, heat_of(test, 5), 0);
}

static void a_full_tree_forgets_cold_zones_and_keeps_hot_ones(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct rnd_state random;
	unsigned int i;

	prandom_seed_state(&random, 8);
	warm_up(test, 123456789, 1000);
	for (i = 0; i < 1000; i++)
		warm_up(test, (u64)prandom_u32_state(&random) << 4, 1);
	KUNIT_EXPECT_EQ(test, heat_of(test, 123456789), 1000);
	KUNIT_EXPECT_LE(test, f->budget.used, MAX_BYTES);
}

static void it_goes_on_when_others_have_taken_the_budget(struct kunit *test)
{
	struct fixture *f = test->priv;
	u64 i;

	f->budget.limit = f->budget.used;
	for (i = 0; i < 100; i++)
		warm_up(test, i << 28, 1);
	KUNIT_EXPECT_EQ(test, f->budget.used, f->budget.limit);
}

static struct kunit_case heat_cases[] = {
	KUNIT_CASE(passing_the_threshold_halves_one_node),
	KUNIT_CASE(an_overflow_halves_one_node),
	KUNIT_CASE(an_idle_zone_cools_with_the_epochs),
	KUNIT_CASE(a_full_tree_forgets_cold_zones_and_keeps_hot_ones),
	KUNIT_CASE(it_goes_on_when_others_have_taken_the_budget),
	{}
};

static struct kunit_suite heat_suite = {
	.name = "heat",
	.init = heat_init,
	.exit = heat_exit,
	.test_cases = heat_cases,
};

kunit_test_suite(heat_suite);
