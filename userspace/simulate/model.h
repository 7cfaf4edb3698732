/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of a simulated volume share among themselves. */
#ifndef HETERO_SIMULATE_MODEL_H
#define HETERO_SIMULATE_MODEL_H

#include "disks.h"
#include "volume.h"

/* One of the requests that the application keeps in flight. */
struct caller {
	unsigned int commands;	/* of the HDD that it waits for */
	u64 done_ns;		/* when the rest of its work ends */
	/* A read goes piece by piece. */
	struct hetero_request read;
	u64 read_end;
	bool missed;
};

struct transfer {
	struct hdd_command command;
	enum { TRANSFER_FETCH, TRANSFER_WRITE, TRANSFER_CLEAN } purpose;
	u32 callers;		/* a bit for each that waits */
	u32 readers;		/* those of them that will then look in the cache again */
	unsigned int nr_arrivals;
	struct hetero_arrival arrivals[3];
};

struct cleaner {
	u64 cursor;
	unsigned int writes;	/* in flight */
	u64 dirty_since_ns;	/* NEVER while all is clean */
	u64 turn_ends_ns;	/* 0 between turns */
	u64 rests_until_ns;
	u64 last_user_ns;	/* when the HDD last finished something for a user */
	bool filling, crowded, on_detour;
	bool in_pass;		/* over all dirty data, because some is too old */
	u64 pass_began_ns;
};

struct volume {
	struct hetero_placement placement;
	const struct settings *settings;
	u64 now_ns;
	u64 requests;

	struct hdd hdd;
	struct ssd ssd;
	struct transfer transfers[HDD_QUEUE];
	u32 busy_transfers;	/* a bit for each */
	struct caller callers[MAX_QUEUE_DEPTH];
	struct cleaner cleaner;
	u32 journal_bytes;	/* not yet committed */

	struct result result;
	u64 measured_from_ns;
	u64 paused_ns;
	struct hdd_usage warm_up_usage;
};

/* Events (volume.c) */

/* Lets time pass until @request can be issued. */
struct caller *await_turn(struct volume *volume, const struct request *request);

/* Queues a command at the HDD, which may take time.  @caller may be NULL. */
struct transfer *start_transfer(struct volume *volume, int purpose, u64 start, u64 end,
				struct caller *caller);
void wait_for_transfer(struct volume *volume, struct transfer *transfer, struct caller *caller);

/* Requests (requests.c) */

void serve(struct volume *volume, const struct request *request, struct caller *caller);
void continue_read(struct volume *volume, struct caller *caller);

/* The tiers (tiers.c).  A @caller waits for the SSD; it may be NULL. */

extern const struct hetero_observer journal_observer;

void use_ssd(struct volume *volume, enum operation operation, u64 sectors, struct caller *caller);
bool keep(struct volume *volume, const struct hetero_arrival *arrival, struct caller *caller);
void drop(struct volume *volume, u64 start, u64 end);
void tidy_buffer(struct volume *volume, bool flush, struct caller *caller);
void note_record(struct volume *volume, u32 checksums);
void commit(struct volume *volume, struct caller *caller);

/* The cleaner (cleaner.c) */

/* When it next has work to start, or NEVER. */
u64 cleaner_due_ns(struct volume *volume);
void cleaner_work(struct volume *volume);
void cleaner_written(struct volume *volume, u64 start, u64 end);

#endif
