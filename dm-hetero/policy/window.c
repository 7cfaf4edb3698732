// SPDX-License-Identifier: GPL-2.0
/*
 * Chooses how far to read around a miss.  A ring is worth fetching if its chance
 * of saving a seek outweighs its transfer and its flash.
 */
#include "window.h"

static u32 ring_blocks(unsigned int ring)
{
	return hetero_reach(ring + 1) - hetero_reach(ring);
}

/* In microseconds times HETERO_CERTAIN.  What is read soon never reaches the SSD. */
static s64 ring_gain(const u16 *chance, u32 blocks, bool spills, u32 flash_us)
{
	s64 saved = chance[HETERO_SOON] + (spills ? chance[HETERO_LATE] : 0);
	s64 cost = HETERO_TRANSFER_US * HETERO_CERTAIN;

	if (spills)
		cost += (s64)flash_us * (HETERO_CERTAIN - chance[HETERO_SOON]);
	return saved * HETERO_SEEK_US - cost * blocks;
}

/* Sets how far @window should reach on @side, and returns what that gains. */
static u64 choose_side(const struct hetero_chances *chances, enum hetero_side side, u32 room,
		       u32 flash_us, struct hetero_window *window)
{
	s64 gain = 0, best = 0;
	unsigned int ring;

	for (ring = 0; ring < HETERO_RINGS; ring++) {
		gain += ring_gain(chances->ring[side][ring], ring_blocks(ring), window->spills,
				  flash_us);
		if (gain > best) {
			best = gain;
			window->blocks[side] = min(hetero_reach(ring + 1), room);
		}
	}
	return best;
}

/* Where both sides do not fit, each gets room in proportion to its gain. */
static u64 choose_sides(const struct hetero_chances *chances, u32 room, u32 flash_us,
			struct hetero_window *window)
{
	u64 ahead = choose_side(chances, HETERO_AHEAD, room, flash_us, window);
	u64 behind = choose_side(chances, HETERO_BEHIND, room, flash_us, window);
	u32 *more = &window->blocks[ahead >= behind ? HETERO_AHEAD : HETERO_BEHIND];
	u32 *less = &window->blocks[ahead >= behind ? HETERO_BEHIND : HETERO_AHEAD];

	if (*more + *less > room) {
		*less = min_t(u64, *less, div64_u64(room * min(ahead, behind), ahead + behind));
		*more = min(*more, room - *less);
	}
	return ahead + behind;
}

struct hetero_window hetero_choose_window(const struct hetero_chances *chances, u32 room,
					  u32 flash_us)
{
	struct hetero_window brief = {}, lasting = { .spills = true };

	if (choose_sides(chances, room, flash_us, &lasting) >
	    choose_sides(chances, room, flash_us, &brief))
		return lasting;
	return brief;
}

u32 hetero_repeat_worth(const struct hetero_chances *chances, u32 blocks)
{
	unsigned int ring;

	/* A run that is read together would share its seek the next time too. */
	for (ring = 0; ring < HETERO_RINGS; ring++)
		if (max(chances->ring[HETERO_AHEAD][ring][HETERO_SOON],
			chances->ring[HETERO_BEHIND][ring][HETERO_SOON]) > HETERO_CERTAIN / 2)
			blocks += ring_blocks(ring);
	return chances->again * (HETERO_SEEK_US / blocks + HETERO_TRANSFER_US) / HETERO_CERTAIN;
}
