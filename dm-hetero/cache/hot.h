/* SPDX-License-Identifier: GPL-2.0 */
/*
 * RAM copies of the clean SSD blocks that small reads hit most, which spares those
 * reads the SSD and the checksum.  A slot's data never changes, so a copy is filed
 * by slot and is good until the slot is handed out again.  The placement knows
 * nothing of this.  All calls are made under the cache's lock.
 */
#ifndef HETERO_CACHE_HOT_H
#define HETERO_CACHE_HOT_H

#include <linux/mm_types.h>

struct hetero_hot_entry {
	struct page *page;	/* NULL until it has been read */
	u32 slot;
	u32 ticket:31;		/* of the read that is to bring it; 0 if none is */
	u32 used:1;		/* since it was last challenged */
};

struct hetero_hot {
	struct hetero_hot_entry *entries;
	u32 size, pages;
	u32 misses;
};

/* Empties it too.  A size of 0 frees everything. */
int hetero_hot_resize(struct hetero_hot *hot, u32 blocks);

/*
 * The copy of @slot, with a reference; or NULL, and then *@ticket is not 0 if this
 * read should bring one.
 */
struct page *hetero_hot_get(struct hetero_hot *hot, u32 slot, u32 *ticket);

/* @data has been read from @slot and checked. */
void hetero_hot_bring(struct hetero_hot *hot, u32 slot, u32 ticket, const void *data);

void hetero_hot_forget(struct hetero_hot *hot, const u32 *slots, u32 count);

#endif
