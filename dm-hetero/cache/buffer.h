/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The pages of the RAM buffer.  Dirty data here is a volatile write cache: a flush
 * sends all of it to the SSD, and FUA writes pass it by.
 */
#ifndef HETERO_CACHE_BUFFER_H
#define HETERO_CACHE_BUFFER_H

#include "transfer.h"

struct hetero_buffer {
	struct page **pages;		/* by slot; never changed while they are here */
	u32 nr_slots;
	unsigned int flushers;		/* while there are any, it takes no writes */
	struct mutex destage_lock;	/* one batch at a time */
	struct work_struct shed_work, flush_work;
};

void hetero_buffer_init(struct hetero_buffer *buffer);
void hetero_buffer_empty(struct hetero_buffer *buffer);

/* These five under the lock. */
int hetero_buffer_resize(struct hetero_cache *cache, u32 blocks);
bool hetero_buffer_insert(struct hetero_transfer *transfer, const struct hetero_arrival *arrival);
void hetero_buffer_freed(struct hetero_placement *placement, u32 slot, u32 count);
/* Lends the pages from @slot on to the places of @transfer from @first to its last. */
void hetero_buffer_lend(struct hetero_transfer *transfer, unsigned int first, u32 slot);
/* Starts on whatever ought to leave the buffer. */
void hetero_buffer_poke(struct hetero_cache *cache);

/* Writes all dirty data to the SSD, or to the HDD where the SSD will not take it. */
int hetero_buffer_flush(struct hetero_cache *cache);

#endif
