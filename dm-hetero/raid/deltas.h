/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The changes to the flash map that only the journal has so far.  They are
 * chained by map sector, and the chains of one map block are neighbours, so
 * that both a lookup of a range and a merge find theirs together.  The caller locks.
 */
#ifndef HETERO_RAID_DELTAS_H
#define HETERO_RAID_DELTAS_H

#include "../format/raid.h"

struct raid_delta {
	u64 page;
	struct raid_disk_place place;
	u32 next;
};

struct raid_chain {
	u64 indexes : RAID_SECTOR_PLACES;	/* a bit for each index in a sector that it has */
	u64 first : 64 - RAID_SECTOR_PLACES;
};

struct raid_deltas {
	struct raid_delta *all;		/* number 0 ends a chain */
	struct raid_chain *chains;
	u32 group_bits;			/* a group is the chains of a map block */
	u32 count;
};

static inline u32 raid_map_sector_of(u64 page, u32 *index)
{
	return div_u64_rem(page, RAID_SECTOR_PLACES, index);
}

static inline u32 raid_map_block_of(u64 page)
{
	return div_u64(page, RAID_BLOCK_PLACES);
}

static inline u32 raid_deltas_chains(const struct raid_deltas *d)
{
	return HETERO_BLOCK_SECTORS << d->group_bits;
}

#define raid_for_each_delta(delta, d, chain) \
	for (delta = &(d)->all[(d)->chains[chain].first]; delta != (d)->all; \
	     delta = &(d)->all[delta->next])

size_t raid_deltas_bytes(u32 capacity);
int raid_deltas_init(struct raid_deltas *d, u32 capacity);
void raid_deltas_exit(struct raid_deltas *d);
void raid_deltas_clear(struct raid_deltas *d);

/* The caller keeps within the capacity. */
void raid_deltas_set(struct raid_deltas *d, u64 page, const struct raid_place *place);

/* Brings the places of @count pages, all of one map sector, up to date. */
void raid_deltas_overlay(const struct raid_deltas *d, u64 page, u32 count,
			 struct raid_place *places);

#endif
