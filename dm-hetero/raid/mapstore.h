/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The blocks of the flash map: mirrored on the members and paged by dm-bufio.
 *
 * dm-bufio only ever holds clean blocks.  It writes a dirty one whenever it
 * likes, and so could catch a sector between its change and its checksum.
 */
#ifndef HETERO_RAID_MAPSTORE_H
#define HETERO_RAID_MAPSTORE_H

#include <linux/dm-bufio.h>
#include <linux/seqlock.h>

#include "members.h"

struct raid_mapstore {
	struct raid_members *members;
	struct dm_bufio_client *clients[RAID_MAX_MEMBERS];

	struct mutex write_lock;	/* keeps a repair from undoing a write; guards the next three */
	struct raid_map_sector *mended, *other;
	bool gave_up;			/* the cache may say lost where a copy knows better */

	struct mutex cache_lock;	/* guards the contents of buffers, and the rest */
	u64 *cached;			/* a ring of addresses, which bounds the cache */
	u32 limit, oldest;
	seqcount_mutex_t contents;	/* for those who read a buffer without that lock */
};

/* Allows for dm-bufio's own record of a block, and ours. */
#define RAID_CACHED_BLOCK_BYTES	(HETERO_BLOCK_SIZE + 256)

int raid_mapstore_init(struct raid_mapstore *s, struct raid_members *members, u32 cache_blocks);
void raid_mapstore_exit(struct raid_mapstore *s);

/* Returns a checked block for dm_bufio_release(), -EIO, or -EWOULDBLOCK unless @may_wait. */
struct dm_buffer *raid_mapstore_get(struct raid_mapstore *s, u32 block, bool may_wait);
void raid_mapstore_prefetch(struct raid_mapstore *s, u32 block);

/* Seals and writes blocks that lie one after the other in @data, without a flush. */
int raid_mapstore_write(struct raid_mapstore *s, const u32 *blocks, u32 count,
			struct raid_map_sector *data);

/* Reads all copies of a block and rewrites those that are wrong or being rebuilt. */
int raid_mapstore_mend(struct raid_mapstore *s, u32 block);

/*
 * The same, but what cannot be read now is given up for good, and the result is
 * durable.  It is copied to @data.
 */
int raid_mapstore_settle(struct raid_mapstore *s, u32 block, struct raid_map_sector *data);

#endif
