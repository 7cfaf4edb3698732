/* SPDX-License-Identifier: GPL-2.0 */
/* The gate through which all I/O to the HDD passes, and what the HDD has yet to flush. */
#ifndef HETERO_CACHE_HDD_H
#define HETERO_CACHE_HDD_H

#include "../common/device.h"

struct hetero_hdd {
	struct hetero_dev dev;
	spinlock_t lock;		/* guards all below; taken in interrupts */
	unsigned int requests;		/* in flight for the volume's users */
	unsigned long last_request;	/* when one last ended */

	/* Writes are numbered as they end. */
	u64 written, flushed;
	u64 written_for_user;		/* the last one that a user's flush must cover */
};

void hetero_hdd_init(struct hetero_hdd *hdd);

/* Sends a bio for a user's request.  At its end, say if it left a write to flush. */
void hetero_hdd_submit(struct hetero_hdd *hdd, struct bio *bio);
void hetero_hdd_end(struct hetero_hdd *hdd, bool wrote);

/* Notes the end of one of the cleaner's writes. */
void hetero_hdd_wrote(struct hetero_hdd *hdd);

/* Whether users have left the HDD alone for @ms. */
bool hetero_hdd_is_idle(struct hetero_hdd *hdd, unsigned int ms);

/* The number of the last write, or of the last that a user made; 0 if that is durable. */
u64 hetero_hdd_unflushed(struct hetero_hdd *hdd, bool for_user);

/* Makes the writes up to number @write durable, with a flush only if they are not. */
int hetero_hdd_flush_to(struct hetero_hdd *hdd, u64 write);

static inline int hetero_hdd_flush(struct hetero_hdd *hdd)
{
	return hetero_hdd_flush_to(hdd, hetero_hdd_unflushed(hdd, false));
}

#endif
