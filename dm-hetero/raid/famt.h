/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The flash map (the paper's FAMT): the place of each page of the volume.
 *
 * It is the blocks on the members, overlaid by the frozen deltas, overlaid by
 * the active deltas.  A checkpoint freezes the active ones and merges them
 * into the blocks, while new changes gather in the other table.
 */
#ifndef HETERO_RAID_FAMT_H
#define HETERO_RAID_FAMT_H

#include "deltas.h"
#include "mapstore.h"

#define RAID_MERGE_BLOCKS	64

struct raid_famt {
	struct raid_mapstore store;
	const struct raid_geometry *g;
	unsigned long *written;		/* zones whose blocks have been initialised */
	unsigned long *touched;		/* those, and the zones that have deltas */

	spinlock_t lock;		/* guards the next four */
	struct raid_deltas tables[2];
	struct raid_deltas *active;
	struct raid_deltas *frozen;	/* NULL between checkpoints */
	unsigned int epoch;		/* rises when frozen deltas are dropped */

	struct mutex merge_lock;	/* guards the rest, and is held for a whole merge */
	u32 merged_chains;
	u32 nr_staged;
	u32 staged[RAID_MERGE_BLOCKS];
	struct raid_map_sector *staging;
};

size_t raid_famt_bytes(const struct raid_geometry *g);
int raid_famt_init(struct raid_famt *f, struct raid_members *members, u32 cache_blocks);
void raid_famt_exit(struct raid_famt *f);

/* How many of @count pages lie in the same map sector as the first. */
static inline u32 raid_famt_span(u64 page, u64 count)
{
	u32 index;

	raid_map_sector_of(page, &index);
	return min_t(u64, count, RAID_SECTOR_PLACES - index);
}

/* Looks up a span.  Fails with -EIO, or with -EWOULDBLOCK unless @may_wait. */
int raid_famt_lookup(struct raid_famt *f, u64 page, u32 count, struct raid_place *places,
		     bool may_wait);
void raid_famt_prefetch(struct raid_famt *f, u64 page);

/*
 * A lookup reports the pages of an unreadable map sector as lost, but the sector
 * may read again.  Before their room is reused, this makes the result of such a
 * lookup final: it finds their places after all, or durably gives them up.
 */
int raid_famt_confirm(struct raid_famt *f, u64 page, u32 count, struct raid_place *places);

static inline unsigned int raid_famt_epoch(struct raid_famt *f)
{
	/* Pairs with raid_famt_thaw(): the blocks have all that was merged before. */
	return smp_load_acquire(&f->epoch);
}

/* Brings places looked up in @epoch up to date without the blocks.  Fails if it has passed. */
bool raid_famt_update(struct raid_famt *f, unsigned int epoch, u64 page, u32 count,
		      struct raid_place *places);

/* Skips the pages from @page on that have surely never been written. */
u64 raid_famt_skip_unwritten(struct raid_famt *f, u64 page);

static inline bool raid_famt_block_exists(struct raid_famt *f, u32 block)
{
	return test_bit(block / f->g->zone_blocks, f->written);
}

/* There is room for the changes of half the journal between two freezes. */
void raid_famt_set(struct raid_famt *f, u64 page, const struct raid_place *place);

/* Only changes that are durable in the journal may be frozen. */
void raid_famt_freeze(struct raid_famt *f);
int raid_famt_merge(struct raid_famt *f);
void raid_famt_thaw(struct raid_famt *f);

/* The share of @whole that matches the merge's progress. */
u32 raid_famt_progress(struct raid_famt *f, u32 whole);

void raid_famt_load_zones(struct raid_famt *f, const u8 *bits);
void raid_famt_save_zones(struct raid_famt *f, u8 *bits);

#endif
