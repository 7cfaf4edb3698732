/* SPDX-License-Identifier: GPL-2.0 */
/* A stopped cache, read from its SSD by the module's own replay. */
#ifndef HETERO_OFFLINE_CACHE_H
#define HETERO_OFFLINE_CACHE_H

#include "cache/replay.h"
#include "system/disk.h"

struct checksum_copy {
	__le32 **patched;	/* by page; set where the journal is ahead of the table */
	__le32 *last;		/* the page read last */
	u32 last_page;
};

struct flash {
	struct disk *disk;
	struct hetero_layout layout;
	struct checksum_copy checksums[HETERO_COPIES];
};

struct cache {
	struct flash ssd[HETERO_SSDS];
	struct hetero_layout replay_layout;
	struct hetero_replay replay;
	struct hetero_budget budget;
	struct hetero_index index;
	struct hetero_pins pins;
	struct hetero_print prints[HETERO_PRINTS];
	bool journal_damaged;	/* the index then is as it was before the damage */
	struct hetero_journal_block *window[HETERO_COPIES];
	u64 window_seq;
	u32 unreadable[HETERO_COPIES];
};

/* Both disks have their superblocks read; @clean may be NULL.  Dies on an impossible layout. */
struct cache *cache_open(struct disk *ssd, struct disk *clean, bool dirty_only);
u64 cache_dirty_sectors(const struct cache *cache);

/* Reads all blocks of @extent into @data, and sets @good for each that matches its checksum. */
void cache_read_extent(struct cache *cache, const struct hetero_extent *extent, u8 *data,
		       bool *good);

/* Whether @hdd has the cache's fingerprint, or would but for dirty data already put there. */
bool cache_matches(struct cache *cache, const struct disk *hdd, u64 *differing_sector);

/* cache-commands.c: each returns the exit status */
int cache_dump(struct cache *cache, bool extents);
int cache_check(struct cache *cache, const struct disk *hdd);
int cache_rescue(struct cache *cache, struct disk *hdd, bool force, bool yes);

#endif
