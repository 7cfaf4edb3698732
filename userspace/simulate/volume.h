/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One simulated volume: the module's placement, driven as the target drives it,
 * with modelled disks in place of I/O.  Time moves from one event to the next.
 */
#ifndef HETERO_SIMULATE_VOLUME_H
#define HETERO_SIMULATE_VOLUME_H

#include "policy/placement.h"
#include "trace.h"

#define MAX_QUEUE_DEPTH	32

enum mode { MODE_WRITEBACK, MODE_WRITETHROUGH, MODE_WRITEAROUND };

/* What all volumes of one simulation have in common. */
struct settings {
	struct hetero_tuning tuning;
	enum mode mode;
	u64 clean_ssd_bytes;
	u64 ram_buffer_bytes;	/* U64_MAX for the target's default */
	u64 hdd_bytes;		/* of each of the trace's volumes, or 0; the HDD grows to fit */
	u64 warm_up;		/* requests */
	u32 queue_depth;
	u32 spin_down_s;
	u32 max_dirty_age_s;
	bool no_pauses;
};

/* What happened after the warm-up. */
struct result {
	const char *policy;
	u64 ssd_bytes;
	u64 read_hits, read_misses;
	u64 hdd_requests, hdd_starts;
	u64 flash_bytes;
	u64 dirty_bytes;	/* at the end */
	double seconds;		/* during which a request was waiting */
	double hdd_busy_seconds, hdd_standby_seconds;
	double hdd_joules;
};

struct volume;

struct volume *volume_create(const struct settings *settings, const struct hetero_policy *policy,
			     u64 ssd_bytes);
void volume_submit(struct volume *volume, const struct request *request);

/* Waits for the last requests, and frees the volume. */
struct result volume_finish(struct volume *volume);

#endif
