// SPDX-License-Identifier: GPL-2.0
/* A slot allocator, best fit near a moving cursor, over bitmaps that grow with the cache. */
#include "space.h"

/* Three bitmaps and the links then fill a 4 KiB allocation to three quarters. */
#define GROUP_SLOTS	8192U
/* A run goes to the hole that fits it best within this reach of the cursor, or is split. */
#define REACH_SLOTS	GROUP_SLOTS
/* A hole this long ends the search: it is worth filling in order, with runs of any length. */
#define LONG_HOLE	256U

struct hetero_space_group {
	DECLARE_BITMAP(taken, GROUP_SLOTS);
	DECLARE_BITMAP(limbo[2], GROUP_SLOTS);
	struct hetero_space_group *next_in_limbo[2];
	u32 in_limbo[2];
	u32 limbo_start[2], limbo_end[2];	/* all of those lie in between */
	u32 free;
};

static size_t table_size(const struct hetero_space *space)
{
	return DIV_ROUND_UP(space->slots, GROUP_SLOTS) * sizeof(*space->groups);
}

int hetero_space_init(struct hetero_space *space, struct hetero_budget *budget, u32 slots)
{
	*space = (struct hetero_space){ .budget = budget, .slots = slots };
	if (!slots)
		return 0;
	space->groups = hetero_budget_alloc(budget, table_size(space));
	return space->groups && hetero_space_grow(space) ? 0 : -ENOMEM;
}

void hetero_space_exit(struct hetero_space *space)
{
	u32 slot;

	for (slot = 0; slot < space->tracked; slot += GROUP_SLOTS)
		hetero_budget_free(space->budget, space->groups[slot / GROUP_SLOTS],
				   HETERO_BLOCK_SIZE);
	hetero_budget_free(space->budget, space->groups, table_size(space));
	memset(space, 0, sizeof(*space));
}

bool hetero_space_grow(struct hetero_space *space)
{
	u32 slots = min(space->slots - space->tracked, GROUP_SLOTS);
	struct hetero_space_group *group;

	BUILD_BUG_ON(sizeof(*group) > HETERO_BLOCK_SIZE);
	group = slots ? hetero_budget_alloc(space->budget, HETERO_BLOCK_SIZE) : NULL;
	if (!group)
		return false;
	bitmap_set(group->taken, slots, GROUP_SLOTS - slots);
	group->free = slots;
	space->groups[space->tracked / GROUP_SLOTS] = group;
	space->tracked += slots;
	space->free += slots;
	space->known_holes = 0;
	return true;
}

/* How many of @count slots lie in @slot's group. */
static u32 within_group(u32 slot, u32 count)
{
	return min(count, GROUP_SLOTS - slot % GROUP_SLOTS);
}

static void mark_taken(struct hetero_space *space, u32 slot, u32 count)
{
	struct hetero_space_group *group = space->groups[slot / GROUP_SLOTS];

	bitmap_set(group->taken, slot % GROUP_SLOTS, count);
	group->free -= count;
	space->free -= count;
}

/* Moves @slot to the next hole, round the end if need be; returns its length up to @wanted. */
static u32 next_hole(const struct hetero_space *space, u32 *slot, u32 wanted)
{
	for (;;) {
		const struct hetero_space_group *group;
		u32 base, bit;

		if (*slot >= space->tracked)
			*slot = 0;
		group = space->groups[*slot / GROUP_SLOTS];
		base = *slot - *slot % GROUP_SLOTS;
		bit = group->free ? find_next_zero_bit(group->taken, GROUP_SLOTS, *slot - base) :
				    GROUP_SLOTS;
		*slot = base + bit;
		if (bit < GROUP_SLOTS)
			return find_next_bit(group->taken, bit + within_group(bit, wanted), bit) - bit;
	}
}

static u32 past_first_hole(const struct hetero_space *space, u32 slot)
{
	u32 first = space->holes[0].slot;

	return slot - first + (slot < first ? space->tracked : 0);
}

static bool fits_better(u32 length, u32 best, u32 wanted)
{
	return best < wanted ? length > best : length >= wanted && length < best;
}

/* Looks up the hole after the known ones; false if it is out of reach. */
static bool find_hole(struct hetero_space *space, u32 wanted)
{
	struct hetero_hole *hole = &space->holes[space->known_holes];

	hole->slot = space->known_holes ? hole[-1].slot + hole[-1].length : space->cursor;
	hole->length = next_hole(space, &hole->slot, max(wanted, LONG_HOLE));
	if (past_first_hole(space, hole->slot) >= REACH_SLOTS)
		return false;
	/* A long hole has not been measured to its end. */
	space->known_holes += hole->length < LONG_HOLE;
	return true;
}

/* Were short runs to take the first hole that fits, they would soon leave none for long ones. */
static u32 best_hole(struct hetero_space *space, u32 wanted)
{
	u32 best = 0, best_length = 0, length = 0, seen = 0, i;

	for (i = 0; i < HETERO_HOLES_TRIED && best_length != wanted && length < LONG_HOLE &&
	     seen < space->free; i++) {
		if (i == space->known_holes && !find_hole(space, wanted))
			break;
		length = space->holes[i].length;
		if (fits_better(length, best_length, wanted)) {
			best = i;
			best_length = length;
		}
		seen += length;
	}
	return best;
}

static void forget_holes(struct hetero_space *space, u32 first, u32 end)
{
	end = min(end, space->known_holes);
	memmove(&space->holes[first], &space->holes[end],
		(space->known_holes - end) * sizeof(*space->holes));
	space->known_holes -= end - first;
}

u32 hetero_space_take(struct hetero_space *space, u32 wanted, u32 *slot)
{
	u32 best = best_hole(space, wanted), count;
	struct hetero_hole *hole = &space->holes[best];
	bool skip;

	/* The holes only guide the choice.  The bitmap says what is free. */
	*slot = hole->slot;
	count = next_hole(space, slot, wanted);
	mark_taken(space, *slot, count);

	/* The cursor waits for the holes that were passed over, while they are ahead and of use. */
	skip = count < wanted || *slot < space->holes[0].slot;
	space->cursor = skip ? *slot + count : space->holes[0].slot;
	hole->slot = *slot + count;
	hole->length = count < wanted ? 0 : hole->length - min(hole->length, count);
	forget_holes(space, skip ? 0 : best, best + !hole->length);
	return count;
}

int hetero_space_take_at(struct hetero_space *space, u32 slot, u32 count)
{
	u32 n;

	space->known_holes = 0;
	while (space->tracked < slot + count)
		if (!hetero_space_grow(space))
			return -ENOMEM;
	/* A start does this for each extent, and most lie within one word. */
	for (; count; slot += n, count -= n) {
		struct hetero_space_group *group = space->groups[slot / GROUP_SLOTS];
		unsigned long *word = &group->taken[slot % GROUP_SLOTS / BITS_PER_LONG], mask;

		n = min_t(u32, count, BITS_PER_LONG - slot % BITS_PER_LONG);
		mask = ~0UL >> (BITS_PER_LONG - n) << slot % BITS_PER_LONG;
		if (*word & mask)
			return -EEXIST;
		*word |= mask;
		group->free -= n;
		space->free -= n;
	}
	return 0;
}

struct hetero_census hetero_space_census(const struct hetero_space *space, u32 slot, u32 end)
{
	struct hetero_census census = {};

	for (; slot < end; slot++) {
		const struct hetero_space_group *group = space->groups[slot / GROUP_SLOTS];
		u32 bit = slot % GROUP_SLOTS;

		census.free += !test_bit(bit, group->taken);
		census.in_limbo += test_bit(bit, group->limbo[0]) || test_bit(bit, group->limbo[1]);
	}
	return census;
}

void hetero_space_put(struct hetero_space *space, u32 slot, u32 count)
{
	u32 n;

	space->known_holes = 0;
	for (; count; slot += n, count -= n) {
		struct hetero_space_group *group = space->groups[slot / GROUP_SLOTS];

		n = within_group(slot, count);
		bitmap_clear(group->taken, slot % GROUP_SLOTS, n);
		group->free += n;
		space->free += n;
	}
}

void hetero_space_put_later(struct hetero_space *space, u32 slot, u32 count)
{
	unsigned int open = space->open;
	struct hetero_limbo *limbo = &space->limbo[open];
	u32 n;

	for (; count; slot += n, count -= n) {
		struct hetero_space_group *group = space->groups[slot / GROUP_SLOTS];
		u32 bit = slot % GROUP_SLOTS;

		if (!group->in_limbo[open]) {
			group->limbo_start[open] = bit;
			group->limbo_end[open] = bit;
			group->next_in_limbo[open] = limbo->groups;
			limbo->groups = group;
		}
		n = within_group(slot, count);
		bitmap_set(group->limbo[open], bit, n);
		group->limbo_start[open] = min(group->limbo_start[open], bit);
		group->limbo_end[open] = max(group->limbo_end[open], bit + n);
		group->in_limbo[open] += n;
		limbo->slots += n;
	}
}

void hetero_space_close_limbo(struct hetero_space *space)
{
	space->open = !space->open;
}

void hetero_space_release_limbo(struct hetero_space *space)
{
	unsigned int closed = !space->open;
	struct hetero_limbo *limbo = &space->limbo[closed];
	struct hetero_space_group *group;

	for (group = limbo->groups; group; group = group->next_in_limbo[closed]) {
		u32 word = group->limbo_start[closed] / BITS_PER_LONG;

		for (; word * BITS_PER_LONG < group->limbo_end[closed]; word++) {
			group->taken[word] &= ~group->limbo[closed][word];
			group->limbo[closed][word] = 0;
		}
		group->free += group->in_limbo[closed];
		group->in_limbo[closed] = 0;
	}
	space->free += limbo->slots;
	space->known_holes = 0;
	*limbo = (struct hetero_limbo){};
}
