/* SPDX-License-Identifier: GPL-2.0 */
/* The modelled disks: a 7200 rpm HDD and a SATA SSD, timed as in tests/disks/. */
#ifndef HETERO_SIMULATE_DISKS_H
#define HETERO_SIMULATE_DISKS_H

#include "trace.h"

#define NEVER		U64_MAX
#define HDD_QUEUE	32
#define SSD_CHANNELS	8

struct hdd_command {
	u64 start, end;
	u64 queued_ns;
};

/* Its time is either active, standby, starting or idle. */
struct hdd_usage {
	u64 requests, starts;
	u64 active_ns, standby_ns;
};

struct hdd {
	u64 sectors;		/* the full stroke; it grows to hold every command */
	u64 spin_down_ns;	/* 0 is never */
	u64 head;
	u64 idle_since_ns;
	struct hdd_command *waiting[HDD_QUEUE];	/* oldest first */
	unsigned int nr_waiting;
	struct hdd_command *current;
	u64 done_ns;		/* of @current, or NEVER */
	struct hdd_usage usage;
};

struct ssd {
	u64 channel_ns[SSD_CHANNELS];	/* when each is free, as is the link */
	u64 link_ns;
	unsigned int next_channel;
};

/* At most HDD_QUEUE commands may be unfinished. */
void hdd_submit(struct hdd *hdd, struct hdd_command *command, u64 now_ns);

/* Returns the command that ends at hdd->done_ns, and starts the nearest one. */
struct hdd_command *hdd_complete(struct hdd *hdd);

static inline bool hdd_is_asleep(const struct hdd *hdd, u64 now_ns)
{
	return hdd->spin_down_ns && !hdd->current && now_ns > hdd->idle_since_ns + hdd->spin_down_ns;
}

/* The usage so far, with the standby that is under way. */
struct hdd_usage hdd_usage(const struct hdd *hdd, u64 now_ns);
double hdd_joules(const struct hdd_usage *usage, u64 elapsed_ns);

/* Returns when the command will be done. */
u64 ssd_submit(struct ssd *ssd, enum operation operation, u64 sectors, u64 now_ns);

#endif
