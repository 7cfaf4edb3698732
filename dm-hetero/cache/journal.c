// SPDX-License-Identifier: GPL-2.0
/* Buffers journal records and commits them, for many waiters at once. */
#include <linux/hash.h>
#include <linux/vmalloc.h>

#include "cache.h"

/* How long a record may stay in memory if nobody flushes. */
#define COMMIT_PERIOD		HZ
#define TOUCH_SHIFT		11	/* 1 MiB */
#define MAX_TOUCH_LOOKUPS	64

static struct hetero_journal_block *buffered(struct hetero_journal *journal, u64 seq)
{
	return journal->buffer + seq % HETERO_JOURNAL_BUFFER;
}

static u64 *touched(struct hetero_journal *journal, u64 region)
{
	return &journal->touched[hash_64(region, HETERO_TOUCH_BITS)];
}

static void close_block(struct hetero_journal *journal)
{
	journal->open_seq = hetero_journal_end(journal);
	journal->is_open = false;
}

static bool changes_hdd_view(const struct hetero_record *record)
{
	return record->type == HETERO_RECORD_MAP || record->type == HETERO_RECORD_DROP ||
	       record->type == HETERO_RECORD_CLEAN || record->type == HETERO_RECORD_PRINT;
}

void hetero_journal_append(struct hetero_cache *cache, const struct hetero_record *record)
{
	struct hetero_flash *main = &cache->ssd[HETERO_MAIN_SSD];
	struct hetero_journal *journal = &cache->journal;
	u64 region;

	lockdep_assert_held(&cache->lock);
	if (!hetero_can_store(cache))
		return;

	if (!journal->is_open || !hetero_journal_add(buffered(journal, journal->open_seq), record)) {
		close_block(journal);
		/* Losing a record silently would corrupt; a failed SSD merely looks like a crash. */
		if (WARN_ON_ONCE(!hetero_journal_room(journal))) {
			WRITE_ONCE(cache->health, HETERO_SSD_FAILED);
			return;
		}
		hetero_journal_open(buffered(journal, journal->open_seq), main->super->uuid,
				    main->layout.generation, journal->open_seq);
		hetero_journal_add(buffered(journal, journal->open_seq), record);
		journal->is_open = true;
	}

	hetero_sweep_count(&journal->sweep, record);
	if (changes_hdd_view(record))
		for (region = record->start >> TOUCH_SHIFT;
		     region <= (record->end - 1) >> TOUCH_SHIFT; region++)
			*touched(journal, region) = hetero_journal_end(journal);
}

u64 hetero_journal_unsettled(struct hetero_cache *cache, u64 start, u64 end)
{
	u64 region = start >> TOUCH_SHIFT, last = (end - 1) >> TOUCH_SHIFT, seq = 0;
	struct hetero_journal *journal = &cache->journal;

	if (last - region >= MAX_TOUCH_LOOKUPS)
		seq = hetero_journal_end(journal);
	else
		for (; region <= last; region++)
			seq = max(seq, *touched(journal, region));
	return seq > journal->durable_seq ? seq : 0;
}

/* Writes blocks that do not wrap to both copies; one is enough. */
static int write_blocks(struct hetero_cache *cache, u64 seq, u32 count)
{
	struct hetero_flash *main = &cache->ssd[HETERO_MAIN_SSD];
	struct hetero_batch batch[HETERO_COPIES];
	unsigned int copy, failed = 0;

	for (copy = 0; copy < HETERO_COPIES; copy++) {
		hetero_batch_init(&batch[copy]);
		hetero_batch_add(&batch[copy], &main->dev,
				 REQ_OP_WRITE | REQ_SYNC | REQ_META | REQ_FUA,
				 hetero_sector_of(hetero_journal_place(&main->layout, copy, seq)),
				 hetero_sector_of(count), hetero_buffer(buffered(&cache->journal, seq)));
	}
	for (copy = 0; copy < HETERO_COPIES; copy++)
		failed += !!hetero_batch_wait(&batch[copy]);
	if (failed == HETERO_COPIES)
		return -EIO;
	if (failed)
		hetero_warn(cache, "one copy of the journal cannot be written; replace the SSD");
	return 0;
}

/* What a commit has to do, fixed under the lock as it begins. */
struct commit {
	u64 first_seq, end_seq;
	u64 hdd_write;
	bool flush[HETERO_SSDS];
};

static void begin_commit(struct hetero_cache *cache, struct commit *commit)
{
	struct hetero_journal *journal = &cache->journal;
	enum hetero_ssd ssd;

	journal->committing = true;
	hetero_sweep_step(cache);
	close_block(journal);
	hetero_limbo_close(cache);
	*commit = (struct commit){ journal->durable_seq, journal->open_seq, journal->hdd_write };
	hetero_for_each_ssd(ssd, cache) {
		commit->flush[ssd] = cache->ssd[ssd].unflushed;
		cache->ssd[ssd].unflushed = false;
	}
}

static int write_commit(struct hetero_cache *cache, const struct commit *commit)
{
	struct hetero_journal *journal = &cache->journal;
	u16 flags = 0;
	u64 seq;
	u32 count;
	int r = 0;

	/* With a dead HDD, dirty data must still be committed; recovery then doubts the clean. */
	if (hetero_hdd_flush_to(&cache->hdd, commit->hdd_write) ||
	    hetero_hdd_failed_flushes(&cache->hdd))
		flags = HETERO_JOURNAL_HDD_UNFLUSHED;
	if (commit->flush[HETERO_CLEAN_SSD] &&
	    blkdev_issue_flush(hetero_bdev(&cache->ssd[HETERO_CLEAN_SSD].dev)))
		hetero_ssd_fail(cache, HETERO_CLEAN_SSD, "a flush");
	if (commit->flush[HETERO_MAIN_SSD])
		r = blkdev_issue_flush(hetero_bdev(&cache->ssd[HETERO_MAIN_SSD].dev));

	for (seq = commit->first_seq; seq < commit->end_seq; seq++)
		hetero_journal_seal(buffered(journal, seq), commit->first_seq, flags);
	/* The journal is a whole number of buffers long, so it wraps only where the buffer does. */
	for (seq = commit->first_seq; !r && seq < commit->end_seq; seq += count) {
		count = min(commit->end_seq - seq, HETERO_JOURNAL_BUFFER - seq % HETERO_JOURNAL_BUFFER);
		r = write_blocks(cache, seq, count);
	}
	return r;
}

/* Runs one commit, or waits for the one under way.  Drops the lock meanwhile. */
static void commit_once(struct hetero_cache *cache)
{
	struct hetero_journal *journal = &cache->journal;
	unsigned long commits = journal->commits;
	struct commit commit;
	int r;

	if (journal->committing) {
		mutex_unlock(&cache->lock);
		wait_event(journal->committed, READ_ONCE(journal->commits) != commits);
		mutex_lock(&cache->lock);
		return;
	}

	begin_commit(cache, &commit);
	mutex_unlock(&cache->lock);
	r = write_commit(cache, &commit);
	if (r)
		hetero_ssd_fail(cache, HETERO_MAIN_SSD, "a journal commit");
	mutex_lock(&cache->lock);

	if (!r) {
		journal->durable_seq = commit.end_seq;
		cache->stats.ssd_written_sectors +=
			hetero_sector_of(HETERO_COPIES * (commit.end_seq - commit.first_seq));
		hetero_limbo_release(cache);
		if (hetero_checkpoint_is_due(cache) && cache->running)
			queue_work(cache->background_wq, &journal->checkpoint_work);
	}
	journal->committing = false;
	WRITE_ONCE(journal->commits, commits + 1);
	wake_up_all(&journal->committed);
}

int hetero_journal_commit_to(struct hetero_cache *cache, u64 seq)
{
	int r;

	if (!seq)
		return 0;
	mutex_lock(&cache->lock);
	while (cache->journal.durable_seq < seq && hetero_can_store(cache))
		commit_once(cache);
	r = cache->journal.durable_seq < seq ? -EIO : 0;
	mutex_unlock(&cache->lock);
	return r;
}

int hetero_journal_commit(struct hetero_cache *cache)
{
	u64 seq;

	mutex_lock(&cache->lock);
	seq = hetero_journal_end(&cache->journal);
	mutex_unlock(&cache->lock);
	return hetero_journal_commit_to(cache, seq);
}

void hetero_journal_lock(struct hetero_cache *cache)
{
	struct hetero_journal *journal = &cache->journal;

	mutex_lock(&cache->lock);
	while (hetero_can_store(cache) &&
	       (hetero_journal_room(journal) < HETERO_JOURNAL_STEP || hetero_sweep_is_behind(cache))) {
		if (hetero_checkpoint_is_due(cache) && hetero_sweep_is_behind(cache)) {
			mutex_unlock(&cache->lock);
			hetero_checkpoint_if_due(cache);
			mutex_lock(&cache->lock);
		} else {
			commit_once(cache);
		}
	}
}

void hetero_journal_unlock(struct hetero_cache *cache)
{
	struct hetero_journal *journal = &cache->journal;

	if (cache->running && journal->is_open) {
		if (!journal->committing &&
		    (hetero_journal_room(journal) <= HETERO_JOURNAL_BUFFER - 4 ||
		     hetero_placement_short_of_slots(&cache->placement)))
			mod_delayed_work(cache->background_wq, &journal->commit_work, 0);
		else
			queue_delayed_work(cache->background_wq, &journal->commit_work, COMMIT_PERIOD);
	}
	mutex_unlock(&cache->lock);
}

static void commit_work(struct work_struct *work)
{
	hetero_journal_commit(container_of(work, struct hetero_cache, journal.commit_work.work));
}

static void checkpoint_work(struct work_struct *work)
{
	hetero_checkpoint_if_due(container_of(work, struct hetero_cache, journal.checkpoint_work));
}

int hetero_journal_init(struct hetero_journal *journal)
{
	init_waitqueue_head(&journal->committed);
	mutex_init(&journal->checkpoint_lock);
	INIT_DELAYED_WORK(&journal->commit_work, commit_work);
	INIT_WORK(&journal->checkpoint_work, checkpoint_work);
	journal->buffer = vmalloc(HETERO_JOURNAL_BUFFER * sizeof(*journal->buffer));
	return journal->buffer ? 0 : -ENOMEM;
}

void hetero_journal_exit(struct hetero_journal *journal)
{
	vfree(journal->buffer);
}

void hetero_journal_start(struct hetero_cache *cache, u64 head_seq, const struct hetero_sweep *sweep,
			  u32 swept)
{
	const struct hetero_layout *layout = &cache->ssd[HETERO_MAIN_SSD].layout;
	struct hetero_index *index = &cache->placement.index;
	struct hetero_journal *journal = &cache->journal;

	journal->open_seq = head_seq;
	journal->is_open = false;
	journal->durable_seq = head_seq;
	journal->dirty_seq = 0;
	memset(journal->touched, 0, sizeof(journal->touched));
	journal->sweep = *sweep;
	journal->sweep_seen_seq = head_seq;
	journal->sweep_debt = 0;
	journal->sweep_credit = index->created - index->count + swept;
	journal->sweep_end_seq = head_seq;
	journal->tail_seq = layout->tail_seq;
	journal->checksums_seq = layout->checksums_seq;
}
