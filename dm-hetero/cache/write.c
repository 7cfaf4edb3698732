// SPDX-License-Identifier: GPL-2.0
/* Routes writes to the buffer, the SSD or the HDD, caches the first two kinds, and flushes. */
#include "cache.h"

/*
 * Where a flush follows every few writes, they are sent with FUA, which spares
 * the commit a flush of the whole SSD.
 */
#define FEW_WRITES	4

/* Under the lock. */
static bool may_dirty(struct hetero_io *io)
{
	struct hetero_cache *cache = io->cache;

	return io->verdict.keep != HETERO_ON_HDD && hetero_writes_back(cache) &&
	       hetero_can_store(cache) && hetero_placement_dirtiness(&cache->placement) < 100;
}

static bool write_to_buffer(struct hetero_io *io)
{
	const struct hetero_arrival arrival = hetero_verdict_write(&io->verdict, true);
	struct hetero_cache *cache = io->cache;
	struct hetero_transfer *transfer = hetero_transfer_try(cache, io->start, io->end);
	bool taken;

	if (!transfer)
		return false;
	hetero_copy_bio(io->bio, io->start, transfer->pages, io->start, io->end);
	mutex_lock(&cache->lock);
	taken = hetero_can_store(cache) && hetero_buffer_insert(transfer, &arrival);
	hetero_cleaner_note_dirty(cache);
	mutex_unlock(&cache->lock);
	hetero_transfer_free(transfer);
	return taken;
}

static int write_to_ssd(struct hetero_io *io, bool fua)
{
	struct hetero_cache *cache = io->cache;
	struct hetero_transfer *transfer = hetero_transfer_new(cache, &cache->pools.requests);
	struct hetero_batch batch;
	int r;

	transfer->arrival = hetero_verdict_write(&io->verdict, true);
	transfer->arrival.place = HETERO_ON_SSD;
	r = hetero_store_reserve(transfer);
	if (!r) {
		hetero_transfer_span(transfer, io->start, io->end);
		hetero_transfer_get_pages(transfer);
		hetero_transfer_zero_edges(transfer, io->start, io->end);
		hetero_copy_bio(io->bio, io->start, transfer->pages, io->start, io->end);
		hetero_batch_init(&batch);
		hetero_store_submit(transfer, &batch,
				    fua && bdev_fua(hetero_bdev(&cache->ssd[HETERO_MAIN_SSD].dev)));
		r = hetero_store_finish(transfer, hetero_batch_wait(&batch));
	}
	hetero_transfer_free(transfer);
	return r;
}

/* Called under the lock, which it drops. */
static int write_cached(struct hetero_io *io)
{
	struct hetero_cache *cache = io->cache;
	bool fua = io->bio->bi_opf & REQ_FUA;
	bool flush_soon = cache->flush_heavy && cache->writes_since_flush < FEW_WRITES;
	u64 seq;
	int r = 0;

	cache->dirtying++;
	cache->writes_since_flush += !fua && cache->writes_since_flush <= FEW_WRITES;
	mutex_unlock(&cache->lock);

	if (fua || io->verdict.keep != HETERO_IN_BUFFER || !write_to_buffer(io))
		r = write_to_ssd(io, fua || flush_soon);

	mutex_lock(&cache->lock);
	cache->dirtying--;
	cache->stats.cached_writes += !r;
	seq = fua ? cache->journal.dirty_seq : 0;
	mutex_unlock(&cache->lock);
	return r ?: hetero_journal_commit_to(cache, seq);
}

static void write_work(struct work_struct *work)
{
	struct hetero_io *io = container_of(work, struct hetero_io, work);

	mutex_lock(&io->cache->lock);
	if (!may_dirty(io)) {
		mutex_unlock(&io->cache->lock);
	} else if (!write_cached(io)) {
		hetero_io_end(io, BLK_STS_OK);
		return;
	}
	hetero_home_write(io);
}

static int commit_writes(struct hetero_cache *cache)
{
	u64 seq;

	mutex_lock(&cache->lock);
	seq = cache->journal.dirty_seq;
	mutex_unlock(&cache->lock);
	return hetero_journal_commit_to(cache, seq);
}

static void flush_request_work(struct work_struct *work)
{
	struct hetero_io *io = container_of(work, struct hetero_io, work);
	struct hetero_cache *cache = io->cache;
	bool retired = READ_ONCE(cache->health) == HETERO_SSD_RETIRED;
	int hdd_error = hetero_hdd_flush_for_user(&cache->hdd);
	int cache_error = hetero_buffer_flush(cache);

	if (!cache_error && !retired)
		cache_error = commit_writes(cache);
	if (!hdd_error && cache_error && !retired && READ_ONCE(cache->health) != HETERO_HEALTHY)
		hetero_hold(io);
	else
		hetero_io_end(io, hdd_error || cache_error ? BLK_STS_IOERR : BLK_STS_OK);
}

static bool is_flush(struct hetero_io *io)
{
	return io->bio->bi_opf & REQ_PREFLUSH;
}

void hetero_write_queue(struct hetero_io *io)
{
	hetero_io_queue(io, io->cache->start_wq, is_flush(io) ? flush_request_work : write_work);
}

static void map_flush(struct hetero_io *io)
{
	struct hetero_cache *cache = io->cache;
	bool needed;

	mutex_lock(&cache->lock);
	if (cache->writes_since_flush)
		cache->flush_heavy = cache->writes_since_flush <= FEW_WRITES;
	cache->writes_since_flush = 0;
	needed = hetero_has_unsaved_writes(cache) || hetero_hdd_owes_user(&cache->hdd);
	mutex_unlock(&cache->lock);

	if (needed)
		hetero_write_queue(io);
	else
		hetero_io_end(io, BLK_STS_OK);
}

void hetero_write_map(struct hetero_io *io)
{
	struct hetero_request request = hetero_io_request(io);
	struct hetero_cache *cache = io->cache;
	bool cached, at_once;

	if (is_flush(io)) {
		map_flush(io);
		return;
	}

	mutex_lock(&cache->lock);
	if (bio_op(io->bio) == REQ_OP_WRITE) {
		hetero_placement_survey(&cache->placement, &request);
		io->verdict = hetero_placement_access(&cache->placement, &request);
	} else {
		io->verdict.keep = HETERO_ON_HDD;
		request.end = min(io->end, round_down(io->start, HETERO_MAX_RANGE_SECTORS) +
					   HETERO_MAX_RANGE_SECTORS);
	}
	hetero_io_shorten(io, request.end);
	cached = may_dirty(io);
	at_once = !cached && hetero_home_claim_at_once(io);
	mutex_unlock(&cache->lock);

	if (cached)
		hetero_idle_hint(cache);
	if (at_once)
		hetero_home_submit(io);
	else
		hetero_write_queue(io);
}
