/* SPDX-License-Identifier: GPL-2.0 */
/*
 * When the HDD sleeps.  It is stopped from the cleaner's work item, once it has been
 * idle for the timeout and cleaned; it is started by whatever finds its gate closed.
 */
#ifndef HETERO_CACHE_POWER_H
#define HETERO_CACHE_POWER_H

#include <linux/notifier.h>

#include "hdd.h"
#include "spindle.h"

#define HETERO_START_HOURS	25	/* so that any whole day lies within them */

struct hetero_cache;

enum hetero_spin_problem {
	HETERO_SPIN_FINE,
	HETERO_SPIN_SHARED,
	HETERO_SPIN_FAILED,
};

struct hetero_power {
	struct hetero_spindles spindles;
	struct notifier_block system_sleep;
	bool held_for_system_sleep;
	struct mutex motor_lock;	/* serialises stopping and starting */

	/* Under the cache's lock. */
	bool stopped;			/* by us, and not known to have started again */
	bool was_enabled;
	enum hetero_spin_problem problem;
	struct hetero_wake last_wake;
	u64 starts, asleep_s;
	time64_t stopped_at, idle_since, quiet_since;
	unsigned long served, uses, activity;	/* as they were at the last look */
	bool tidied;			/* a pass was asked for since the HDD was last wanted */
	u32 hour;
	u32 starts_in_hour[HETERO_START_HOURS];
};

void hetero_power_init(struct hetero_cache *cache);

/* At resume and suspend.  The second leaves the HDD turning. */
void hetero_power_start(struct hetero_cache *cache);
void hetero_power_stop(struct hetero_cache *cache);

/* One of the cleaner's chores: returns the milliseconds until it wants to run again. */
unsigned int hetero_power_step(struct hetero_cache *cache);

/* Under the lock: appends to the status line. */
unsigned int hetero_power_status(struct hetero_cache *cache, char *result, unsigned int maxlen,
				 unsigned int sz);

#endif
