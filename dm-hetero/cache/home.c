// SPDX-License-Identifier: GPL-2.0
/*
 * Writes, write-zeroes and discards that go to the HDD.  Clean copies are dropped,
 * durably, before the HDD changes; dirty ones only after it durably has.
 */
#include "cache.h"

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
static int settle(struct hetero_io *io)
{
	struct hetero_cache *cache = io->cache;
	u64 seq;

	mutex_lock(&cache->lock);
	seq = hetero_journal_unsettled(cache, io->start, io->end);
	mutex_unlock(&cache->lock);
	hetero_journal_commit_to(cache, seq);
	return READ_ONCE(cache->health) == HETERO_SSD_FAILED ? -EIO : 0;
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
	       ((io->bio->bi_opf & REQ_FUA && settle(io)) ||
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

	hetero_hdd_end(&io->cache->hdd, !io->home.fua || bio->bi_status);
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

	hetero_drop(cache, io->start, io->end, false);
	if (io->home.reaches_hdd) {
		hetero_journal_lock(cache);
		hetero_fingerprint_touch(cache, io->start, io->end);
		hetero_journal_unlock(cache);
		if (settle(io)) {
			release(io, false);
			hetero_hold(io);
			return;
		}
	}
	hetero_home_submit(io);
}
