// SPDX-License-Identifier: GPL-2.0
/*
 * Writes, write-zeroes and discards that go to the HDD, and buffered writes that the
 * SSD will not take.  Clean copies are dropped, durably, before the HDD changes; dirty
 * ones only after it durably has.
 */
#include <linux/delay.h>

#include "cache.h"

#define RETRY_MS	20

static bool is_discard(struct hetero_io *io)
{
	return bio_op(io->bio) == REQ_OP_DISCARD;
}

static void claim(struct hetero_io *io)
{
	struct hetero_cache *cache = io->cache;

	io->home = (struct hetero_home){
		/* A discard is a hint, and not worth a start of the motor. */
		.reaches_hdd = !is_discard(io) ||
			       (bdev_max_discard_sectors(hetero_bdev(&cache->hdd.dev)) &&
				!cache->placement.hdd_asleep),
		.failed_flushes = hetero_hdd_failed_flushes(&cache->hdd),
		.keeps_copy = io->verdict.keep != HETERO_ON_HDD && hetero_can_store(cache) &&
			      cache->options.mode != HETERO_WRITEAROUND && !hetero_writes_back(cache),
	};
	hetero_claim(cache, &io->home.claim, HETERO_CLAIM_HOME, io->start, io->end);
	cache->stats.home_writes += bio_op(io->bio) == REQ_OP_WRITE;
}

/* Under the lock: claims the sectors if nothing stands between the write and the HDD. */
bool hetero_home_claim_at_once(struct hetero_io *io)
{
	struct hetero_cache *cache = io->cache;
	struct hetero_piece piece = hetero_placement_find(&cache->placement, io->start, io->end);

	if (cache->health == HETERO_SSD_FAILED || piece.extent || piece.end < io->end ||
	    hetero_is_claimed(cache, HETERO_CLAIM_CLEANER, io->start, io->end) ||
	    hetero_fingerprint_watches(cache, io->start, io->end) ||
	    hetero_journal_unsettled(cache, io->start, io->end))
		return false;
	claim(io);
	return true;
}

/* Commits what the journal has to say about the sectors.  Fails if the write must be held. */
static int settle(struct hetero_cache *cache, u64 start, u64 end)
{
	u64 seq;

	mutex_lock(&cache->lock);
	seq = hetero_journal_unsettled(cache, start, end);
	mutex_unlock(&cache->lock);
	hetero_journal_commit_to(cache, seq);
	return READ_ONCE(cache->health) == HETERO_SSD_FAILED ? -EIO : 0;
}

/* With the sectors claimed: makes sure that no restart expects the HDD to have them unchanged. */
static int announce_change(struct hetero_cache *cache, u64 start, u64 end)
{
	hetero_drop(cache, start, end, false);
	hetero_journal_lock(cache);
	hetero_fingerprint_touch(cache, start, end);
	hetero_journal_unlock(cache);
	return settle(cache, start, end);
}

static void release(struct hetero_io *io, bool succeeded)
{
	struct hetero_transfer *copy = io->home.copy;
	struct hetero_cache *cache = io->cache;

	mutex_lock(&cache->lock);
	hetero_unclaim(cache, &io->home.claim);
	if (copy) {
		hetero_claim(cache, &copy->claim, HETERO_CLAIM_FILL, io->start, io->end);
		copy->claim.spoiled |= io->home.claim.spoiled || !succeeded;
		hetero_fill_later(copy);
	}
	mutex_unlock(&cache->lock);
}

static void finish_work(struct work_struct *work)
{
	struct hetero_io *io = container_of(work, struct hetero_io, work);
	struct hetero_cache *cache = io->cache;
	struct hetero_home *home = &io->home;
	bool held;

	/* A write over dirty data was sent with FUA; the other operations cannot be. */
	if (!home->status && home->over_dirty &&
	    ((home->reaches_hdd && !home->fua &&
	      hetero_hdd_flush_since(&cache->hdd, home->failed_flushes)) ||
	     hetero_drop(cache, io->start, io->end, true)))
		home->status = BLK_STS_IOERR;
	/* A failed SSD has not heard of the drop, and would bring the dirty data back. */
	held = !home->status &&
	       ((io->bio->bi_opf & REQ_FUA && settle(cache, io->start, io->end)) ||
		(home->over_dirty && READ_ONCE(cache->health) == HETERO_SSD_FAILED));
	release(io, !home->status);

	if (held)
		hetero_hold(io);
	else
		hetero_io_end(io, home->status);
}

static void hdd_write_done(struct bio *bio)
{
	struct hetero_io *io = bio->bi_private;

	/* Part of a failed write may be in the HDD's cache, but the user is owed none of it. */
	if (bio->bi_status)
		hetero_hdd_wrote(&io->cache->hdd);
	hetero_hdd_end(&io->cache->hdd, !io->home.fua && !bio->bi_status);
	io->home.status = bio->bi_status;
	bio_put(bio);
	hetero_io_queue(io, io->cache->finish_wq, finish_work);
}

/* In write-through the HDD is written from the copy too, so that the two cannot differ. */
static struct bio *hdd_write_bio(struct hetero_io *io)
{
	struct hetero_cache *cache = io->cache;
	struct hetero_transfer *copy;
	struct bio *bio;

	copy = io->home.keeps_copy ? hetero_transfer_try(cache, io->start, io->end) : NULL;
	if (!copy) {
		bio = bio_alloc_clone(hetero_bdev(&cache->hdd.dev), io->bio, GFP_NOIO,
				      &cache->pools.bios);
		bio->bi_iter.bi_sector = io->start;
		return bio;
	}
	copy->arrival = hetero_verdict_write(&io->verdict, false);
	copy->arrival.place = HETERO_ON_SSD;
	hetero_copy_bio(io->bio, io->start, copy->pages, io->start, io->end);
	io->home.copy = copy;
	return hetero_transfer_bio(copy, io->bio, REQ_OP_WRITE, io->start, io->end);
}

void hetero_home_submit(struct hetero_io *io)
{
	struct bio *bio;

	if (!io->home.reaches_hdd) {
		hetero_io_queue(io, io->cache->finish_wq, finish_work);
		return;
	}
	/* If the HDD turns out to lack it, device-mapper looks here to stop offering it. */
	if (bio_op(io->bio) == REQ_OP_WRITE_ZEROES)
		bio_set_dev(io->bio, hetero_bdev(&io->cache->hdd.dev));
	bio = hdd_write_bio(io);
	io->home.fua = bio_op(bio) == REQ_OP_WRITE &&
		       (io->home.over_dirty || io->bio->bi_opf & REQ_FUA);
	if (io->home.fua)
		bio->bi_opf |= REQ_FUA;
	bio->bi_private = io;
	bio->bi_end_io = hdd_write_done;
	hetero_hdd_submit(&io->cache->hdd, bio);
}

void hetero_home_write(struct hetero_io *io)
{
	struct hetero_cache *cache = io->cache;
	struct hetero_placement *placement = &cache->placement;

	mutex_lock(&cache->lock);
	if (cache->health == HETERO_SSD_FAILED) {
		mutex_unlock(&cache->lock);
		hetero_hold(io);
		return;
	}
	/* From here on, nothing in these sectors is filled or called clean. */
	claim(io);
	hetero_cleaner_cancel(cache, io->start, io->end);
	hetero_wait_for_cleaner(cache, io->start, io->end);
	io->home.over_dirty = hetero_index_first_dirty(&placement->index, io->start, io->end) ||
			      hetero_index_first_dirty(&placement->buffer, io->start, io->end);
	mutex_unlock(&cache->lock);

	if (!io->home.reaches_hdd) {
		hetero_drop(cache, io->start, io->end, false);
	} else if (announce_change(cache, io->start, io->end)) {
		release(io, false);
		hetero_hold(io);
		return;
	}
	hetero_home_submit(io);
}

/* Claims the sectors, unless a write has come or is under way that may be newer than @transfer. */
static bool claim_for_destage(struct hetero_transfer *transfer)
{
	u64 start = transfer->arrival.start, end = transfer->arrival.end;
	struct hetero_cache *cache = transfer->cache;
	const struct hetero_extent *extent;
	bool claimed;

	mutex_lock(&cache->lock);
	extent = hetero_index_first_dirty(&cache->placement.buffer, start, end);
	claimed = extent && extent->cleaning && extent->sectors == end - start &&
		       !hetero_is_claimed(cache, HETERO_CLAIM_WRITES, start, end);
	if (claimed) {
		hetero_claim(cache, &transfer->claim, HETERO_CLAIM_DESTAGE, start, end);
		hetero_cleaner_cancel(cache, start, end);
	}
	mutex_unlock(&cache->lock);
	return claimed;
}

static int write_destaged(struct hetero_transfer *transfer)
{
	u64 start = transfer->arrival.start, end = transfer->arrival.end;
	struct hetero_hdd *hdd = &transfer->cache->hdd;
	struct hetero_batch batch;
	int r;

	hetero_hdd_get(hdd, HETERO_WAKE_WRITE, start);
	hetero_batch_init(&batch);
	hetero_batch_add(&batch, &hdd->dev, REQ_OP_WRITE | REQ_SYNC | REQ_FUA, start, end - start,
			 hetero_page_chain(transfer->pages, hetero_offset_in_block(start)));
	r = hetero_batch_wait(&batch);
	if (r)
		hetero_hdd_wrote(hdd);
	hetero_hdd_put(hdd);
	return r;
}

/* Drops what is still marked in the buffer, with all that lies beneath it. */
static int drop_destaged(struct hetero_cache *cache, u64 start, u64 end)
{
	int r = 0;

	while (start < end && (!r || r == -EAGAIN)) {
		struct hetero_piece piece;

		hetero_journal_lock(cache);
		piece = hetero_placement_find(&cache->placement, start, end);
		r = 0;
		/* A failed SSD would not hear of it, and would bring older dirty data back. */
		if (cache->health == HETERO_SSD_FAILED)
			r = -EIO;
		else if (piece.place == HETERO_IN_BUFFER && piece.extent->cleaning)
			r = hetero_placement_drop(&cache->placement, &start, piece.end, true);
		else
			start = piece.end;
		hetero_journal_unlock(cache);
	}
	return r;
}

/* Writes dirty data from the buffer to the HDD.  After 0, what is still there is worth another try. */
int hetero_home_destage(struct hetero_transfer *transfer)
{
	u64 start = transfer->arrival.start, end = transfer->arrival.end;
	struct hetero_cache *cache = transfer->cache;
	int r;

	if (READ_ONCE(cache->health) == HETERO_SSD_FAILED)
		return -EIO;
	if (!claim_for_destage(transfer)) {
		msleep(RETRY_MS);
		return 0;
	}
	r = announce_change(cache, start, end) ?: write_destaged(transfer) ?:
	    drop_destaged(cache, start, end);
	mutex_lock(&cache->lock);
	hetero_unclaim(cache, &transfer->claim);
	mutex_unlock(&cache->lock);
	return r;
}
