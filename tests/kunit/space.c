// SPDX-License-Identifier: GPL-2.0
/* The slot allocator and its limbo. */
#include "common.h"
#include "policy/space.h"

#define GROUP	8192
#define SLOTS	(GROUP + 300)

enum state { FREE, TAKEN, OPEN_LIMBO, CLOSED_LIMBO, STATES };

struct fixture {
	struct hetero_budget budget;
	struct hetero_space space;
	struct rnd_state random;
	u8 state[SLOTS];
	u32 count[STATES];
};

static int space_init(struct kunit *test)
{
	struct fixture *f = test_alloc(test, sizeof(*f));

	f->budget.limit = U64_MAX;
	f->count[FREE] = SLOTS;
	test->priv = f;
	return hetero_space_init(&f->space, &f->budget, SLOTS);
}

static void space_exit(struct kunit *test)
{
	struct fixture *f = test->priv;

	hetero_space_exit(&f->space);
	KUNIT_EXPECT_EQ(test, f->budget.used, 0);
}

static void move(struct fixture *f, u32 slot, enum state to)
{
	f->count[f->state[slot]]--;
	f->count[to]++;
	f->state[slot] = to;
}

static void move_all(struct fixture *f, enum state from, enum state to)
{
	u32 slot;

	for (slot = 0; f->count[from]; slot++)
		if (f->state[slot] == from)
			move(f, slot, to);
}

static void take_random(struct kunit *test, struct fixture *f)
{
	u32 wanted = 1 + random_below(&f->random, 128), slot;
	u32 count = hetero_space_take(&f->space, wanted, &slot);

	KUNIT_ASSERT_TRUE(test, count >= 1 && count <= wanted && slot + count <= SLOTS);
	for (; count; count--, slot++) {
		KUNIT_ASSERT_EQ(test, f->state[slot], FREE);
		move(f, slot, TAKEN);
	}
}

static void put_random(struct fixture *f, enum state to)
{
	u32 first = random_below(&f->random, SLOTS), slot = first;
	u32 end = min_t(u32, first + random_below(&f->random, 100), SLOTS);

	while (slot < end && f->state[slot] == TAKEN)
		move(f, slot++, to);
	if (to == FREE)
		hetero_space_put(&f->space, first, slot - first);
	else
		hetero_space_put_later(&f->space, first, slot - first);
}

static void commit_step(struct fixture *f)
{
	if (f->count[CLOSED_LIMBO]) {
		hetero_space_release_limbo(&f->space);
		move_all(f, CLOSED_LIMBO, FREE);
	} else {
		hetero_space_close_limbo(&f->space);
		move_all(f, OPEN_LIMBO, CLOSED_LIMBO);
	}
}

static void random_operations(struct kunit *test)
{
	struct fixture *f = test->priv;
	unsigned int step;

	prandom_seed_state(&f->random, 2);
	KUNIT_ASSERT_TRUE(test, hetero_space_grow(&f->space));
	for (step = 0; step < 4000; step++) {
		u32 choice = random_below(&f->random, 64);

		if (choice == 0)
			commit_step(f);
		else if (choice < 28 && f->count[FREE])
			take_random(test, f);
		else
			put_random(f, choice % 2 ? FREE : OPEN_LIMBO);
		KUNIT_ASSERT_EQ(test, f->space.free, f->count[FREE]);
		KUNIT_ASSERT_EQ(test, hetero_space_used(&f->space), f->count[TAKEN]);
		KUNIT_ASSERT_EQ(test, f->space.limbo[f->space.open].slots, f->count[OPEN_LIMBO]);
	}
}

static void a_slot_waits_for_the_commit_that_began_after_it(struct kunit *test)
{
	struct hetero_space *space = &((struct fixture *)test->priv)->space;
	u32 slot;

	KUNIT_ASSERT_EQ(test, hetero_space_take_at(space, 0, SLOTS), 0);
	hetero_space_put_later(space, GROUP - 2, 4);
	hetero_space_close_limbo(space);
	hetero_space_put_later(space, 7, 1);
	KUNIT_EXPECT_EQ(test, space->free, 0);

	hetero_space_release_limbo(space);
	KUNIT_EXPECT_EQ(test, hetero_space_take_at(space, 7, 1), -EEXIST);
	KUNIT_EXPECT_EQ(test, hetero_space_take_at(space, GROUP - 2, 4), 0);

	hetero_space_close_limbo(space);
	hetero_space_release_limbo(space);
	KUNIT_ASSERT_EQ(test, space->free, 1);
	KUNIT_EXPECT_EQ(test, hetero_space_take(space, 8, &slot), 1);
	KUNIT_EXPECT_EQ(test, slot, 7);
}

static void a_run_passes_over_short_holes(struct kunit *test)
{
	struct hetero_space *space = &((struct fixture *)test->priv)->space;
	u32 slot;

	KUNIT_ASSERT_EQ(test, hetero_space_take_at(space, 0, GROUP), 0);
	hetero_space_put(space, 10, 2);
	hetero_space_put(space, 20, 3);
	hetero_space_put(space, 30, 9);
	KUNIT_EXPECT_EQ(test, hetero_space_take(space, 8, &slot), 8);
	KUNIT_EXPECT_EQ(test, slot, 30);
	KUNIT_EXPECT_EQ(test, hetero_space_take(space, 8, &slot), 3);
	KUNIT_EXPECT_EQ(test, slot, 20);
}

static void a_short_run_spares_the_holes_that_long_runs_need(struct kunit *test)
{
	struct hetero_space *space = &((struct fixture *)test->priv)->space;
	u32 slot;

	KUNIT_ASSERT_EQ(test, hetero_space_take_at(space, 0, GROUP), 0);
	hetero_space_put(space, 10, 16);
	hetero_space_put(space, 40, 4);
	hetero_space_put(space, 50, 2);
	KUNIT_EXPECT_EQ(test, hetero_space_take(space, 1, &slot), 1);
	KUNIT_EXPECT_EQ(test, slot, 50);
	KUNIT_EXPECT_EQ(test, hetero_space_take(space, 16, &slot), 16);
	KUNIT_EXPECT_EQ(test, slot, 10);
}

static void the_search_goes_round_the_end_but_not_far(struct kunit *test)
{
	struct hetero_space *space = &((struct fixture *)test->priv)->space;
	u32 slot;

	KUNIT_ASSERT_EQ(test, hetero_space_take_at(space, 0, SLOTS), 0);
	hetero_space_put(space, SLOTS - 10, 2);
	hetero_space_put(space, 10, 4);
	hetero_space_put(space, GROUP + 100, 8);
	space->cursor = SLOTS - 20;
	KUNIT_EXPECT_EQ(test, hetero_space_take(space, 8, &slot), 4);
	KUNIT_EXPECT_EQ(test, slot, 10);
}

static void the_cursor_does_not_wait_at_a_hole_far_behind(struct kunit *test)
{
	struct fixture *f = test->priv;
	u32 slot;

	hetero_space_exit(&f->space);
	KUNIT_ASSERT_EQ(test, hetero_space_init(&f->space, &f->budget, 10 * GROUP), 0);
	KUNIT_ASSERT_EQ(test, hetero_space_take_at(&f->space, 1, 9 * GROUP), 0);
	KUNIT_EXPECT_EQ(test, hetero_space_take(&f->space, 8, &slot), 1);
	KUNIT_EXPECT_EQ(test, hetero_space_take(&f->space, 8, &slot), 8);
	KUNIT_EXPECT_EQ(test, f->space.cursor, 9 * GROUP + 1);
}

static void runs_in_a_row_use_up_every_hole_once(struct kunit *test)
{
	struct fixture *f = test->priv;
	unsigned int round, step;

	prandom_seed_state(&f->random, 3);
	KUNIT_ASSERT_TRUE(test, hetero_space_grow(&f->space));
	for (round = 0; round < 20; round++) {
		while (f->count[FREE])
			take_random(test, f);
		KUNIT_ASSERT_EQ(test, f->space.free, 0);
		for (step = 0; step < 4 * round; step++)
			put_random(f, FREE);
	}
}

static void a_run_sees_the_holes_that_changed_since_the_last(struct kunit *test)
{
	struct hetero_space *space = &((struct fixture *)test->priv)->space;
	u32 slot;

	KUNIT_ASSERT_EQ(test, hetero_space_take_at(space, 0, GROUP), 0);
	hetero_space_put(space, 10, 2);
	hetero_space_put(space, 100, 60);
	KUNIT_ASSERT_EQ(test, hetero_space_take(space, 8, &slot), 8);

	hetero_space_put(space, 20, 8);
	KUNIT_EXPECT_EQ(test, hetero_space_take(space, 8, &slot), 8);
	KUNIT_EXPECT_EQ(test, slot, 20);

	hetero_space_put_later(space, 12, 6);
	hetero_space_close_limbo(space);
	hetero_space_release_limbo(space);
	KUNIT_EXPECT_EQ(test, hetero_space_take(space, 8, &slot), 8);
	KUNIT_EXPECT_EQ(test, slot, 10);

	hetero_space_put(space, 200, 10);
	KUNIT_ASSERT_EQ(test, hetero_space_take(space, 1, &slot), 1);
	KUNIT_ASSERT_EQ(test, hetero_space_take_at(space, 203, 1), 0);
	KUNIT_EXPECT_EQ(test, hetero_space_take(space, 8, &slot), 8);
	KUNIT_EXPECT_EQ(test, slot, 108);
}

static void growth_ends_with_the_budget_or_the_device(struct kunit *test)
{
	struct fixture *f = test->priv;

	f->budget.limit = f->budget.used;
	KUNIT_EXPECT_FALSE(test, hetero_space_grow(&f->space));
	KUNIT_EXPECT_EQ(test, hetero_space_take_at(&f->space, GROUP, 1), -ENOMEM);
	KUNIT_EXPECT_EQ(test, f->space.free, GROUP);

	f->budget.limit = U64_MAX;
	KUNIT_EXPECT_TRUE(test, hetero_space_grow(&f->space));
	KUNIT_EXPECT_FALSE(test, hetero_space_grow(&f->space));
	KUNIT_EXPECT_EQ(test, f->space.free, SLOTS);
}

static struct kunit_case space_cases[] = {
	KUNIT_CASE(random_operations),
	KUNIT_CASE(a_slot_waits_for_the_commit_that_began_after_it),
	KUNIT_CASE(a_run_passes_over_short_holes),
	KUNIT_CASE(a_short_run_spares_the_holes_that_long_runs_need),
	KUNIT_CASE(the_search_goes_round_the_end_but_not_far),
	KUNIT_CASE(the_cursor_does_not_wait_at_a_hole_far_behind),
	KUNIT_CASE(runs_in_a_row_use_up_every_hole_once),
	KUNIT_CASE(a_run_sees_the_holes_that_changed_since_the_last),
	KUNIT_CASE(growth_ends_with_the_budget_or_the_device),
	{}
};

static struct kunit_suite space_suite = {
	.name = "space",
	.init = space_init,
	.exit = space_exit,
	.test_cases = space_cases,
};

kunit_test_suite(space_suite);
