// SPDX-License-Identifier: GPL-2.0
/*
 * Incremental checkpoints.  A sweep restates the index in the journal, in address
 * order, a few blocks with each commit.  When it ends, the blocks before its first
 * say nothing new, and the superblock's tail moves past them.
 *
 * The last whole sweep and the one under way may each span half the journal, with
 * all that was recorded meanwhile.  Changes wait if that would be overrun.
 */
#include "cache.h"

#define MAX_DEBT		(HETERO_JOURNAL_BUFFER / 2)
/* One step of changes, and the pins and fingerprints that end a sweep. */
#define MARGIN			(3 * HETERO_JOURNAL_STEP)
/* Recovery reads about this many blocks a second time, for their checksums. */
#define CHECKSUMS_INTERVAL	256
/* A checkpoint writes about this many pages of a table at once, and recovery reads as many. */
#define MAX_DIRTY_PAGES		256

static_assert(HETERO_MAX_PINS + HETERO_PRINTS < (HETERO_JOURNAL_STEP - 2) * HETERO_RECORDS_PER_BLOCK);

static u32 half_journal(const struct hetero_cache *cache)
{
	return cache->ssd[HETERO_MAIN_SSD].layout.journal_blocks / 2;
}

static bool would_overrun(struct hetero_cache *cache)
{
	const struct hetero_journal *journal = &cache->journal;
	const struct hetero_index *index = &cache->placement.index;
	u64 needed = hetero_journal_end(journal) + MARGIN;

	if (!journal->sweep.running)
		return needed >= journal->sweep.whole_seq + half_journal(cache);
	needed += hetero_sweep_blocks(min_t(u64, index->created - journal->sweep_credit, index->count));
	return needed >= journal->sweep.seq + half_journal(cache);
}

bool hetero_sweep_is_behind(struct hetero_cache *cache)
{
	return cache->journal.sweep_debt > MAX_DEBT || would_overrun(cache);
}

static bool should_begin(struct hetero_cache *cache)
{
	const struct hetero_journal *journal = &cache->journal;
	u64 length = hetero_journal_end(journal) - journal->tail_seq;

	return journal->tail_seq == journal->sweep.whole_seq &&
	       (length + MARGIN + HETERO_JOURNAL_STEP >= half_journal(cache) ||
		hetero_sweep_is_due(&journal->sweep, length, cache->placement.index.count));
}

static void begin(struct hetero_cache *cache)
{
	const struct hetero_record record = { .type = HETERO_RECORD_SWEEP_BEGIN };
	struct hetero_journal *journal = &cache->journal;

	hetero_journal_append(cache, &record);
	journal->sweep.running = true;
	journal->sweep.seq = journal->open_seq;
	journal->sweep.cursor = 0;
	journal->sweep_credit = cache->placement.index.created - cache->placement.index.count;
	journal->sweep_seen_seq = journal->open_seq;
}

static void end(struct hetero_cache *cache)
{
	const struct hetero_pins *pins = &cache->placement.pins;
	struct hetero_journal *journal = &cache->journal;
	struct hetero_record record = { .type = HETERO_RECORD_PIN };
	unsigned int i;

	for (i = 0; i < pins->count; i++) {
		record.start = pins->range[i].start;
		record.end = pins->range[i].end;
		hetero_journal_append(cache, &record);
	}
	hetero_fingerprint_record(cache);
	hetero_journal_append(cache, &(struct hetero_record){ .type = HETERO_RECORD_SWEEP_END });
	journal->sweep.running = false;
	journal->sweep.whole_seq = journal->sweep.seq;
	journal->sweep_end_seq = hetero_journal_end(journal);
	journal->sweep_debt = 0;
}

/* Restates extents until @blocks are full; returns whether it reached the last. */
static bool restate(struct hetero_cache *cache, u32 blocks)
{
	struct hetero_journal *journal = &cache->journal;
	struct hetero_walk walk;
	u32 records;

	hetero_index_walk_from(&cache->placement.index, &walk, journal->sweep.cursor);
	for (records = blocks * HETERO_RECORDS_PER_BLOCK; records; records--) {
		struct hetero_extent *extent = hetero_index_walk(&cache->placement.index, &walk);

		if (!extent)
			return true;
		journal->sweep.cursor = hetero_extent_end(extent);
		hetero_journal_append(cache, &(struct hetero_record){
			.type = HETERO_RECORD_RESTATE,
			.start = hetero_extent_start(extent),
			.end = hetero_extent_end(extent),
			.slot = extent->slot,
			.dirty = extent->dirty,
		});
		if (journal->sweep_credit < cache->placement.index.created)
			journal->sweep_credit++;
	}
	return false;
}

void hetero_sweep_step(struct hetero_cache *cache)
{
	struct hetero_journal *journal = &cache->journal;
	u32 blocks;

	if (!journal->sweep.running) {
		if (!hetero_journal_room(journal) || !should_begin(cache))
			return;
		begin(cache);
	}

	journal->sweep_debt += HETERO_SWEEP_PACE *
			       (hetero_journal_end(journal) - journal->sweep_seen_seq);
	blocks = hetero_journal_room(journal);
	if (!would_overrun(cache))
		blocks = min(blocks, journal->sweep_debt);
	journal->sweep_debt -= min(blocks, journal->sweep_debt);
	if (restate(cache, blocks) && hetero_journal_room(journal) >= HETERO_JOURNAL_STEP)
		end(cache);
	journal->sweep_seen_seq = hetero_journal_end(journal);
}

/* The tail that the superblock could have now. */
static u64 durable_tail(const struct hetero_journal *journal)
{
	return journal->durable_seq >= journal->sweep_end_seq ? journal->sweep.whole_seq :
								journal->tail_seq;
}

static bool has_many_dirty_pages(struct hetero_cache *cache)
{
	enum hetero_ssd ssd;

	hetero_for_each_ssd(ssd, cache)
		if (atomic_read(&cache->ssd[ssd].checksums.nr_dirty) >= MAX_DIRTY_PAGES)
			return true;
	return false;
}

bool hetero_checkpoint_is_due(struct hetero_cache *cache)
{
	const struct hetero_journal *journal = &cache->journal;

	return hetero_can_store(cache) &&
	       (durable_tail(journal) != journal->tail_seq || has_many_dirty_pages(cache) ||
		journal->durable_seq - journal->checksums_seq >= CHECKSUMS_INTERVAL);
}

static int save_progress(struct hetero_cache *cache, u32 flags)
{
	struct hetero_flash *main = &cache->ssd[HETERO_MAIN_SSD];
	struct hetero_journal *journal = &cache->journal;
	int r;

	/* Entries are set before their records are appended, so the sync covers these blocks. */
	mutex_lock(&cache->lock);
	main->layout.tail_seq = durable_tail(journal);
	main->layout.checksums_seq = journal->durable_seq;
	mutex_unlock(&cache->lock);

	if (hetero_has_ssd(cache, HETERO_CLEAN_SSD) &&
	    hetero_checksums_sync(&cache->ssd[HETERO_CLEAN_SSD].checksums))
		hetero_ssd_fail(cache, HETERO_CLEAN_SSD, "a write of checksums");
	/* A clean SSD that missed writes must not be believed if it comes back. */
	if (READ_ONCE(cache->placement.clean_ssd_failed))
		main->layout.clean_ssd_token = 0;
	main->layout.flags = flags;
	hetero_layout_encode(&main->layout, main->super);
	r = hetero_checksums_sync(&main->checksums) ?:
	    hetero_dev_write_super(&main->dev, main->super);
	if (r) {
		hetero_ssd_fail(cache, HETERO_MAIN_SSD, "a checkpoint");
		return r;
	}

	mutex_lock(&cache->lock);
	journal->tail_seq = main->layout.tail_seq;
	journal->checksums_seq = main->layout.checksums_seq;
	mutex_unlock(&cache->lock);
	return 0;
}

int hetero_checkpoint(struct hetero_cache *cache, u32 flags)
{
	int r = -EIO;

	mutex_lock(&cache->journal.checkpoint_lock);
	if (hetero_can_store(cache))
		r = save_progress(cache, flags);
	mutex_unlock(&cache->journal.checkpoint_lock);
	return r;
}

void hetero_checkpoint_if_due(struct hetero_cache *cache)
{
	bool due;

	mutex_lock(&cache->journal.checkpoint_lock);
	mutex_lock(&cache->lock);
	due = hetero_checkpoint_is_due(cache);
	mutex_unlock(&cache->lock);
	if (due)
		save_progress(cache, 0);
	mutex_unlock(&cache->journal.checkpoint_lock);
}
