/* SPDX-License-Identifier: GPL-2.0 */
/* Turns the chances of a miss into microseconds of HDD time, and so into what to fetch. */
#ifndef HETERO_POLICY_WINDOW_H
#define HETERO_POLICY_WINDOW_H

#include "odds.h"

/* Only their ratios matter, and those differ little from one HDD to the next. */
#define HETERO_SEEK_US		7000
#define HETERO_TRANSFER_US	23	/* for a block */
/* Writing a block to flash has to save this much, which is 15 s for a GiB. */
#define HETERO_WEAR_US		56

struct hetero_window {
	u32 blocks[HETERO_SIDES];	/* to fetch beside the miss */
	bool spills;			/* they are worth keeping longer than the buffer can */
};

/* At most @room blocks in all.  One that goes to the SSD costs @flash_us. */
struct hetero_window hetero_choose_window(const struct hetero_chances *chances, u32 room,
					  u32 flash_us);

/* The microseconds that keeping each of the miss's own @blocks can be expected to save. */
u32 hetero_repeat_worth(const struct hetero_chances *chances, u32 blocks);

#endif
