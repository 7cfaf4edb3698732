/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which slots of one device are free.  The bitmaps come in groups that are
 * allocated as the cache grows, so an empty cache costs next to nothing.
 *
 * A slot that an extent gave up is not free yet: the journal on the SSD may
 * still point to it, and a read may be in flight.  It waits in the open limbo,
 * which is closed when a commit begins and released once that commit is durable
 * and those reads have ended.
 */
#ifndef HETERO_POLICY_SPACE_H
#define HETERO_POLICY_SPACE_H

#include "budget.h"

/* The most holes among which a run chooses. */
#define HETERO_HOLES_TRIED	32

struct hetero_space_group;

struct hetero_hole {
	u32 slot, length;
};

struct hetero_limbo {
	struct hetero_space_group *groups;
	u32 slots;
};

struct hetero_space {
	struct hetero_budget *budget;
	struct hetero_space_group **groups;
	u32 slots;		/* on the device */
	u32 tracked;		/* the first slots, for which groups exist */
	u32 free;		/* among the tracked */
	u32 cursor;
	unsigned int open;	/* indexes @limbo */
	struct hetero_limbo limbo[2];
	/* The first holes from the cursor on, so that each run need not look for them again. */
	u32 known_holes;
	struct hetero_hole holes[HETERO_HOLES_TRIED];
};

struct hetero_census {
	u32 free, in_limbo;
};

int hetero_space_init(struct hetero_space *space, struct hetero_budget *budget, u32 slots);
void hetero_space_exit(struct hetero_space *space);

/* Tracks one more group; false at the end of the device or of the budget. */
bool hetero_space_grow(struct hetero_space *space);

/* Takes between 1 and @wanted adjacent slots and returns how many.  Some must be free. */
u32 hetero_space_take(struct hetero_space *space, u32 wanted, u32 *slot);

/* Takes these very slots: -EEXIST if one is taken, -ENOMEM if they cannot be tracked. */
int hetero_space_take_at(struct hetero_space *space, u32 slot, u32 count);

/* Counts among a few tracked slots, from @slot up to @end. */
struct hetero_census hetero_space_census(const struct hetero_space *space, u32 slot, u32 end);

/* Frees slots that nothing refers to. */
void hetero_space_put(struct hetero_space *space, u32 slot, u32 count);

void hetero_space_put_later(struct hetero_space *space, u32 slot, u32 count);

/* The closed limbo must have been released before the open one is closed. */
void hetero_space_close_limbo(struct hetero_space *space);
void hetero_space_release_limbo(struct hetero_space *space);

static inline u32 hetero_space_in_limbo(const struct hetero_space *space)
{
	return space->limbo[0].slots + space->limbo[1].slots;
}

static inline u32 hetero_space_used(const struct hetero_space *space)
{
	return space->tracked - space->free - hetero_space_in_limbo(space);
}

#endif
