// SPDX-License-Identifier: GPL-2.0
/*
 * Brings a cache up from its SSD, the same way after a crash as after a stop.
 * Nothing is written until the journal and the HDD have both been accepted.
 */
#include <linux/vmalloc.h>

#include "cache.h"

#define WINDOW		HETERO_JOURNAL_UNIT
#define WINDOWS		2
#define FORGET_ALL	(BIT(HETERO_MAIN_SSD) | BIT(HETERO_CLEAN_SSD))

/* The journal is read a window at a time, and the next while this one is replayed. */
struct window {
	u64 seq;			/* U64_MAX if it holds nothing */
	bool in_flight;
	struct hetero_batch reads[HETERO_COPIES];
	u32 unreadable[HETERO_COPIES];
};

struct recovery {
	/* These come first to be page-aligned. */
	struct hetero_journal_block blocks[WINDOWS][HETERO_COPIES][WINDOW];
	struct window window[WINDOWS];

	struct hetero_cache *cache;
	struct hetero_replay replay;
	struct hetero_layout layout;	/* as the replay is to see it */
	unsigned int forget;		/* a bit for each SSD whose clean data is given up */
	u32 swept;			/* extents behind the sweep's cursor */
	bool cold;			/* the HDD is taken as it is found */
};

static struct window *window_for(struct recovery *recovery, u64 seq)
{
	return &recovery->window[seq / WINDOW % WINDOWS];
}

static struct hetero_journal_block *buffer_for(struct recovery *recovery, unsigned int copy, u64 seq)
{
	return &recovery->blocks[seq / WINDOW % WINDOWS][copy][seq % WINDOW];
}

static void start_read(struct recovery *recovery, struct hetero_batch *batch, unsigned int copy,
		       u64 seq, u32 blocks)
{
	hetero_batch_init(batch);
	hetero_batch_add(batch, &recovery->cache->ssd[HETERO_MAIN_SSD].dev, REQ_OP_READ | REQ_META,
			 hetero_sector_of(hetero_journal_place(&recovery->layout, copy, seq)),
			 hetero_sector_of(blocks), hetero_buffer(buffer_for(recovery, copy, seq)));
}

static void abandon_window(struct window *window)
{
	unsigned int copy;

	for (copy = 0; window->in_flight && copy < HETERO_COPIES; copy++)
		hetero_batch_wait(&window->reads[copy]);
	window->in_flight = false;
	window->seq = U64_MAX;
}

static void start_window(struct recovery *recovery, u64 seq)
{
	struct window *window = window_for(recovery, seq);
	unsigned int copy;

	if (window->seq == seq)
		return;
	abandon_window(window);
	window->seq = seq;
	window->in_flight = true;
	for (copy = 0; copy < HETERO_COPIES; copy++)
		start_read(recovery, &window->reads[copy], copy, seq, WINDOW);
}

/* A copy that fails is read again block by block. */
static void finish_window(struct recovery *recovery, struct window *window)
{
	unsigned int copy, i;

	for (copy = 0; copy < HETERO_COPIES; copy++) {
		window->unreadable[copy] = 0;
		if (!hetero_batch_wait(&window->reads[copy]))
			continue;
		for (i = 0; i < WINDOW; i++) {
			start_read(recovery, &window->reads[copy], copy, window->seq + i, 1);
			if (hetero_batch_wait(&window->reads[copy]))
				window->unreadable[copy] |= BIT(i);
		}
	}
	window->in_flight = false;
}

static const struct hetero_journal_block *read_block(struct hetero_replay *replay, unsigned int copy,
						     u64 seq)
{
	struct recovery *recovery = container_of(replay, struct recovery, replay);
	struct window *window = window_for(recovery, seq);

	start_window(recovery, round_down(seq, WINDOW));
	if (window->in_flight) {
		start_window(recovery, window->seq + WINDOW);
		finish_window(recovery, window);
		cond_resched();
	}
	return window->unreadable[copy] & BIT(seq % WINDOW) ? NULL : buffer_for(recovery, copy, seq);
}

static void abandon_windows(struct recovery *recovery)
{
	unsigned int i;

	for (i = 0; i < WINDOWS; i++)
		abandon_window(&recovery->window[i]);
}

static void free_placement(struct hetero_cache *cache)
{
	hetero_placement_exit(&cache->placement);
	hetero_buffer_empty(&cache->buffer);
	hetero_hot_resize(&cache->hot, 0);
	memset(&cache->fingerprint, 0, sizeof(cache->fingerprint));
}

static int new_placement(struct hetero_cache *cache)
{
	struct hetero_placement_config config = {
		.hdd_sectors = cache->ti->len,
		.max_extents = cache->ssd[HETERO_MAIN_SSD].layout.max_extents,
		.policy = hetero_policy_at(cache->options.policy),
		.tuning = &cache->options.tuning,
		.observer = &hetero_cache_observer,
	};
	struct hetero_memory_plan plan;
	enum hetero_ssd ssd;
	char *error;
	int r = hetero_plan_cache_memory(cache, &cache->options, &plan, &error);

	if (r)
		return r;
	hetero_for_each_ssd(ssd, cache)
		config.slots[ssd] = cache->ssd[ssd].layout.slots;
	config.buffer_blocks = plan.buffer_blocks;
	config.memory_bytes = plan.placement_bytes;

	free_placement(cache);
	r = hetero_placement_init(&cache->placement, &config);
	cache->placement.clean_ssd_failed = cache->ssd[HETERO_CLEAN_SSD].unreadable;
	return r ?: hetero_apply_memory_plan(cache, &plan);
}

static void start_empty(struct recovery *recovery, u64 seq)
{
	recovery->replay.head_seq = seq;
	recovery->replay.repair_seq = U64_MAX;
	recovery->replay.hdd_unflushed = false;
	recovery->replay.sweep = (struct hetero_sweep){ .whole_seq = seq };
	recovery->swept = 0;
	recovery->layout.checksums_seq = seq;
}

static int rebuild(struct recovery *recovery)
{
	struct hetero_cache *cache = recovery->cache;
	struct hetero_flash *main = &cache->ssd[HETERO_MAIN_SSD];
	unsigned int ssd;
	int r = new_placement(cache);

	if (r)
		return r;
	recovery->layout = main->layout;
	for (ssd = 0; ssd < HETERO_SSDS; ssd++)
		if (recovery->forget & BIT(ssd))
			recovery->layout.forget_seq[ssd] = U64_MAX;
	if (hetero_is_new(main)) {
		start_empty(recovery, 0);
		return 0;
	}

	r = hetero_replay_run(&recovery->replay);
	if (r)
		return r;
	r = hetero_placement_take_mapped_slots(&cache->placement, recovery->replay.sweep.cursor,
					       &recovery->swept);
	return r == -EEXIST ? -EUCLEAN : r;
}

static int rebuild_without_clean(struct recovery *recovery, const char *why)
{
	hetero_announce(recovery->cache, "%s; starting without the clean data", why);
	recovery->forget = FORGET_ALL;
	return rebuild(recovery);
}

static int rebuild_what_is_sound(struct recovery *recovery)
{
	struct hetero_cache *cache = recovery->cache;
	const struct hetero_layout *layout = &cache->ssd[HETERO_MAIN_SSD].layout;
	int r = rebuild(recovery);

	if (r != -ESTALE && hetero_replay_outdates_layout(&recovery->replay))
		r = rebuild_without_clean(recovery, "the SSD's only readable superblock missed a start");
	else if (r == -ENOMEM && recovery->replay.mapped)
		r = rebuild_without_clean(recovery, "the index does not fit in memory_limit");
	else if (!r && recovery->replay.hdd_unflushed)
		r = rebuild_without_clean(recovery, "the HDD had failed a flush");

	if (r == -EUCLEAN && layout->flags & HETERO_CACHE_STOPPED_CLEAN &&
	    !hetero_replay_outdates_layout(&recovery->replay)) {
		hetero_announce(cache, "the journal is damaged, but nothing was dirty; starting cold");
		start_empty(recovery, layout->checksums_seq + 2ULL * layout->journal_blocks);
		r = new_placement(cache);
	}
	if (r == -EUCLEAN)
		hetero_announce(cache, "refused: both copies of the SSD's journal are damaged near block %llu, and it may hold dirty data",
				recovery->replay.head_seq);
	else if (r == -ESTALE)
		hetero_announce(cache, "refused: the SSD's only readable superblock is older than its journal, and it may hold dirty data");
	else if (r)
		hetero_announce(cache, "refused: too little memory for the index; raise memory_limit");
	return r;
}

static int check_pairing(struct recovery *recovery)
{
	struct hetero_cache *cache = recovery->cache;
	const struct hetero_index *index = &cache->placement.index;
	u64 sector, dirty = hetero_dirty_sectors(cache);
	int r = hetero_fingerprint_check(cache, &sector);

	if (r == -EIO) {
		hetero_announce(cache, "refused: the HDD cannot be read");
		return r;
	}
	if (r && dirty) {
		hetero_announce(cache, "refused: the SSD holds %llu dirty sectors, but this is another HDD or it was changed without the cache (it differs at sector %llu)",
				dirty, sector);
		return r;
	}
	if (hetero_index_first_dirty(index, cache->ti->len, U64_MAX)) {
		hetero_announce(cache, "refused: the SSD holds dirty data past the end of this table; drain before shrinking");
		return -EINVAL;
	}

	recovery->cold = r;
	if (r)
		return rebuild_without_clean(recovery, "this is another HDD, or it was changed without the cache");
	if (hetero_index_first(index, cache->ti->len, U64_MAX))
		return rebuild_without_clean(recovery, "the volume has shrunk");
	return 0;
}

static int restore_checksums(struct recovery *recovery, const struct hetero_journal_block *block)
{
	struct hetero_record record;
	u32 offset = 0;
	int r = 0;

	while (!r && hetero_journal_next(block, &offset, &record) > 0) {
		enum hetero_ssd ssd = hetero_slot_ssd(record.slot);

		if (record.type != HETERO_RECORD_MAP ||
		    (!record.dirty && le64_to_cpu(block->seq) < recovery->layout.forget_seq[ssd]))
			continue;
		r = hetero_checksums_set(&recovery->cache->ssd[ssd].checksums,
					 hetero_slot_number(record.slot),
					 hetero_blocks_spanned(record.start, record.end), record.crcs);
		if (r && ssd == HETERO_CLEAN_SSD) {
			hetero_ssd_fail(recovery->cache, ssd, "a transfer of checksums");
			r = 0;
		}
	}
	return r;
}

/* Never over the good copy, which a power cut could tear; and one is enough to go on with. */
static void mend(struct recovery *recovery, const struct hetero_journal_block *block,
		 unsigned int bad)
{
	hetero_dev_rw(&recovery->cache->ssd[HETERO_MAIN_SSD].dev, REQ_OP_WRITE | REQ_META | REQ_FUA,
		      hetero_journal_place(&recovery->layout, __ffs(bad), le64_to_cpu(block->seq)), 1,
		      (void *)block);
}

/* Reads the journal's end again: for checksums that the table may lack, and to mend copies. */
static int revisit_journal(struct recovery *recovery)
{
	struct hetero_replay *replay = &recovery->replay;
	u64 seq = min(replay->repair_seq, recovery->layout.checksums_seq);
	int r = 0;

	for (; !r && seq < replay->head_seq; seq++) {
		unsigned int bad, unreadable;
		const struct hetero_journal_block *block = hetero_replay_block(replay, 0, seq, &bad,
									       &unreadable);

		if (!block)
			return -EIO;
		if (seq >= recovery->layout.checksums_seq)
			r = restore_checksums(recovery, block);
		if (!r && bad && !recovery->cache->read_only)
			mend(recovery, block, bad);
	}
	return r;
}

static int take_over(struct recovery *recovery)
{
	struct hetero_cache *cache = recovery->cache;
	struct hetero_layout *layout = &cache->ssd[HETERO_MAIN_SSD].layout;
	struct hetero_replay *replay = &recovery->replay;
	enum hetero_ssd ssd;
	int r;

	hetero_for_each_ssd(ssd, cache) {
		r = hetero_checksums_init(&cache->ssd[ssd].checksums, &cache->ssd[ssd].dev,
					  &cache->ssd[ssd].layout, cache->read_only);
		if (r)
			return r;
	}
	r = revisit_journal(recovery);
	if (r)
		return r;

	for (ssd = 0; ssd < HETERO_SSDS; ssd++)
		if (recovery->forget & BIT(ssd))
			layout->forget_seq[ssd] = replay->head_seq;
	/* Blocks past the head, from a torn commit, must not pass for ours. */
	layout->generation = max(layout->generation, replay->generation) + 1;
	hetero_journal_start(cache, replay->head_seq, &replay->sweep, recovery->swept);
	cache->readers.limbo_closed = false;
	cache->readers.limbo_seq = 0;
	if (cache->read_only)
		return 0;

	r = hetero_write_supers(cache);
	if (r)
		return r;
	/* Any block of the new generation shows up a copy of the superblock that missed this start. */
	hetero_journal_lock(cache);
	hetero_fingerprint_record(cache);
	hetero_journal_unlock(cache);
	hetero_fingerprint_renew(cache, recovery->cold);
	hetero_pins_remove(&cache->placement.pins, cache->ti->len, U64_MAX);
	cache->preload = cache->placement.pins;
	return 0;
}

static int recover(struct recovery *recovery)
{
	struct hetero_cache *cache = recovery->cache;
	int r;

	recovery->forget = hetero_clean_ssd_is_paired(cache) ? 0 : BIT(HETERO_CLEAN_SSD);
	recovery->replay = (struct hetero_replay){
		.layout = &recovery->layout,
		.uuid = cache->ssd[HETERO_MAIN_SSD].super->uuid,
		.clean_ssd_slots = cache->ssd[HETERO_CLEAN_SSD].layout.slots,
		.index = &cache->placement.index,
		.pins = &cache->placement.pins,
		.prints = cache->fingerprint.print,
		.read = read_block,
	};
	r = rebuild_what_is_sound(recovery) ?: check_pairing(recovery);
	if (r)
		return r;
	r = take_over(recovery);
	if (r)
		hetero_announce(cache, "refused: the SSD's metadata cannot be read or written (error %d)", r);
	return r;
}

int hetero_load(struct hetero_cache *cache)
{
	struct recovery *recovery = vzalloc(sizeof(*recovery));
	char *error = "Out of memory";
	int r = recovery ? hetero_read_supers(cache, &error) : -ENOMEM;

	if (r) {
		hetero_announce(cache, "refused: %s", error);
	} else {
		recovery->cache = cache;
		cache->health = HETERO_HEALTHY;
		abandon_windows(recovery);
		r = recover(recovery);
		abandon_windows(recovery);
	}
	vfree(recovery);
	if (r)
		hetero_unload(cache);
	return r;
}

void hetero_unload(struct hetero_cache *cache)
{
	enum hetero_ssd ssd;

	mutex_lock(&cache->lock);
	cache->loaded = false;
	mutex_unlock(&cache->lock);
	free_placement(cache);
	for (ssd = 0; ssd < HETERO_SSDS; ssd++)
		hetero_checksums_exit(&cache->ssd[ssd].checksums);
}
