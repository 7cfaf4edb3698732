/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An SSD's table of data checksums, one for each slot, paged by dm-bufio.  The
 * entry of a slot is set before the slot is mapped, so its page may reach the SSD
 * at any time.  Until the table is synced, the journal has the entry too.
 *
 * An entry needs no checksum of its own: a wrong one fails against its data, and
 * the other copy of the table is asked.  Only _peek() is safe in a map function.
 */
#ifndef HETERO_CACHE_CHECKSUMS_H
#define HETERO_CACHE_CHECKSUMS_H

#include <linux/mutex.h>
#include <linux/xarray.h>

#include "../common/device.h"
#include "../format/cache.h"

struct hetero_checksums {
	/* A client each, so that one copy is written, and may fail, without the other. */
	struct dm_bufio_client *bufio[HETERO_COPIES];
	u32 start, pages;		/* of one copy */
	bool read_only;
	struct xarray patched;		/* if read-only: pages as the journal amended them */

	/* dm-bufio has one limit for all its users, so ours is kept here. */
	unsigned long *resident;
	atomic_t nr_resident;
	u32 max_resident;
	unsigned long *dirty;		/* pages of one copy that were set since the last write */
	atomic_t nr_dirty;
	struct mutex trim_lock;		/* guards these two */
	u32 hand;
	bool write_failed[HETERO_COPIES];	/* since the last sync */
};

/* Call _exit() after a failure too. */
int hetero_checksums_init(struct hetero_checksums *table, struct hetero_dev *dev,
			  const struct hetero_layout *layout, bool read_only);
void hetero_checksums_exit(struct hetero_checksums *table);

/* Gets entries only if they are in memory. */
bool hetero_checksums_peek(struct hetero_checksums *table, u32 slot, u32 count, u32 *crcs);

int hetero_checksums_get(struct hetero_checksums *table, unsigned int copy, u32 slot, u32 count,
			 u32 *crcs);
int hetero_checksums_set(struct hetero_checksums *table, u32 slot, u32 count, const __le32 *crcs);

/* Starts to read the pages that _set() will need. */
void hetero_checksums_prefetch(struct hetero_checksums *table, u32 slot, u32 count);

/* Makes all that was set durable, in at least one copy. */
int hetero_checksums_sync(struct hetero_checksums *table);

#endif
