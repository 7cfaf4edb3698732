/* SPDX-License-Identifier: GPL-2.0 */
/* Which blocks were read lately.  It may forget early, and very rarely remembers wrongly. */
#ifndef HETERO_POLICY_HISTORY_H
#define HETERO_POLICY_HISTORY_H

#include "budget.h"

struct hetero_history {
	struct hetero_region *regions;
	u32 hash_bits;
	u32 epoch_blocks;
	u32 epoch_left;		/* blocks */
	u8 epoch;
};

/* It remembers about @blocks, as far as a small part of the budget allows. */
int hetero_history_init(struct hetero_history *history, struct hetero_budget *budget, u64 blocks);
void hetero_history_exit(struct hetero_history *history, struct hetero_budget *budget);

void hetero_history_add(struct hetero_history *history, u64 block, u32 count);

/* A bit for each of the 32 blocks from @block on, lowest first. */
u32 hetero_history_at(const struct hetero_history *history, u64 block);

#endif
