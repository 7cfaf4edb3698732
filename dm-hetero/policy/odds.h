/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Learns what follows a read miss: how likely the same blocks, and each ring of blocks
 * around them, are to be read while they could still be cached.  It watches the reads,
 * not what was fetched, so it learns as well where nothing is being read around.
 */
#ifndef HETERO_POLICY_ODDS_H
#define HETERO_POLICY_ODDS_H

#include "budget.h"

#define HETERO_CERTAIN		1024U
#define HETERO_RINGS		6
#define HETERO_CONTEXTS		10

enum hetero_side { HETERO_AHEAD, HETERO_BEHIND, HETERO_SIDES };

/* Read while it could be in the RAM buffer, or after that but while it could be on the SSD. */
enum hetero_delay { HETERO_SOON, HETERO_LATE, HETERO_DELAYS };

/* How many blocks from the miss the first @rings rings reach. */
static inline u32 hetero_reach(unsigned int rings)
{
	return rings ? 2U << rings : 0;
}

struct hetero_chances {
	u16 again;
	u16 ring[HETERO_SIDES][HETERO_RINGS][HETERO_DELAYS];
};

struct hetero_odds {
	/* Kept by the owner: the blocks that have entered each tier, and how many it holds. */
	u32 entered[HETERO_DELAYS];
	u32 holds[HETERO_DELAYS];

	u64 asked;		/* blocks of fresh reads */
	u32 misses;
	u32 hash_bits;
	struct hetero_probe *probes;
	struct hetero_tally *tallies;
};

int hetero_odds_init(struct hetero_odds *odds, struct hetero_budget *budget);
void hetero_odds_exit(struct hetero_odds *odds, struct hetero_budget *budget);

/*
 * Gives the chances for a miss from block @start up to @end, and watches what follows
 * it.  They are learnt for each zone of the disk and each @context that the owner names.
 */
void hetero_odds_miss(struct hetero_odds *odds, u64 start, u64 end, unsigned int context,
		      struct hetero_chances *chances);

/* Reports a read.  One that is not @fresh would have hit without any reading around. */
void hetero_odds_read(struct hetero_odds *odds, u64 start, u64 end, bool fresh);

#endif
