/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The gate through which all I/O to the HDD passes, and what the HDD has yet to
 * flush.  The gate closes only while nothing passes, and the HDD is flushed before
 * it stops, so a flush alone never has to open it.
 */
#ifndef HETERO_CACHE_HDD_H
#define HETERO_CACHE_HDD_H

#include <linux/bio.h>

#include "../common/device.h"

enum hetero_wake_reason {
	HETERO_WAKE_NONE,
	HETERO_WAKE_READ,
	HETERO_WAKE_WRITE,
	HETERO_WAKE_DIRTY_LIMIT,
	HETERO_WAKE_DIRTY_AGE,
	HETERO_WAKE_DRAIN,
	HETERO_WAKE_PRELOAD,
	HETERO_WAKE_OTHER_USER,
	HETERO_WAKE_SUSPEND,
	HETERO_WAKE_OPTION,
};

struct hetero_wake {
	enum hetero_wake_reason reason;
	u64 sector;
};

struct hetero_hdd {
	struct hetero_dev dev;
	struct workqueue_struct *wake_wq;
	struct work_struct wake_work;	/* starts the disk and opens the gate */
	wait_queue_head_t opened;
	struct mutex flush_lock;	/* so that no flush succeeds beside one that fails */

	spinlock_t lock;		/* guards all below; taken in interrupts */
	unsigned int requests;		/* in flight for the volume's users */
	unsigned int chores;		/* between hetero_hdd_get() and _put() */
	unsigned long last_request;	/* when one last ended */
	unsigned long served;		/* requests so far */
	unsigned long uses;		/* the same with chores and flushes */
	bool closed;
	struct hetero_wake wake;	/* who first found the gate closed */
	struct bio_list waiting;

	/* Writes are numbered as they end. */
	u64 written, flushed;
	u64 written_for_user;		/* the last one that a user's flush must cover */

	/* A disk may report lost writes to just one flush, so everybody must hear of it. */
	unsigned int failed_flushes;
	bool user_must_know;
};

void hetero_hdd_init(struct hetero_hdd *hdd, work_func_t wake);

/* Sends a bio for a user's request.  At its end, say if the user's flush must cover it. */
void hetero_hdd_submit(struct hetero_hdd *hdd, struct bio *bio);
void hetero_hdd_end(struct hetero_hdd *hdd, bool needs_flush);

/* Waits until the gate is open, and keeps it so. */
void hetero_hdd_get(struct hetero_hdd *hdd, enum hetero_wake_reason reason, u64 sector);
void hetero_hdd_put(struct hetero_hdd *hdd);

/* Closes the gate unless it is in use, or has been since @hdd->served was @served. */
bool hetero_hdd_close(struct hetero_hdd *hdd, unsigned long served);

/* Why the gate should open; the reason is HETERO_WAKE_NONE if it need not. */
struct hetero_wake hetero_hdd_wanted(struct hetero_hdd *hdd);
void hetero_hdd_open(struct hetero_hdd *hdd);

/* Notes the end of a write that no user's flush must cover.  From any context. */
void hetero_hdd_wrote(struct hetero_hdd *hdd);

/* Whether users have left the HDD alone for @ms. */
bool hetero_hdd_is_idle(struct hetero_hdd *hdd, unsigned int ms);

/* The number of the last write, or of the last that a user made; 0 if that is durable. */
u64 hetero_hdd_unflushed(struct hetero_hdd *hdd, bool for_user);

/* Makes the writes up to number @write durable, with a flush only if they are not. */
int hetero_hdd_flush_to(struct hetero_hdd *hdd, u64 write);

/* Makes all writes durable; fails too if any flush has since the count was @failed_flushes. */
int hetero_hdd_flush_since(struct hetero_hdd *hdd, unsigned int failed_flushes);

/* For a user's flush.  It also fails if another's flush has failed the user's writes. */
bool hetero_hdd_owes_user(struct hetero_hdd *hdd);
int hetero_hdd_flush_for_user(struct hetero_hdd *hdd);

static inline unsigned int hetero_hdd_failed_flushes(struct hetero_hdd *hdd)
{
	return READ_ONCE(hdd->failed_flushes);
}

static inline int hetero_hdd_flush(struct hetero_hdd *hdd)
{
	return hetero_hdd_flush_to(hdd, hetero_hdd_unflushed(hdd, false));
}

#endif
