// SPDX-License-Identifier: GPL-2.0
/*
 * One batch of cleaning: mark dirty extents, commit them, write them home in address
 * order, flush the HDD, and call clean those that still carry the mark.  A write to
 * the volume meanwhile either replaces the extent or takes the mark off.
 */
#include <linux/sort.h>

#include "../policy/pacing.h"
#include "cache.h"
#include "trace.h"

/* However idle the HDD, a batch ends after this, so that a suspend is not kept waiting. */
#define BATCH_MS	2000
#define PICK_EXTENTS	(4 * HETERO_BATCH_RANGES)

#define for_each_range(range, batch) \
	for ((range) = (batch)->range; (range) < (batch)->range + (batch)->nr_ranges; (range)++)

static void unmark(struct hetero_cache *cache, u64 start, u64 end)
{
	struct hetero_extent *extent;

	hetero_for_each_dirty(extent, &cache->placement.index, start, end)
		extent->cleaning = false;
}

void hetero_cleaner_cancel(struct hetero_cache *cache, u64 start, u64 end)
{
	struct hetero_writeback *batch = &cache->cleaner.batch;
	struct hetero_range *range;

	for_each_range(range, batch)
		unmark(cache, max(start, range->start), min(end, range->end));
}

static bool extends(const struct hetero_range *range, u64 start, u64 end)
{
	return range->end == start && hetero_blocks_spanned(range->start, end) <= HETERO_RUN_BLOCKS;
}

/* False if the batch is full. */
static bool mark(struct hetero_cache *cache, struct hetero_extent *extent)
{
	u64 start = hetero_extent_start(extent), end = hetero_extent_end(extent);
	struct hetero_writeback *batch = &cache->cleaner.batch;

	if (hetero_is_claimed(cache, HETERO_CLAIM_HOME, start, end))
		return true;
	if (batch->nr_ranges && extends(&batch->range[batch->nr_ranges - 1], start, end))
		batch->range[batch->nr_ranges - 1].end = end;
	else if (batch->nr_ranges < HETERO_BATCH_RANGES)
		batch->range[batch->nr_ranges++] = (struct hetero_range){ start, end };
	else
		return false;
	extent->cleaning = true;
	return true;
}

static void pick_by_address(struct hetero_cache *cache)
{
	u64 cursor = cache->cleaner.cursor;
	struct hetero_extent *extent;
	unsigned int picked = 0;

	hetero_for_each_dirty(extent, &cache->placement.index, cursor, U64_MAX)
		if (!mark(cache, extent) || ++picked == PICK_EXTENTS)
			break;
}

static int compare_ranges(const void *a, const void *b)
{
	const struct hetero_range *one = a, *other = b;

	return (one->start > other->start) - (one->start < other->start);
}

/* No more than the lightest eighth, or the policy would have had no say. */
static void pick_lightest(struct hetero_cache *cache)
{
	struct hetero_writeback *batch = &cache->cleaner.batch;
	const struct hetero_index *index = &cache->placement.index;
	u32 wanted = min_t(u32, index->size[HETERO_QUEUE_DIRTY].extents / 8 + 1, PICK_EXTENTS);
	struct hetero_extent *extent = NULL;
	struct hetero_range *range, *last = batch->range;

	while (wanted-- && (extent = hetero_index_lightest(index, HETERO_QUEUE_DIRTY, extent)))
		if (!mark(cache, extent))
			break;
	if (!batch->nr_ranges)
		return;

	sort(batch->range, batch->nr_ranges, sizeof(*range), compare_ranges, NULL);
	for (range = last + 1; range < batch->range + batch->nr_ranges; range++) {
		if (extends(last, range->start, range->end))
			last->end = range->end;
		else
			*++last = *range;
	}
	batch->nr_ranges = last - batch->range + 1;
}

/* Returns what must be committed before the HDD may be written. */
static u64 pick(struct hetero_cache *cache, bool lightest)
{
	struct hetero_writeback *batch = &cache->cleaner.batch;
	struct hetero_range *range;
	u64 seq = 0;

	hetero_journal_lock(cache);
	if (lightest)
		pick_lightest(cache);
	else
		pick_by_address(cache);
	for_each_range(range, batch) {
		hetero_fingerprint_touch(cache, range->start, range->end);
		seq = max(seq, hetero_journal_unsettled(cache, range->start, range->end));
	}
	hetero_journal_unlock(cache);
	return seq;
}

/* Gathers and claims the next adjacent marked sectors; moves *@start past them. */
static bool gather(struct hetero_homecoming *write, u64 *start, u64 end)
{
	struct hetero_transfer *transfer = write->transfer;
	struct hetero_cache *cache = write->cache;
	struct hetero_extent *extent;
	u64 cursor = *start, first = end;

	mutex_lock(&cache->lock);
	hetero_for_each_dirty(extent, &cache->placement.index, cursor, end) {
		u64 from = max(*start, hetero_extent_start(extent)), to = min(cursor, end);

		if (transfer->nr_parts && (!extent->cleaning || from != *start))
			break;
		if (!extent->cleaning)
			continue;
		first = min(first, from);
		*start = hetero_gather_add(transfer, extent, false, from, to);
		if (*start < to)
			break;
	}
	if (transfer->nr_parts)
		hetero_claim(cache, &write->claim, HETERO_CLAIM_CLEANER, first, *start);
	mutex_unlock(&cache->lock);
	return transfer->nr_parts;
}

/* Where two parts meet inside a block, one page must hold the sectors of both. */
static struct page_list *join_parts(struct hetero_transfer *transfer)
{
	struct page_list *head = transfer->pages, **last = &head;
	unsigned int i, pages;

	for (i = 0; i < transfer->nr_parts; i++) {
		const struct hetero_part *part = &transfer->parts[i];
		unsigned int offset = hetero_offset_in_block(part->start);

		if (i && offset) {
			memcpy(page_address(transfer->pages[part->page].page),
			       page_address((*last)->page), offset);
			*last = &transfer->pages[part->page];
		} else if (i) {
			last = &(*last)->next;
		}
		for (pages = hetero_blocks_spanned(part->start, hetero_part_end(part)); --pages;)
			last = &(*last)->next;
	}
	return head;
}

static void write_ended(unsigned long failed, void *context)
{
	struct hetero_homecoming *write = context;
	struct hetero_writeback *batch = &write->cache->cleaner.batch;
	unsigned long flags;

	/* Freed here, because the cleaner may be waiting for these very pages. */
	hetero_transfer_free(write->transfer);
	write->failed = failed;
	spin_lock_irqsave(&batch->wait.lock, flags);
	batch->ended |= BIT(write - batch->write);
	wake_up_locked(&batch->wait);
	spin_unlock_irqrestore(&batch->wait.lock, flags);
}

/* Starts @write on the next marked sectors before @end; false if there are none. */
static bool start_write(struct hetero_cache *cache, struct hetero_homecoming *write, u64 *start,
			u64 end)
{
	struct hetero_claim *claim = &write->claim;

	write->cache = cache;
	write->transfer = hetero_transfer_new(cache, &cache->pools.cleaner);
	if (!gather(write, start, end)) {
		hetero_transfer_free(write->transfer);
		return false;
	}
	if (hetero_gather_read(write->transfer) || !hetero_can_store(cache))
		write_ended(1, write);
	else
		hetero_dev_submit(&cache->hdd.dev, REQ_OP_WRITE, claim->start,
				  claim->end - claim->start,
				  hetero_page_chain(join_parts(write->transfer),
						    hetero_offset_in_block(claim->start)),
				  write_ended, write);
	return true;
}

/* Waits for one of the writes in @mask, and releases its claim. */
static struct hetero_homecoming *await(struct hetero_cache *cache, unsigned long mask)
{
	struct hetero_writeback *batch = &cache->cleaner.batch;
	unsigned int number;

	wait_event(batch->wait, READ_ONCE(batch->ended) & mask);
	spin_lock_irq(&batch->wait.lock);
	number = __ffs(batch->ended & mask);
	batch->ended &= ~BIT(number);
	spin_unlock_irq(&batch->wait.lock);

	hetero_hdd_wrote(&cache->hdd);
	mutex_lock(&cache->lock);
	hetero_unclaim(cache, &batch->write[number].claim);
	mutex_unlock(&cache->lock);
	return &batch->write[number];
}

/* Leaves these sectors dirty, and their neighbours marked if there is memory to part them. */
static void give_up(struct hetero_cache *cache, u64 start, u64 end)
{
	struct hetero_index *index = &cache->placement.index;
	struct hetero_cleaner *cleaner = &cache->cleaner;
	struct hetero_extent *extent;
	u64 cursor = start;

	hetero_err(cache, "dirty sectors %llu to %llu cannot be written to the HDD", start, end - 1);
	mutex_lock(&cache->lock);
	hetero_for_each_dirty(extent, index, cursor, end) {
		if (hetero_index_reserve(index, 2))
			extent = hetero_index_isolate(index, extent, start, end);
		extent->cleaning = false;
	}
	if (!cleaner->pass_failed)
		cleaner->unwritable = (struct hetero_range){ start, end };
	else if (cleaner->unwritable.end == start)
		cleaner->unwritable.end = end;
	cleaner->pass_failed = true;
	cleaner->batch.failed = true;
	mutex_unlock(&cache->lock);
}

/* Writes again block by block, so that one bad sector keeps only its own block dirty. */
static void salvage(struct hetero_cache *cache, struct hetero_homecoming *write)
{
	u64 cursor = write->claim.start, end = write->claim.end;

	while (cursor < end && hetero_can_store(cache) && READ_ONCE(cache->running)) {
		u64 block_end = min(end, round_down(cursor, HETERO_BLOCK_SECTORS) +
					 HETERO_BLOCK_SECTORS);

		if (!start_write(cache, write, &cursor, block_end))
			cursor = block_end;
		else if (await(cache, BIT(write - cache->cleaner.batch.write))->failed)
			give_up(cache, write->claim.start, write->claim.end);
	}
	mutex_lock(&cache->lock);
	unmark(cache, cursor, end);
	mutex_unlock(&cache->lock);
}

/* Deals with the writes that have ended, and waits until fewer than @depth are left. */
static void reap(struct hetero_cache *cache, unsigned int depth)
{
	struct hetero_writeback *batch = &cache->cleaner.batch;

	while (READ_ONCE(batch->ended) || hweight_long(batch->busy) >= depth) {
		struct hetero_homecoming *write = await(cache, batch->busy);

		if (write->failed)
			salvage(cache, write);
		batch->busy &= ~BIT(write - batch->write);
	}
}

static void write_range(struct hetero_cache *cache, const struct hetero_range *range,
			unsigned int depth)
{
	struct hetero_writeback *batch = &cache->cleaner.batch;
	u64 cursor = range->start;

	while (cursor < range->end) {
		unsigned int number;

		reap(cache, depth);
		number = ffz(batch->busy);
		if (!start_write(cache, &batch->write[number], &cursor, range->end))
			break;
		batch->busy |= BIT(number);
	}
}

/* Returns how many ranges were written before it was time to stop. */
static unsigned int write_ranges(struct hetero_cache *cache, enum hetero_urgency urgency)
{
	struct hetero_writeback *batch = &cache->cleaner.batch;
	unsigned long began = jiffies;
	unsigned int done = 0;

	while (done < batch->nr_ranges && !batch->failed && READ_ONCE(cache->running)) {
		bool shared = !hetero_hdd_is_idle(&cache->hdd, HETERO_QUIET_MS);
		unsigned int limit_ms = shared ? HETERO_TURN_MS : BATCH_MS;

		if ((shared && urgency == HETERO_WHEN_IDLE) ||
		    time_after(jiffies, began + msecs_to_jiffies(limit_ms)))
			break;
		write_range(cache, &batch->range[done++],
			    shared ? HETERO_SHARED_DEPTH : HETERO_CLEANER_DEPTH);
	}
	reap(cache, 1);
	return done;
}

static void mark_clean(struct hetero_cache *cache, const struct hetero_range *range)
{
	struct hetero_extent *extent;
	u64 cursor = range->start;

	hetero_journal_lock(cache);
	hetero_for_each_dirty(extent, &cache->placement.index, cursor, range->end) {
		if (!extent->cleaning)
			continue;
		hetero_index_set_clean(&cache->placement.index, extent);
		hetero_journal_append(cache, &(struct hetero_record){
			.type = HETERO_RECORD_CLEAN,
			.start = hetero_extent_start(extent),
			.end = hetero_extent_end(extent),
		});
		trace_hetero_clean(cache->ti, hetero_extent_start(extent), hetero_extent_end(extent));
	}
	hetero_journal_unlock(cache);
}

bool hetero_write_back(struct hetero_cache *cache, enum hetero_urgency urgency, bool lightest,
		       enum hetero_wake_reason reason)
{
	struct hetero_writeback *batch = &cache->cleaner.batch;
	unsigned int failures = hetero_hdd_failed_flushes(&cache->hdd), written = 0, i;
	bool picked;

	batch->failed = false;
	/* Or a crash could bring back an older copy that calls itself clean. */
	if (!hetero_journal_commit_to(cache, pick(cache, lightest)) && batch->nr_ranges) {
		hetero_hdd_get(&cache->hdd, reason, batch->range[0].start);
		written = write_ranges(cache, urgency);
		hetero_hdd_put(&cache->hdd);
	}
	if (written && hetero_hdd_flush_since(&cache->hdd, failures))
		for (i = 0; i < written; i++)
			give_up(cache, batch->range[i].start, batch->range[i].end);
	for (i = 0; i < written; i++)
		mark_clean(cache, &batch->range[i]);

	mutex_lock(&cache->lock);
	if (written && !lightest)
		cache->cleaner.cursor = batch->range[written - 1].end;
	for (i = written; i < batch->nr_ranges; i++)
		unmark(cache, batch->range[i].start, batch->range[i].end);
	picked = batch->nr_ranges;
	batch->nr_ranges = 0;
	mutex_unlock(&cache->lock);

	if (written)
		hetero_journal_commit(cache);
	return picked;
}
