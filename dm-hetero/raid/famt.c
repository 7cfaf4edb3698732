// SPDX-License-Identifier: GPL-2.0
/* Looks pages up in the flash map, and merges recent changes into its blocks. */
#include <linux/vmalloc.h>

#include "famt.h"

#define PREFETCH_CHAINS	(RAID_MERGE_BLOCKS * HETERO_BLOCK_SECTORS)

static u32 delta_capacity(const struct raid_geometry *g)
{
	return g->journal_records / 2 * RAID_RECORD_CHANGES;
}

size_t raid_famt_bytes(const struct raid_geometry *g)
{
	return 2 * raid_deltas_bytes(delta_capacity(g)) + 2 * BITS_TO_BYTES(g->zones) +
	       (RAID_MERGE_BLOCKS + 2) * HETERO_BLOCK_SIZE;
}

int raid_famt_init(struct raid_famt *f, struct raid_members *members, u32 cache_blocks)
{
	f->g = members->g;
	f->active = &f->tables[0];
	spin_lock_init(&f->lock);
	mutex_init(&f->merge_lock);
	f->written = kvcalloc(BITS_TO_LONGS(f->g->zones), sizeof(long), GFP_KERNEL);
	f->touched = kvcalloc(BITS_TO_LONGS(f->g->zones), sizeof(long), GFP_KERNEL);
	f->staging = vmalloc(RAID_MERGE_BLOCKS * HETERO_BLOCK_SIZE);
	if (!f->written || !f->touched || !f->staging)
		return -ENOMEM;
	return raid_deltas_init(&f->tables[0], delta_capacity(f->g)) ?:
	       raid_deltas_init(&f->tables[1], delta_capacity(f->g)) ?:
	       raid_mapstore_init(&f->store, members, cache_blocks);
}

void raid_famt_exit(struct raid_famt *f)
{
	raid_mapstore_exit(&f->store);
	raid_deltas_exit(&f->tables[0]);
	raid_deltas_exit(&f->tables[1]);
	kvfree(f->written);
	kvfree(f->touched);
	vfree(f->staging);
}

static u32 zone_of(struct raid_famt *f, u64 page)
{
	return raid_map_block_of(page) / f->g->zone_blocks;
}

static struct raid_disk_place *place_in_block(struct raid_map_sector *block, u64 page)
{
	u32 index, sector = raid_map_sector_of(page, &index);

	return &block[sector % HETERO_BLOCK_SECTORS].places[index];
}

static void decode_places(struct raid_map_sector *block, u64 page, u32 count,
			  struct raid_place *places)
{
	const struct raid_disk_place *disk = place_in_block(block, page);
	u32 i;

	for (i = 0; i < count; i++)
		places[i] = raid_place_decode(&disk[i]);
}

static int read_places(struct raid_famt *f, u64 page, u32 count, struct raid_place *places,
		       bool may_wait)
{
	u32 block = raid_map_block_of(page);
	struct dm_buffer *buffer;
	unsigned int seq;

	if (!raid_famt_block_exists(f, block)) {
		memset(places, 0, count * sizeof(*places));
		return 0;
	}
	buffer = raid_mapstore_get(&f->store, block, may_wait);
	if (IS_ERR(buffer))
		return PTR_ERR(buffer);
	do {
		seq = read_seqcount_begin(&f->store.contents);
		decode_places(dm_bufio_get_block_data(buffer), page, count, places);
	} while (read_seqcount_retry(&f->store.contents, seq));
	dm_bufio_release(buffer);
	return 0;
}

bool raid_famt_update(struct raid_famt *f, unsigned int epoch, u64 page, u32 count,
		      struct raid_place *places)
{
	bool current_epoch;

	spin_lock(&f->lock);
	current_epoch = epoch == f->epoch;
	if (f->frozen)
		raid_deltas_overlay(f->frozen, page, count, places);
	raid_deltas_overlay(f->active, page, count, places);
	spin_unlock(&f->lock);
	return current_epoch;
}

int raid_famt_lookup(struct raid_famt *f, u64 page, u32 count, struct raid_place *places,
		     bool may_wait)
{
	unsigned int epoch;
	int err;

	do {
		epoch = raid_famt_epoch(f);
		err = read_places(f, page, count, places, may_wait);
	} while (!err && !raid_famt_update(f, epoch, page, count, places));
	return err;
}

/* Only the loss of a map sector makes such a place. */
static bool is_forgotten(struct raid_place place)
{
	return place.lost && !place.location;
}

static bool any_forgotten(const struct raid_place *places, u32 count)
{
	while (count--)
		if (is_forgotten(places[count]))
			return true;
	return false;
}

int raid_famt_confirm(struct raid_famt *f, u64 page, u32 count, struct raid_place *places)
{
	int err;

	if (!any_forgotten(places, count))
		return 0;
	/* A merge could write back what it had read of the block before. */
	mutex_lock(&f->merge_lock);
	err = raid_mapstore_settle(&f->store, raid_map_block_of(page), f->staging);
	if (!err) {
		decode_places(f->staging, page, count, places);
		raid_famt_update(f, raid_famt_epoch(f), page, count, places);
	}
	mutex_unlock(&f->merge_lock);
	return err;
}

void raid_famt_prefetch(struct raid_famt *f, u64 page)
{
	u32 block = raid_map_block_of(page);

	if (raid_famt_block_exists(f, block))
		raid_mapstore_prefetch(&f->store, block);
}

u64 raid_famt_skip_unwritten(struct raid_famt *f, u64 page)
{
	u64 zone = find_next_bit(f->touched, f->g->zones, zone_of(f, page));

	return max(page, zone * f->g->zone_blocks * RAID_BLOCK_PLACES);
}

void raid_famt_set(struct raid_famt *f, u64 page, const struct raid_place *place)
{
	spin_lock(&f->lock);
	__set_bit(zone_of(f, page), f->touched);
	raid_deltas_set(f->active, page, place);
	spin_unlock(&f->lock);
}

void raid_famt_freeze(struct raid_famt *f)
{
	struct raid_deltas *next = &f->tables[f->active == &f->tables[0]];

	raid_deltas_clear(next);
	WRITE_ONCE(f->merged_chains, 0);
	spin_lock(&f->lock);
	f->frozen = f->active;
	f->active = next;
	spin_unlock(&f->lock);
}

void raid_famt_thaw(struct raid_famt *f)
{
	spin_lock(&f->lock);
	f->frozen = NULL;
	/* Pairs with raid_famt_epoch(). */
	smp_store_release(&f->epoch, f->epoch + 1);
	spin_unlock(&f->lock);
}

u32 raid_famt_progress(struct raid_famt *f, u32 whole)
{
	return div_u64((u64)whole * READ_ONCE(f->merged_chains), raid_deltas_chains(f->tables));
}

static int write_staged(struct raid_famt *f)
{
	int err = raid_mapstore_write(&f->store, f->staged, f->nr_staged, f->staging);
	u32 i;

	/* A zone of one block comes into being with its first contents. */
	for (i = 0; i < f->nr_staged && !err && f->g->zone_blocks == 1; i++)
		set_bit(f->staged[i], f->written);
	f->nr_staged = 0;
	wake_up_all(&f->store.members->progress);
	return err;
}

/* Gives the block a zeroed place in the staging area. */
static struct raid_map_sector *stage_empty(struct raid_famt *f, u32 block)
{
	if (f->nr_staged == RAID_MERGE_BLOCKS && write_staged(f))
		return NULL;
	f->staged[f->nr_staged] = block;
	return memset(f->staging + hetero_sector_of(f->nr_staged++), 0, HETERO_BLOCK_SIZE);
}

static struct raid_map_sector *find_staged(struct raid_famt *f, u32 block)
{
	u32 i = f->nr_staged;

	while (i--)
		if (f->staged[i] == block)
			return f->staging + hetero_sector_of(i);
	return NULL;
}

/* Lookups take the zone for empty until all its blocks are written. */
static int write_zone(struct raid_famt *f, u32 zone)
{
	u32 block = zone * f->g->zone_blocks;
	u32 end = min(block + f->g->zone_blocks, f->g->map_blocks);

	for (; block < end; block++)
		if (!stage_empty(f, block))
			return -EIO;
	if (write_staged(f))
		return -EIO;
	set_bit(zone, f->written);
	return 0;
}

/* The merge overwrites every copy, so sectors that were unreadable get a last chance. */
static int load_block(struct raid_famt *f, u32 block, struct raid_map_sector *data)
{
	struct dm_buffer *buffer = raid_mapstore_get(&f->store, block, true);
	unsigned int seq, i;

	if (IS_ERR(buffer))
		return PTR_ERR(buffer);
	do {
		seq = read_seqcount_begin(&f->store.contents);
		memcpy(data, dm_bufio_get_block_data(buffer), HETERO_BLOCK_SIZE);
	} while (read_seqcount_retry(&f->store.contents, seq));
	dm_bufio_release(buffer);
	/* A sector that was given up since its last merge is forgotten as a whole. */
	for (i = 0; i < HETERO_BLOCK_SECTORS; i++)
		if (is_forgotten(raid_place_decode(data[i].places)))
			return raid_mapstore_settle(&f->store, block, data);
	return 0;
}

static struct raid_map_sector *stage(struct raid_famt *f, u32 block)
{
	struct raid_map_sector *data = find_staged(f, block);

	if (data)
		return data;
	if (!raid_famt_block_exists(f, block) && f->g->zone_blocks > 1 &&
	    write_zone(f, block / f->g->zone_blocks))
		return NULL;
	data = stage_empty(f, block);
	if (!data || !raid_famt_block_exists(f, block))
		return data;
	return load_block(f, block, data) ? NULL : data;
}

static void prefetch_chains(struct raid_famt *f, u32 chain)
{
	u32 end = min(chain + PREFETCH_CHAINS, raid_deltas_chains(f->frozen)), last = U32_MAX;
	const struct raid_delta *delta;

	for (; chain < end; chain++) {
		raid_for_each_delta(delta, f->frozen, chain) {
			if (raid_map_block_of(delta->page) != last)
				raid_famt_prefetch(f, delta->page);
			last = raid_map_block_of(delta->page);
		}
	}
}

/*
 * Blocks are overwritten in place.  A power cut leaves each sector old or new,
 * and recovery replays the same changes over either.
 */
static int merge(struct raid_famt *f)
{
	const struct raid_delta *delta;
	u32 chain;

	for (chain = 0; chain < raid_deltas_chains(f->frozen); chain++) {
		if (chain % PREFETCH_CHAINS == 0) {
			prefetch_chains(f, chain);
			cond_resched();
		}
		raid_for_each_delta(delta, f->frozen, chain) {
			struct raid_map_sector *block = stage(f, raid_map_block_of(delta->page));

			if (!block)
				return -EIO;
			*place_in_block(block, delta->page) = delta->place;
		}
		WRITE_ONCE(f->merged_chains, chain);
	}
	return write_staged(f);
}

int raid_famt_merge(struct raid_famt *f)
{
	int err;

	mutex_lock(&f->merge_lock);
	err = merge(f);
	mutex_unlock(&f->merge_lock);
	return err;
}

void raid_famt_load_zones(struct raid_famt *f, const u8 *bits)
{
	u32 zone;

	for (zone = 0; zone < f->g->zones; zone++)
		if (bits[zone / 8] & BIT(zone % 8))
			__set_bit(zone, f->written);
	bitmap_copy(f->touched, f->written, f->g->zones);
}

void raid_famt_save_zones(struct raid_famt *f, u8 *bits)
{
	unsigned int zone;

	for_each_set_bit(zone, f->written, f->g->zones)
		bits[zone / 8] |= BIT(zone % 8);
}
