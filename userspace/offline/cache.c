// SPDX-License-Identifier: GPL-2.0
/* Replays a cache's journal, and reads its data against its checksums.  Writes nothing. */
#include "cache.h"

#define WINDOW_BLOCKS	HETERO_JOURNAL_UNIT

static void read_window(struct cache *cache, u64 seq)
{
	const struct flash *ssd = &cache->ssd[HETERO_MAIN_SSD];
	unsigned int copy, i;

	cache->window_seq = seq;
	for (copy = 0; copy < HETERO_COPIES; copy++) {
		u64 place = hetero_journal_place(&ssd->layout, copy, seq);

		cache->unreadable[copy] = 0;
		if (disk_read(ssd->disk, place, WINDOW_BLOCKS, cache->window[copy]))
			continue;
		for (i = 0; i < WINDOW_BLOCKS; i++)
			if (!disk_read(ssd->disk, place + i, 1, &cache->window[copy][i]))
				cache->unreadable[copy] |= BIT(i);
	}
}

static const struct hetero_journal_block *read_block(struct hetero_replay *replay, unsigned int copy,
						     u64 seq)
{
	struct cache *cache = container_of(replay, struct cache, replay);

	if (cache->window_seq != round_down(seq, WINDOW_BLOCKS))
		read_window(cache, round_down(seq, WINDOW_BLOCKS));
	if (cache->unreadable[copy] & BIT(seq % WINDOW_BLOCKS))
		return NULL;
	return &cache->window[copy][seq % WINDOW_BLOCKS];
}

/* A page that cannot be read vouches for nothing but what the journal adds to it. */
static __le32 *checksum_of(struct flash *ssd, unsigned int number, u32 slot, bool patch)
{
	struct checksum_copy *copy = &ssd->checksums[number];
	u32 page = slot / HETERO_CRCS_PER_BLOCK;

	if (!copy->patched[page] && copy->last_page != page) {
		if (!disk_read(ssd->disk, ssd->layout.checksums_start +
			       number * ssd->layout.checksum_blocks + page, 1, copy->last))
			memset(copy->last, 0, HETERO_BLOCK_SIZE);
		copy->last_page = page;
	}
	if (!copy->patched[page] && patch)
		copy->patched[page] = memcpy(alloc_blocks(1), copy->last, HETERO_BLOCK_SIZE);
	return (copy->patched[page] ?: copy->last) + slot % HETERO_CRCS_PER_BLOCK;
}

static void patch_checksums(struct cache *cache, const struct hetero_journal_block *block)
{
	struct hetero_record record;
	u32 offset = 0, i;

	while (hetero_journal_next(block, &offset, &record) > 0) {
		struct flash *ssd = &cache->ssd[hetero_slot_ssd(record.slot)];
		u32 first = hetero_slot_number(record.slot);

		if (record.type != HETERO_RECORD_MAP)
			continue;
		for (i = 0; i < hetero_blocks_spanned(record.start, record.end); i++)
			if (first + i < ssd->layout.slots)
				*checksum_of(ssd, 0, first + i, true) = record.crcs[i];
	}
}

/* Unlike the module, this looks into a retired SSD too. */
static void open_flash(struct flash *ssd, struct disk *disk)
{
	struct hetero_super super = disk->super;
	struct hetero_cache_body *body = (void *)super.body;
	const char *problem;
	unsigned int copy;

	body->flags &= cpu_to_le32(~HETERO_CACHE_RETIRED);
	problem = hetero_layout_decode(&ssd->layout, &super, hetero_block_of(disk->sectors));
	if (problem)
		die("%s: %s", disk->path, problem);
	ssd->layout.flags = disk_cache_flags(disk);
	ssd->disk = disk;
	for (copy = 0; copy < HETERO_COPIES; copy++)
		ssd->checksums[copy] = (struct checksum_copy){
			xcalloc(ssd->layout.checksum_blocks, sizeof(__le32 *)), alloc_blocks(1), U32_MAX,
		};
}

static void replay_journal(struct cache *cache)
{
	u32 *flags = &cache->ssd[HETERO_MAIN_SSD].layout.flags;
	struct hetero_replay *replay = &cache->replay;
	unsigned int bad, unreadable;
	u64 seq;
	int r;

	*replay = (struct hetero_replay){
		.layout = &cache->replay_layout,
		.uuid = cache->ssd[HETERO_MAIN_SSD].disk->super.uuid,
		.clean_ssd_slots = cache->ssd[HETERO_CLEAN_SSD].layout.slots,
		.index = &cache->index,
		.pins = &cache->pins,
		.prints = cache->prints,
		.read = read_block,
	};
	r = hetero_replay_run(replay);
	if (r == -ENOMEM)
		die("out of memory for the cache's index");
	cache->journal_damaged = r;
	/* No start follows a retirement, so that flag shows that the others are current. */
	if ((r == -ESTALE || hetero_replay_outdates_layout(replay)) && !(*flags & HETERO_CACHE_RETIRED))
		*flags &= ~HETERO_CACHE_STOPPED_CLEAN;
	for (seq = cache->replay_layout.checksums_seq; seq < replay->head_seq; seq++) {
		const struct hetero_journal_block *block = hetero_replay_block(replay, 0, seq, &bad,
									       &unreadable);

		if (block)
			patch_checksums(cache, block);
	}
}

struct cache *cache_open(struct disk *ssd, struct disk *clean, bool dirty_only)
{
	struct cache *cache = xcalloc(1, sizeof(*cache));
	struct hetero_layout *layout = &cache->replay_layout;
	unsigned int copy;

	open_flash(&cache->ssd[HETERO_MAIN_SSD], ssd);
	if (clean)
		open_flash(&cache->ssd[HETERO_CLEAN_SSD], clean);
	*layout = cache->ssd[HETERO_MAIN_SSD].layout;
	if (dirty_only)
		layout->forget_seq[HETERO_MAIN_SSD] = U64_MAX;
	if (dirty_only || !layout->clean_ssd_token ||
	    layout->clean_ssd_token != cache->ssd[HETERO_CLEAN_SSD].layout.clean_ssd_token)
		layout->forget_seq[HETERO_CLEAN_SSD] = U64_MAX;
	for (copy = 0; copy < HETERO_COPIES; copy++)
		cache->window[copy] = alloc_blocks(WINDOW_BLOCKS);
	cache->window_seq = U64_MAX;
	cache->budget.limit = U64_MAX;
	hetero_index_init(&cache->index, &cache->budget, layout->max_extents);
	replay_journal(cache);
	return cache;
}

u64 cache_dirty_sectors(const struct cache *cache)
{
	return cache->index.size[HETERO_QUEUE_DIRTY].sectors;
}

void cache_read_extent(struct cache *cache, const struct hetero_extent *extent, u8 *data,
		       bool *good)
{
	struct flash *ssd = &cache->ssd[hetero_slot_ssd(extent->slot)];
	u32 slot = hetero_slot_number(extent->slot), count = hetero_extent_blocks(extent), i;
	u64 place = (u64)ssd->layout.data_start + slot;
	bool whole = disk_read(ssd->disk, place, count, data);

	for (i = 0; i < count; i++, data += HETERO_BLOCK_SIZE) {
		__le32 crc;

		good[i] = whole || disk_read(ssd->disk, place + i, 1, data);
		crc = cpu_to_le32(hetero_block_crc(hetero_block_of(hetero_extent_start(extent)) + i,
						   data));
		good[i] = good[i] && (crc == *checksum_of(ssd, 0, slot + i, false) ||
				      crc == *checksum_of(ssd, 1, slot + i, false));
	}
}

/* Whether the 4 KiB at @start have dirty sectors, and @found holds every one that is sound. */
static bool was_rescued(struct cache *cache, u64 start, const u8 *found)
{
	u64 cursor = start, end = start + HETERO_BLOCK_SECTORS, sector;
	u8 *data = alloc_blocks(HETERO_MAX_EXTENT_BLOCKS);
	bool good[HETERO_MAX_EXTENT_BLOCKS], any = false, all = true;
	struct hetero_extent *extent;

	hetero_for_each_dirty(extent, &cache->index, cursor, end) {
		u64 base = round_down(hetero_extent_start(extent), HETERO_BLOCK_SECTORS);

		cache_read_extent(cache, extent, data, good);
		for (sector = max(start, hetero_extent_start(extent)); sector < min(end, cursor);
		     sector++) {
			if (!good[hetero_block_of(sector - base)])
				continue;
			any = true;
			all &= !memcmp(data + (sector - base) * SECTOR_SIZE,
				       found + (sector - start) * SECTOR_SIZE, SECTOR_SIZE);
		}
	}
	free(data);
	return any && all;
}

/* As in the module, a place that cannot be read is passed over, unless all are. */
bool cache_matches(struct cache *cache, const struct disk *hdd, u64 *differing_sector)
{
	const struct hetero_print *print;
	unsigned int known = 0, read = 0;
	u8 *data = alloc_blocks(1);
	bool same = true;

	for (print = cache->prints; same && print < cache->prints + HETERO_PRINTS; print++) {
		if (!print->known)
			continue;
		known++;
		*differing_sector = print->sector;
		if (print->sector + HETERO_BLOCK_SECTORS > hdd->sectors) {
			same = false;
		} else if (disk_read_sectors(hdd, print->sector, HETERO_BLOCK_SECTORS, data)) {
			read++;
			same = hetero_print_hash(data) == print->hash ||
			       was_rescued(cache, print->sector, data);
		}
	}
	free(data);
	return same && (read || !known);
}
