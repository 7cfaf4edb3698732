// SPDX-License-Identifier: GPL-2.0
/*
 * The read path.  A read that has no shortcut (hit.c) is served in rounds, usually
 * one: a single HDD read spans all that missed, and the cached parts are gathered
 * beside it and copied over it.
 */
#include "cache.h"
#include "trace.h"

static void start_round(struct hetero_io *io);

static void start_round_work(struct work_struct *work)
{
	start_round(container_of(work, struct hetero_io, work));
}

static void begin_rounds(struct hetero_io *io)
{
	io->read = (struct hetero_read){ .cursor = io->start };
}

/* Clean data that cannot be had from the cache is read like a miss. */
static bool is_gap(struct hetero_io *io, const struct hetero_piece *piece)
{
	if (!piece->extent)
		return true;
	if (piece->place == HETERO_IN_BUFFER || piece->extent->dirty)
		return false;
	return io->read.avoid_clean || !hetero_can_read(io->cache, piece->extent->slot);
}

static void find_gaps(struct hetero_io *io)
{
	struct hetero_read *read = &io->read;
	struct hetero_piece piece;
	u64 sector;

	read->round_end = io->end;
	read->hdd_start = 0;
	read->hdd_end = 0;
	for (sector = read->cursor; sector < read->round_end; sector = piece.end) {
		piece = hetero_placement_find(&io->cache->placement, sector, read->round_end);
		if (read->exact)
			read->round_end = piece.end;
		if (!is_gap(io, &piece))
			continue;
		if (!read->hdd_end)
			read->hdd_start = sector;
		read->hdd_end = piece.end;
	}
	if (read->hdd_end && io->whole && !read->exact) {
		read->hdd_start = read->cursor;
		read->hdd_end = read->round_end;
	}
}

/* Gathers what the HDD read lacks, and ends the round where there is no room for more. */
static bool plan_parts(struct hetero_io *io)
{
	struct hetero_read *read = &io->read;
	struct hetero_piece piece;
	u64 sector, reached;

	for (sector = read->cursor; sector < read->round_end; sector = piece.end) {
		bool spanned = sector >= read->hdd_start && sector < read->hdd_end;
		bool in_buffer;

		piece = hetero_placement_find(&io->cache->placement, sector, read->round_end);
		read->overreached |= spanned && !is_gap(io, &piece);
		if (!piece.extent || (spanned && !piece.extent->dirty))
			continue;
		in_buffer = piece.place == HETERO_IN_BUFFER;
		if (!in_buffer && !hetero_can_read(io->cache, piece.extent->slot))
			return false;
		reached = hetero_gather_add(read->pieces, piece.extent, in_buffer, sector, piece.end);
		if (reached < piece.end)
			read->round_end = reached;
	}
	read->hdd_end = min(read->hdd_end, read->round_end);
	return true;
}

static bool reads_hdd(const struct hetero_read *read)
{
	return read->hdd_start < read->hdd_end;
}

static struct hetero_transfer *try_fill(struct hetero_io *io)
{
	struct hetero_verdict *verdict = &io->verdict;
	struct hetero_arrival arrivals[3];
	struct hetero_transfer *fill;
	unsigned int count, i;

	if (!hetero_can_store(io->cache))
		return NULL;
	count = hetero_verdict_arrivals(verdict, io->start, io->end, arrivals);
	fill = count ? hetero_transfer_try(io->cache, verdict->start, verdict->end) : NULL;
	for (i = 0; fill && i < count; i++) {
		if (arrivals[i].place == HETERO_IN_BUFFER)
			fill->buffered[fill->nr_buffered++] = arrivals[i];
		else
			fill->arrival = arrivals[i];
	}
	/* Later rounds and retries fetch only what they need. */
	verdict->keep = HETERO_ON_HDD;
	verdict->keep_around = HETERO_ON_HDD;
	return fill;
}

static bool plan_round(struct hetero_io *io)
{
	struct hetero_cache *cache = io->cache;
	struct hetero_read *read = &io->read;
	struct hetero_transfer *fill = try_fill(io);
	bool possible;

	mutex_lock(&cache->lock);
	find_gaps(io);
	possible = plan_parts(io);
	if (fill && possible && reads_hdd(read) && read->hdd_start >= io->verdict.start &&
	    read->hdd_end <= io->verdict.end) {
		hetero_claim(cache, &fill->claim, HETERO_CLAIM_FILL, io->verdict.start,
			     io->verdict.end);
		swap(read->fill, fill);
	}
	mutex_unlock(&cache->lock);
	hetero_transfer_free(fill);
	return possible;
}

static void pass_on_fill(struct hetero_io *io)
{
	struct hetero_transfer *fill = io->read.fill;
	unsigned int i;

	mutex_lock(&io->cache->lock);
	if (io->read.hdd_status)
		fill->claim.spoiled = true;
	for (i = 0; i < fill->nr_buffered && !fill->claim.spoiled; i++)
		hetero_buffer_insert(fill, &fill->buffered[i]);
	hetero_fill_later(fill);
	mutex_unlock(&io->cache->lock);
	io->read.fill = NULL;
}

static void keep_hot(struct hetero_io *io, const struct hetero_part *part)
{
	mutex_lock(&io->cache->lock);
	hetero_hot_bring(&io->cache->hot, part->slot, io->hot_ticket,
			 page_address(io->read.pieces->pages[part->page].page));
	mutex_unlock(&io->cache->lock);
}

/* Copies the good parts in, and leaves the cursor where it is if the round must be redone. */
static blk_status_t settle_round(struct hetero_io *io)
{
	struct hetero_read *read = &io->read;
	struct hetero_transfer *pieces = read->pieces;
	unsigned int i;

	for (i = 0; i < pieces->nr_parts; i++) {
		const struct hetero_part *part = &pieces->parts[i];

		if (read->bad_parts & BIT(i)) {
			if (part->dirty)
				return BLK_STS_IOERR;
			hetero_drop(io->cache, part->start, hetero_part_end(part), false);
			read->avoid_clean = true;
			continue;
		}
		hetero_copy_bio(io->bio, io->start, pieces->pages + part->page, part->start,
				hetero_part_end(part));
		if (io->hot_ticket)
			keep_hot(io, part);
	}
	if (read->hdd_status && (read->exact || !read->overreached))
		return read->hdd_status;
	if (read->hdd_status)
		read->exact = true;
	else if (!read->bad_parts)
		read->cursor = read->round_end;
	return BLK_STS_OK;
}

static void finish_round(struct hetero_io *io)
{
	struct hetero_read *read = &io->read;
	blk_status_t status;

	if (read->fill && !read->hdd_status)
		hetero_copy_bio(io->bio, io->start, hetero_transfer_pages(read->fill, read->hdd_start),
				read->hdd_start, read->hdd_end);
	if (read->fill)
		pass_on_fill(io);
	status = settle_round(io);
	hetero_transfer_free(read->pieces);

	if (status || read->cursor == io->end)
		hetero_io_end(io, status);
	else
		hetero_io_queue(io, io->cache->start_wq, start_round_work);
}

static void finish_round_work(struct work_struct *work)
{
	finish_round(container_of(work, struct hetero_io, work));
}

static void gather_work(struct work_struct *work)
{
	struct hetero_io *io = container_of(work, struct hetero_io, work);

	io->read.bad_parts = hetero_gather_read(io->read.pieces);
	if (atomic_dec_and_test(&io->read.pending))
		finish_round(io);
}

static void hdd_read_done(struct bio *bio)
{
	struct hetero_io *io = bio->bi_private;

	hetero_hdd_end(&io->cache->hdd, false);
	io->read.hdd_status = bio->bi_status;
	bio_put(bio);
	if (atomic_dec_and_test(&io->read.pending))
		hetero_io_queue(io, io->cache->finish_wq, finish_round_work);
}

static struct bio *hdd_read_bio(struct hetero_io *io)
{
	struct hetero_cache *cache = io->cache;
	struct hetero_read *read = &io->read;
	struct bio *bio;

	if (read->fill) {
		bio = hetero_transfer_bio(read->fill, io->bio, REQ_OP_READ, io->verdict.start,
					  io->verdict.end);
	} else {
		bio = bio_alloc_clone(hetero_bdev(&cache->hdd.dev), io->bio, GFP_NOIO,
				      &cache->pools.bios);
		bio_trim(bio, read->hdd_start - io->start, read->hdd_end - read->hdd_start);
		bio->bi_iter.bi_sector = read->hdd_start;
	}
	bio->bi_private = io;
	bio->bi_end_io = hdd_read_done;
	return bio;
}

/* In the map function if it can be, so that the HDD's scheduler sees whose read this is. */
static void start_round(struct hetero_io *io)
{
	struct hetero_cache *cache = io->cache;
	struct hetero_read *read = &io->read;
	struct bio *bio = NULL;
	bool reads_ssd;

	read->pieces = hetero_transfer_new(cache, &cache->pools.requests);
	read->hdd_status = BLK_STS_OK;
	read->bad_parts = 0;
	if (!plan_round(io)) {
		if (read->pieces->reads_ssd)
			hetero_reader_leave(cache, read->pieces->epoch);
		hetero_transfer_free(read->pieces);
		hetero_io_end(io, BLK_STS_IOERR);
		return;
	}

	read->overreached |= !!read->fill;
	reads_ssd = read->pieces->reads_ssd;
	if (reads_hdd(read))
		bio = hdd_read_bio(io);
	atomic_set(&read->pending, reads_ssd + !!bio);
	if (reads_ssd)
		hetero_io_queue(io, cache->gather_wq, gather_work);
	if (bio)
		hetero_hdd_submit(&cache->hdd, bio);
	else if (!reads_ssd)
		finish_round(io);
}

/* Under the lock.  Returns false if the read now waits for a fill that is bringing its data. */
static bool judge(struct hetero_io *io, struct hetero_request *request)
{
	struct hetero_cache *cache = io->cache;
	struct hetero_claim *fill = NULL;

	*request = hetero_io_request(io);
	hetero_placement_survey(&cache->placement, request);
	if (request->missed)
		fill = hetero_fill_covering(cache, request->miss_start, request->miss_end);
	if (fill) {
		list_add_tail(&io->wait, &fill->readers);
		return false;
	}

	io->verdict = hetero_placement_access(&cache->placement, request);
	io->whole = request->whole;
	if (request->missed) {
		cache->stats.read_misses++;
		trace_hetero_miss(cache->ti, request->start, request->end);
	} else {
		cache->stats.read_hits++;
		trace_hetero_hit(cache->ti, request->start, request->end);
	}
	if (request->in_buffer)
		hetero_buffer_poke(cache);
	return true;
}

static void resume_work(struct work_struct *work)
{
	struct hetero_io *io = container_of(work, struct hetero_io, work);
	struct hetero_request request;
	bool judged;

	mutex_lock(&io->cache->lock);
	judged = judge(io, &request);
	mutex_unlock(&io->cache->lock);
	if (judged) {
		begin_rounds(io);
		start_round(io);
	}
}

void hetero_read_resume(struct hetero_io *io)
{
	hetero_io_queue(io, io->cache->start_wq, resume_work);
}

int hetero_read_map(struct hetero_io *io)
{
	struct hetero_cache *cache = io->cache;
	struct hetero_request request;
	struct hetero_shortcut shortcut;
	int r;

	mutex_lock(&cache->lock);
	if (!judge(io, &request)) {
		mutex_unlock(&cache->lock);
		hetero_idle_hint(cache);
		return DM_MAPIO_SUBMITTED;
	}
	shortcut = hetero_hit_find(io, &request);
	mutex_unlock(&cache->lock);

	hetero_io_shorten(io, request.end);
	if (!request.missed)
		hetero_idle_hint(cache);
	if (hetero_hit_take(io, &shortcut, &r))
		return r;
	begin_rounds(io);
	start_round(io);
	return DM_MAPIO_SUBMITTED;
}

/* From any context, for a shortcut that failed. */
void hetero_read_again(struct hetero_io *io)
{
	begin_rounds(io);
	hetero_io_queue(io, io->cache->start_wq, start_round_work);
}
