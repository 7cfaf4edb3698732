/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Writing dirty data home.  cleaner.c decides when, and runs the other chores that
 * use the HDD in between; writeback.c writes one batch.
 */
#ifndef HETERO_CACHE_CLEANER_H
#define HETERO_CACHE_CLEANER_H

#include <linux/workqueue.h>

#include "../policy/pins.h"
#include "claims.h"
#include "hdd.h"

#define HETERO_BATCH_RANGES	512
#define HETERO_CLEANER_DEPTH	32
/* From a chore: no need to run it again until something changes. */
#define HETERO_NEVER		UINT_MAX

enum hetero_urgency {
	HETERO_REST,
	HETERO_WHEN_IDLE,	/* stop as soon as a user wants the HDD */
	HETERO_TAKE_TURNS,	/* share the HDD evenly */
	HETERO_HURRY,		/* writes are about to find no room */
};

/* One write to the HDD. */
struct hetero_homecoming {
	struct hetero_cache *cache;
	struct hetero_transfer *transfer;
	struct hetero_claim claim;
	bool failed;
};

/* Only the cleaner's work item touches this, but others may read the ranges under the lock. */
struct hetero_writeback {
	struct hetero_range range[HETERO_BATCH_RANGES];
	unsigned int nr_ranges;
	struct hetero_homecoming write[HETERO_CLEANER_DEPTH];
	unsigned long busy;	/* a bit for each write */
	unsigned long ended;	/* the same, set by interrupts under @wait's lock */
	wait_queue_head_t wait;
	bool failed;
};

struct hetero_cleaner {
	struct delayed_work work;
	u64 cursor;		/* where the elevator goes on */
	bool filling, crowded;	/* the two watermarks, with their hysteresis */
	bool starved;		/* somebody is waiting for room */
	bool has_dirty, drained;
	time64_t dirty_since, buffer_flushed;

	bool on_detour;		/* to dirty data that is in the policy's way */

	/* A pass covers the whole disk once, for a drain, for age, or around a sleep. */
	bool in_pass, pass_failed;
	bool pass_yields;	/* it is only tidying up, and gives way to users */
	time64_t pass_began, retry_at;
	struct hetero_range unwritable;

	struct hetero_writeback batch;
};

void hetero_cleaner_init(struct hetero_cleaner *cleaner);

/* Under the lock. */
void hetero_cleaner_poke(struct hetero_cache *cache);
void hetero_cleaner_note_dirty(struct hetero_cache *cache);
void hetero_cleaner_drain(struct hetero_cache *cache);
/* Asks for one pass, before the HDD stops. */
void hetero_cleaner_tidy(struct hetero_cache *cache);
bool hetero_cleaner_is_done(struct hetero_cache *cache);
/* The HDD is about to get newer data for these sectors than the cleaner has. */
void hetero_cleaner_cancel(struct hetero_cache *cache, u64 start, u64 end);

/* Gives the cleaner a moment to make room.  False once @waits, from 0, says it will not. */
bool hetero_cleaner_wait(struct hetero_cache *cache, unsigned int *waits);

/*
 * Cleans one batch: the policy's @lightest extents, or those from the cursor on.
 * Returns false if there were none.
 */
bool hetero_write_back(struct hetero_cache *cache, enum hetero_urgency urgency, bool lightest,
		       enum hetero_wake_reason reason);

#endif
