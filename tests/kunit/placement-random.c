// SPDX-License-Identifier: GPL-2.0
/* Seeded random loads through the whole placement, under every policy. */
#include "rig.h"

#define SECTORS (12000 + 3)	/* the last block is not whole */

struct load {
	struct rig *rig;
	struct rnd_state random;
	u64 start, end;
};

/* A policy that answers at random, and so takes paths that no sensible one does. */

static int whim_init(struct hetero_placement *placement)
{
	prandom_seed_state(placement->state, placement->clock);
	return 0;
}

static void whim_decide(struct hetero_placement *placement, const struct hetero_request *request,
			struct hetero_verdict *verdict)
{
	struct rnd_state *random = placement->state;

	verdict->keep = random_below(random, 4);
	if (request->write) {
		if (!random_below(random, 8))
			verdict->end -= random_below(random, verdict->end - verdict->start);
	} else if (request->missed && !random_below(random, 4)) {
		verdict->keep_around = random_below(random, 4);
		verdict->start = round_down(verdict->start, 32);
		verdict->end = round_up(verdict->end, 32);
	}
}

static u64 whim_hit(struct hetero_placement *placement, struct hetero_extent *extent,
		    const struct hetero_request *request)
{
	return random_below(placement->state, 30);
}

static u64 whim_admit(struct hetero_placement *placement, struct hetero_extent *extent,
		      const struct hetero_arrival *arrival)
{
	return random_below(placement->state, 30);
}

static void whim_leave(struct hetero_placement *placement, const struct hetero_extent *extent,
		       struct hetero_arrival *arrival)
{
	if (random_below(placement->state, 3))
		arrival->place = HETERO_ON_SSD + random_below(placement->state, 2);
}

static const struct hetero_policy whim = {
	.name = "whim",
	.state_size = sizeof(struct rnd_state),
	.init = whim_init,
	.decide = whim_decide,
	.hit = whim_hit,
	.admit = whim_admit,
	.buffer_admit = whim_admit,
	.buffer_hit = whim_hit,
	.buffer_leave = whim_leave,
};

static u32 below(struct load *load, u32 limit)
{
	return random_below(&load->random, limit);
}

/* Mostly short and unaligned, half of them in a hot corner, some next to the last. */
static void pick_range(struct load *load)
{
	u32 sectors = 1 + below(load, below(load, 64) ? 24 : 1200);

	if (below(load, 8) || load->end == SECTORS)
		load->start = below(load, below(load, 2) ? SECTORS : 600);
	else
		load->start = load->end;
	load->end = min_t(u64, load->start + sectors, SECTORS);
}

static void destage_across_a_write(struct load *load)
{
	struct rig *rig = load->rig;
	struct hetero_arrival write = { .cause = HETERO_WRITE, .dirty = true };
	struct rig_flight flight;

	if (!rig_begin_destage(rig, true, &flight))
		return;
	write.start = flight.arrival.start + below(load, flight.arrival.end - flight.arrival.start);
	write.end = min_t(u64, write.start + 1 + below(load, 8), SECTORS);
	write.place = HETERO_ON_SSD;
	/* Only what cannot start a second batch. */
	if (hetero_index_reserve(&rig->placement.index, 8) &&
	    hetero_index_reserve(&rig->placement.buffer, 8))
		rig_land(rig, &write);
	rig_end_destage(rig, &flight);
}

static void drop_clean(struct load *load)
{
	struct hetero_placement *placement = &load->rig->placement;
	struct hetero_extent *extent;
	u64 cursor = load->start;

	while (hetero_placement_drop(placement, &cursor, load->end, false) == -EAGAIN)
		;
	cursor = load->start;
	hetero_for_each_extent(extent, &placement->index, cursor, load->end)
		KUNIT_ASSERT_TRUE(load->rig->test, extent->dirty);
	cursor = load->start;
	hetero_for_each_extent(extent, &placement->buffer, cursor, load->end)
		KUNIT_ASSERT_TRUE(load->rig->test, extent->dirty);
}

static void move_pin(struct load *load)
{
	struct hetero_placement *placement = &load->rig->placement;
	u64 cursor = 0;

	hetero_pins_remove(&placement->pins, 0, SECTORS);
	while (hetero_placement_unpinned(placement, &cursor, SECTORS))
		;
	hetero_pins_add(&placement->pins, load->start, min(load->end, load->start + 64));
}

static void step(struct load *load)
{
	struct rig *rig = load->rig;
	u32 choice = below(load, 100);

	pick_range(load);
	if (choice < 52)
		rig_read(rig, load->start, load->end);
	else if (choice < 86)
		rig_write(rig, load->start, load->end);
	else if (choice < 89)
		rig_write_around(rig, load->start, load->end);
	else if (choice < 93)
		rig_clean(rig, load->start, load->start + SECTORS / 4);
	else if (choice < 96)
		destage_across_a_write(load);
	else if (choice < 98)
		drop_clean(load);
	else if (choice < 99)
		move_pin(load);
	else
		rig_flush(rig);
}

static void run(struct rig *rig, u32 seed, unsigned int steps)
{
	struct load load = { .rig = rig };

	prandom_seed_state(&load.random, seed);
	while (steps--) {
		step(&load);
		if (steps % 250 == 0)
			rig_check(rig);
	}
}

static struct hetero_placement_config small_cache(const struct hetero_policy *policy)
{
	return (struct hetero_placement_config){
		.hdd_sectors = SECTORS,
		.slots = { 400, 300 },
		.buffer_blocks = 96,
		.policy = policy,
	};
}

/* The random policy, then the module's. */
static const void *policies(const void *previous, char *name)
{
	const struct hetero_policy *next = previous ? hetero_policy_at(0) : &whim;
	u32 number;

	for (number = 0; previous && hetero_policy_at(number); number++)
		if (hetero_policy_at(number) == previous)
			next = hetero_policy_at(number + 1);
	if (next)
		snprintf(name, KUNIT_PARAM_DESC_SIZE, "%s", next->name);
	return next;
}

static void short_of_slots(struct kunit *test)
{
	struct rig *rig = rig_create(test, small_cache(test->param_value));

	run(rig, 1, 1500);
	KUNIT_EXPECT_GT(test, rig->evictions, 0);
}

static void short_of_memory(struct kunit *test)
{
	struct hetero_placement_config config = small_cache(test->param_value);
	struct rig *rig;

	config.slots[HETERO_MAIN_SSD] = 2000;
	config.slots[HETERO_CLEAN_SSD] = 0;
	rig = rig_create(test, config);
	KUNIT_ASSERT_TRUE(test, hetero_index_reserve(&rig->placement.buffer, 150));
	rig->placement.budget.limit = rig->placement.budget.used;
	run(rig, 2, 1500);
	KUNIT_EXPECT_GT(test, rig->evictions, 0);
}

static void short_of_extents(struct kunit *test)
{
	struct hetero_placement_config config = small_cache(&whim);
	struct rig *rig;

	config.max_extents = 150;
	rig = rig_create(test, config);
	run(rig, 3, 2000);
	KUNIT_EXPECT_LE(test, rig->placement.index.count, 150);
}

/* More changes than a weight has generations. */
static void changes_of_policy_keep_the_data(struct kunit *test)
{
	struct rig *rig = rig_create(test, small_cache(&whim));
	struct hetero_placement *placement = &rig->placement;
	struct load load = { .rig = rig };
	char name[KUNIT_PARAM_DESC_SIZE];
	unsigned int change, steps;

	prandom_seed_state(&load.random, 4);
	for (change = 0; change < 300; change++) {
		u32 extents = placement->index.count + placement->buffer.count;
		const struct hetero_policy *next = policies(placement->policy, name) ?: &whim;

		KUNIT_ASSERT_EQ(test, hetero_placement_set_policy(placement, next), 0);
		KUNIT_ASSERT_EQ(test, placement->index.count + placement->buffer.count, extents);
		for (steps = 0; steps < 6; steps++)
			step(&load);
	}
	rig_check(rig);
}

static void a_policy_returns_all_its_memory(struct kunit *test)
{
	struct rig *rig = rig_create(test, small_cache(test->param_value));
	struct hetero_placement *placement = &rig->placement;
	unsigned int ssd;

	run(rig, 5, 250);
	KUNIT_ASSERT_EQ(test, hetero_placement_set_policy(placement, &hetero_policy_lru), 0);
	hetero_index_exit(&placement->index);
	hetero_index_exit(&placement->buffer);
	for (ssd = 0; ssd < HETERO_SSDS; ssd++)
		hetero_space_exit(&placement->space[ssd]);
	hetero_space_exit(&placement->buffer_space);
	KUNIT_EXPECT_EQ(test, placement->budget.used, 0);
}

static struct kunit_case placement_random_cases[] = {
	KUNIT_CASE_PARAM_ATTR(short_of_slots, policies, { .speed = KUNIT_SPEED_SLOW }),
	KUNIT_CASE_PARAM_ATTR(short_of_memory, policies, { .speed = KUNIT_SPEED_SLOW }),
	KUNIT_CASE_SLOW(short_of_extents),
	KUNIT_CASE_SLOW(changes_of_policy_keep_the_data),
	KUNIT_CASE_PARAM(a_policy_returns_all_its_memory, policies),
	{}
};

static struct kunit_suite placement_random_suite = {
	.name = "placement-random",
	.test_cases = placement_random_cases,
};

kunit_test_suite(placement_random_suite);
