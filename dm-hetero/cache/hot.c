// SPDX-License-Identifier: GPL-2.0
/* A direct-mapped table of copies, in which the often read win by being sampled more often. */
#include <linux/mm.h>
#include <linux/slab.h>

#include "../policy/budget.h"
#include "hot.h"

/* One miss in this many may take over an entry.  It is prime, so as to suit any stride. */
#define SAMPLING	13

static struct hetero_hot_entry *entry_for(struct hetero_hot *hot, u32 slot)
{
	return &hot->entries[slot % hot->size];
}

static void vacate(struct hetero_hot *hot, struct hetero_hot_entry *entry)
{
	if (entry->page) {
		put_page(entry->page);
		hot->pages--;
	}
	*entry = (struct hetero_hot_entry){};
}

int hetero_hot_resize(struct hetero_hot *hot, u32 blocks)
{
	struct hetero_hot_entry *entries = NULL;

	if (blocks == hot->size)
		return 0;
	if (blocks) {
		entries = kvcalloc(blocks, sizeof(*entries), HETERO_GFP_OPTIONAL);
		if (!entries)
			return -ENOMEM;
	}
	while (hot->size)
		vacate(hot, &hot->entries[--hot->size]);
	kvfree(hot->entries);
	hot->entries = entries;
	hot->size = blocks;
	return 0;
}

struct page *hetero_hot_get(struct hetero_hot *hot, u32 slot, u32 *ticket)
{
	struct hetero_hot_entry *entry;

	if (!hot->size)
		return NULL;
	entry = entry_for(hot, slot);
	if (entry->page && entry->slot == slot) {
		entry->used = true;
		get_page(entry->page);
		return entry->page;
	}
	if (++hot->misses % SAMPLING)
		return NULL;

	if (entry->used) {
		entry->used = false;
	} else {
		vacate(hot, entry);
		entry->slot = slot;
		entry->ticket = hot->misses;
		*ticket = entry->ticket;
	}
	return NULL;
}

void hetero_hot_bring(struct hetero_hot *hot, u32 slot, u32 ticket, const void *data)
{
	struct hetero_hot_entry *entry = hot->size ? entry_for(hot, slot) : NULL;

	if (!entry || entry->slot != slot || entry->ticket != ticket)
		return;
	entry->ticket = 0;
	entry->page = alloc_page(GFP_NOWAIT | __GFP_NOMEMALLOC | __GFP_NOWARN);
	if (entry->page) {
		memcpy(page_address(entry->page), data, PAGE_SIZE);
		hot->pages++;
	}
}

void hetero_hot_forget(struct hetero_hot *hot, const u32 *slots, u32 count)
{
	for (; hot->size && count; count--, slots++)
		if (entry_for(hot, *slots)->slot == *slots)
			vacate(hot, entry_for(hot, *slots));
}
