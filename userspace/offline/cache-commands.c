// SPDX-License-Identifier: GPL-2.0
/* dump, check and rescue for a cache. */
#include "cache.h"
#include "losses.h"

/* A pass over the cached data, in the order of the HDD. */
struct walk {
	struct cache *cache;
	struct disk *home;	/* where sound data is written, if anywhere */
	struct losses lost, spoiled;
	u8 *data;
};

static const char *condition(const struct cache *cache)
{
	u32 flags = cache->ssd[HETERO_MAIN_SSD].layout.flags;

	if ((flags & CACHE_RELEASED) == CACHE_RELEASED)
		return "released";
	if (flags & HETERO_CACHE_RETIRED)
		return "retired";
	return flags & HETERO_CACHE_STOPPED_CLEAN ? "clean" : "active";
}

static const char *journal_condition(const struct cache *cache)
{
	if (cache->journal_damaged)
		return "damaged";
	return cache->replay.repair_seq == U64_MAX ? "ok" : "one_copy_bad";
}

int cache_dump(struct cache *cache, bool extents)
{
	const struct flash *ssd = &cache->ssd[HETERO_MAIN_SSD];
	const struct hetero_layout *layout = &ssd->layout;
	const struct hetero_queue_size *size = cache->index.size;
	struct hetero_extent *extent;
	u64 cursor = 0;
	u32 i;

	printf("type cache\nuuid %s\nversion %u\nstate %s\ngeneration %llu\nhdd_sectors %llu\n",
	       format_uuid(ssd->disk->super.uuid).text, le32_to_cpu(ssd->disk->super.version),
	       condition(cache), layout->generation, layout->hdd_sectors);
	printf("journal_start %u\njournal_blocks %u\nchecksums_start %u\nchecksum_blocks %u\n",
	       layout->journal_start, layout->journal_blocks, layout->checksums_start,
	       layout->checksum_blocks);
	printf("data_start %u\nslots %u\njournal %s\ntail_seq %llu\nhead_seq %llu\n",
	       layout->data_start, layout->slots, journal_condition(cache), layout->tail_seq,
	       cache->replay.head_seq);
	printf("extents %u\ndirty_sectors %llu\nclean_sectors %llu\n", cache->index.count,
	       cache_dirty_sectors(cache),
	       size[HETERO_QUEUE_CLEAN].sectors + size[HETERO_QUEUE_CLEAN_SSD].sectors);
	for (i = 0; i < cache->pins.count; i++)
		printf("pin %llu+%llu\n", cache->pins.range[i].start,
		       cache->pins.range[i].end - cache->pins.range[i].start);
	hetero_for_each_extent(extent, &cache->index, cursor, extents ? U64_MAX : 0)
		printf("extent %llu+%u %s %s %u\n", hetero_extent_start(extent), (u32)extent->sectors,
		       extent->dirty ? "dirty" : "clean",
		       hetero_slot_ssd(extent->slot) == HETERO_MAIN_SSD ? "ssd" : "clean_ssd",
		       hetero_slot_number(extent->slot));
	return EXIT_SUCCESS;
}

/* If a run fails, its blocks are tried one by one. */
static void write_home(struct walk *walk, u64 start, u64 end, const u8 *data)
{
	u64 next;

	if (disk_write_sectors(walk->home, start, end - start, data))
		return;
	for (; start < end; data += (next - start) * SECTOR_SIZE, start = next) {
		next = min(end, round_up(start + 1, HETERO_BLOCK_SECTORS));
		if (!disk_write_sectors(walk->home, start, next - start, data))
			losses_add(&walk->lost, start, next);
	}
}

static void visit(struct walk *walk, const struct hetero_extent *extent)
{
	u64 base = round_down(hetero_extent_start(extent), HETERO_BLOCK_SECTORS);
	u32 count = hetero_extent_blocks(extent), first, next;
	bool good[HETERO_MAX_EXTENT_BLOCKS];

	cache_read_extent(walk->cache, extent, walk->data, good);
	for (first = 0; first < count; first = next) {
		u64 start = max(base + hetero_sector_of(first), hetero_extent_start(extent)), end;

		for (next = first + 1; next < count && good[next] == good[first]; next++)
			;
		end = min(base + hetero_sector_of(next), hetero_extent_end(extent));
		if (!good[first])
			losses_add(extent->dirty ? &walk->lost : &walk->spoiled, start, end);
		else if (walk->home)
			write_home(walk, start, end, walk->data + (start - base) * SECTOR_SIZE);
	}
}

static struct walk walk_over(struct cache *cache, struct disk *home)
{
	struct walk walk = {
		cache, home, { "lost" }, { "bad_clean_copy" }, alloc_blocks(HETERO_MAX_EXTENT_BLOCKS),
	};
	struct progress progress = { home ? "Rescuing" : "Checking" };
	u64 cursor = 0, done = 0, total = 0;
	struct hetero_extent *extent;
	unsigned int queue;

	for (queue = 0; queue < HETERO_QUEUES; queue++)
		total += cache->index.size[queue].sectors;
	while ((extent = hetero_index_step(&cache->index, &cursor, U64_MAX, home))) {
		visit(&walk, extent);
		done += extent->sectors;
		progress_show(&progress, done, total);
	}
	progress_end(&progress);
	losses_flush(&walk.lost);
	losses_flush(&walk.spoiled);
	free(walk.data);
	return walk;
}

int cache_check(struct cache *cache, const struct disk *hdd)
{
	struct walk walk = walk_over(cache, NULL);
	bool sound = !cache->journal_damaged && !walk.lost.sectors && !walk.spoiled.sectors;
	u64 sector;

	if (cache->ssd[HETERO_MAIN_SSD].disk->copies_differ)
		puts("The superblock's copies differ; the next start mends that.");
	if (cache->journal_damaged)
		printf("Both copies of the journal are damaged near block %llu.\n",
		       cache->replay.head_seq);
	else if (cache->replay.repair_seq != U64_MAX)
		puts("One copy of a journal block is bad; the next start mends that.");
	if (hdd && !cache_matches(cache, hdd, &sector)) {
		printf("%s is another disk, or was changed without the cache: it differs at sector %llu.\n",
		       hdd->path, sector);
		sound = false;
	}
	printf("The cache is %s: %s dirty, of which %s lost; %s of bad clean copies.\n",
	       sound ? "sound" : "damaged", format_sectors(cache_dirty_sectors(cache)).text,
	       format_sectors(walk.lost.sectors).text, format_sectors(walk.spoiled.sectors).text);
	return sound ? EXIT_SUCCESS : EXIT_UNHEALTHY;
}

static void check_rescuable(struct cache *cache, const struct disk *hdd, bool force)
{
	const struct flash *ssd = &cache->ssd[HETERO_MAIN_SSD];
	u64 sector;

	if (hetero_index_first_dirty(&cache->index, hdd->sectors, U64_MAX))
		die("%s is too small to be this cache's HDD", hdd->path);
	if (force)
		return;
	if (ssd->layout.flags & HETERO_CACHE_RETIRED)
		die("%s was retired, so the HDD may have newer data than it; --force writes over that, which is best tried on a copy",
		    ssd->disk->path);
	if (cache->journal_damaged)
		die("the journal of %s is damaged, so the HDD may have newer data than can be found; --force writes over that, which is best tried on a copy",
		    ssd->disk->path);
	if (!cache_matches(cache, hdd, &sector))
		die("%s is another disk, or was changed without the cache (it differs at sector %llu); --force writes to it all the same",
		    hdd->path, sector);
}

/*
 * The SSD is not touched until the HDD durably has everything.  Until then the module
 * finds the same dirty data, or else a changed fingerprint, and refuses.
 */
int cache_rescue(struct cache *cache, struct disk *hdd, bool force, bool yes)
{
	struct flash *ssd = &cache->ssd[HETERO_MAIN_SSD];
	u64 dirty = cache_dirty_sectors(cache);
	struct walk walk;

	/* A released SSD still has what an earlier rescue wrote, perhaps only to a copy. */
	if (ssd->layout.flags & HETERO_CACHE_STOPPED_CLEAN ?
	    !force || !(ssd->layout.flags & HETERO_CACHE_RETIRED) : !dirty && !cache->journal_damaged) {
		puts("Nothing is dirty: the HDD is whole without this SSD.");
		return EXIT_SUCCESS;
	}
	check_rescuable(cache, hdd, force);
	confirm(yes, "this writes %s of dirty data to %s", format_sectors(dirty).text, hdd->path);
	walk = walk_over(cache, hdd);
	disk_sync(hdd);
	printf("Wrote %s to %s; %s lost%s.\n", format_sectors(dirty - walk.lost.sectors).text,
	       hdd->path, format_sectors(walk.lost.sectors).text,
	       cache->journal_damaged ? ", and whatever the damaged journal named" : "");
	return walk.lost.sectors || cache->journal_damaged ? EXIT_UNHEALTHY : EXIT_SUCCESS;
}
