// SPDX-License-Identifier: GPL-2.0
/*
 * The read path.  Pages are read straight into the caller's memory with no lock
 * or pin, and then checked.  A check also fails if the page has moved or the
 * caller has changed its memory, so a failure only makes the page doubtful:
 * a worker reads it again, with care, into memory of its own.
 */
#include <linux/highmem.h>

#include "array.h"

/* Up to here, checking in the completion handler costs less than waking a worker. */
#define MAX_PAGES_IN_INTERRUPT	4

/* Walks forward through a bio by page. */
struct cursor {
	struct bio *bio;
	struct bvec_iter iter;
	u32 index;
};

/* Pages that lie one after the other both in the bio and on a member. */
struct run {
	struct cursor cursor;
	u32 first, count;
	u64 location;
};

static struct cursor cursor_on(struct raid_read *read)
{
	return (struct cursor){ .bio = read->bio, .iter = read->bio->bi_iter };
}

static struct bvec_iter seek(struct cursor *cursor, u32 index)
{
	struct bvec_iter page;

	bio_advance_iter(cursor->bio, &cursor->iter, (index - cursor->index) * PAGE_SIZE);
	cursor->index = index;
	page = cursor->iter;
	page.bi_size = min_t(u32, page.bi_size, PAGE_SIZE);
	return page;
}

static void copy_to_bio(struct bio *bio, struct bvec_iter start, const void *data)
{
	struct bvec_iter iter;
	struct bio_vec piece;

	__bio_for_each_segment(piece, bio, iter, start) {
		memcpy_to_bvec(&piece, data);
		data += piece.bv_len;
	}
}

/* Advances @iter over the page, which may lie in several pieces. */
static u32 checksum_in_bio(struct bio *bio, struct bvec_iter *iter, u64 page)
{
	u32 crc = hetero_block_crc_seed(page), left = PAGE_SIZE;

	while (left) {
		struct bio_vec piece = bio_iter_iovec(bio, *iter);
		u32 size = min(piece.bv_len, left);
		void *data = bvec_kmap_local(&piece);

		crc = size == PAGE_SIZE ? ~hetero_block_crc(page, data) : crc32c(crc, data, size);
		kunmap_local(data);
		bio_advance_iter_single(bio, iter, size);
		left -= size;
	}
	return ~crc;
}

static void check_pages(struct raid_read *read)
{
	struct bio *bio = read->bio;
	struct bvec_iter iter = bio->bi_iter;
	u64 page = raid_bio_page(bio);
	u32 i, end = find_last_bit(read->unchecked, read->count) + 1;

	if (end > read->count)
		return;
	for (i = 0; i < end; i++) {
		if (!test_bit(i, read->unchecked))
			bio_advance_iter(bio, &iter, PAGE_SIZE);
		else if (checksum_in_bio(bio, &iter, page + i) != read->crcs[i] || read->failed)
			__set_bit(i, read->doubtful);
	}
	bitmap_zero(read->unchecked, RAID_MAX_BIO_PAGES);
}

static int reread_page(struct raid_array *r, struct bio *bio, struct bvec_iter iter, void *data)
{
	u8 wanted = iter.bi_size < PAGE_SIZE ? raid_bio_sectors(bio) : RAID_ALL_SECTORS, lost;

	if (raid_read_page(r, hetero_block_of(iter.bi_sector), data, &lost) || lost & wanted)
		return -EIO;
	copy_to_bio(bio, iter, data + offset_in_page(iter.bi_sector << SECTOR_SHIFT));
	return 0;
}

static int reread_doubtful(struct raid_read *read)
{
	struct raid_array *r = read->array;
	struct page *page = mempool_alloc(&r->page_pool, GFP_NOIO);
	struct cursor cursor = cursor_on(read);
	unsigned int i;
	int err = 0;

	for_each_set_bit(i, read->doubtful, read->count)
		err = err ?: reread_page(r, cursor.bio, seek(&cursor, i), page_address(page));
	mempool_free(page, &r->page_pool);
	return err;
}

static void finish_work(struct work_struct *work)
{
	struct raid_read *read = container_of(work, struct raid_read, work);

	check_pages(read);
	raid_end_bio(read->bio,
		     bitmap_empty(read->doubtful, read->count) ? 0 : reread_doubtful(read));
}

static void put_read(struct raid_read *read)
{
	if (!atomic_dec_and_test(&read->pending))
		return;
	if (read->count <= MAX_PAGES_IN_INTERRUPT)
		check_pages(read);
	if (bitmap_empty(read->unchecked, read->count) && bitmap_empty(read->doubtful, read->count)) {
		bio_endio(read->bio);
		return;
	}
	INIT_WORK(&read->work, finish_work);
	queue_work(read->array->read_queue, &read->work);
}

static void run_done(struct bio *clone)
{
	struct raid_read *read = clone->bi_private;

	if (clone->bi_status)
		WRITE_ONCE(read->failed, true);
	bio_put(clone);
	put_read(read);
}

static bool suits_device(struct bio *bio, struct bvec_iter start, struct block_device *bdev)
{
	struct bvec_iter iter;
	struct bio_vec piece;
	u32 bits = 0;

	for_each_bvec(piece, bio->bi_io_vec, iter, start)
		bits |= piece.bv_offset | piece.bv_len;
	return !(bits & ((bdev_logical_block_size(bdev) - 1) | bdev_dma_alignment(bdev)));
}

static bool submit_pages(struct raid_read *read, struct bvec_iter iter, struct raid_address at)
{
	struct raid_members *m = &read->array->members;
	struct bio *clone;

	if (!raid_readable(m, at.member) ||
	    !suits_device(read->bio, iter, hetero_bdev(m->devs[at.member])))
		return false;
	clone = bio_alloc_clone(hetero_bdev(m->devs[at.member]), read->bio, GFP_NOIO,
				&read->array->clones);
	clone->bi_opf &= ~(REQ_POLLED | REQ_NOWAIT | REQ_RAHEAD);
	clone->bi_iter = iter;
	clone->bi_iter.bi_sector = hetero_sector_of(at.block);
	clone->bi_end_io = run_done;
	clone->bi_private = read;
	atomic_inc(&read->pending);
	submit_bio_noacct(clone);
	return true;
}

static void submit_run(struct raid_read *read, struct run *run)
{
	const struct raid_geometry *g = &read->array->g;

	while (run->count) {
		u32 count = min(run->count,
				g->unit_rows - raid_position_of(run->location) % g->unit_rows);
		struct bvec_iter iter = seek(&run->cursor, run->first);
		bool sent;

		iter.bi_size = count * PAGE_SIZE;
		sent = submit_pages(read, iter, raid_location_address(g, run->location));
		bitmap_set(sent ? read->unchecked : read->doubtful, run->first, count);
		run->first += count;
		run->location += count;
		run->count -= count;
	}
}

static void start_page(struct raid_read *read, struct run *run, const struct raid_place *place)
{
	u32 i = read->started++;

	if (test_bit(i, read->buffered))
		return;
	if (i != run->first + run->count || place->location != run->location + run->count) {
		submit_run(read, run);
		run->first = i;
		run->location = place->location;
	}
	if (place->lost) {
		__set_bit(i, read->doubtful);
	} else if (!place->location) {
		copy_to_bio(read->bio, seek(&run->cursor, i), page_address(ZERO_PAGE(0)));
	} else {
		read->crcs[i] = place->crc;
		run->count++;
	}
}

/* Goes on from read->started.  Returns -EWOULDBLOCK if it would have to wait for the map. */
static int start_flash_pages(struct raid_read *read, bool may_wait)
{
	struct raid_place places[RAID_SECTOR_PLACES];
	struct run run = { .cursor = cursor_on(read) };
	int err = 0;

	while (!err && find_next_zero_bit(read->buffered, read->count, read->started) < read->count) {
		u64 page = raid_bio_page(read->bio) + read->started;
		u32 i, span = raid_famt_span(page, read->count - read->started);

		err = raid_famt_lookup(&read->array->famt, page, span, places, may_wait);
		for (i = 0; i < span && !err; i++)
			start_page(read, &run, &places[i]);
	}
	submit_run(read, &run);
	if (err == -EIO)
		bitmap_set(read->doubtful, read->started, read->count - read->started);
	return err;
}

static void start_work(struct work_struct *work)
{
	struct raid_read *read = container_of(work, struct raid_read, work);

	start_flash_pages(read, true);
	put_read(read);
}

static bool copy_buffered(struct raid_buffer *b, const struct raid_sighting *seen, struct bio *bio,
			  struct bvec_iter iter)
{
	struct bio_vec piece = bio_iter_iovec(bio, iter);
	void *data;
	bool good;

	if (piece.bv_len != PAGE_SIZE || seen->entry.lost)
		return false;
	data = bvec_kmap_local(&piece);
	good = raid_buffer_copy(b, seen, data);
	kunmap_local(data);
	flush_dcache_page(piece.bv_page);
	return good;
}

/* A page leaves the SCM only after the flash map has it, so the SCM must be asked first. */
static void read_buffered_pages(struct raid_read *read)
{
	struct raid_buffer *b = &read->array->buffer;
	struct cursor cursor = cursor_on(read);
	u64 page = raid_bio_page(cursor.bio);
	struct raid_sighting seen;
	u32 i;

	for (i = 0; i < read->count; i++) {
		i += raid_buffer_find(b, page + i, read->count - i, &seen);
		if (i == read->count)
			break;
		__set_bit(i, read->buffered);
		if (!copy_buffered(b, &seen, cursor.bio, seek(&cursor, i)))
			__set_bit(i, read->doubtful);
	}
}

void raid_read(struct raid_array *r, struct bio *bio)
{
	struct raid_read *read = dm_per_bio_data(bio, sizeof(*read));

	memset(read, 0, offsetof(struct raid_read, crcs));
	read->array = r;
	read->bio = bio;
	read->count = raid_bio_pages(bio);
	atomic_set(&read->pending, 1);
	if (bio_sectors(bio) < HETERO_BLOCK_SECTORS) {
		__set_bit(0, read->doubtful);
	} else {
		read_buffered_pages(read);
		if (start_flash_pages(read, false) == -EWOULDBLOCK) {
			INIT_WORK(&read->work, start_work);
			queue_work(r->read_queue, &read->work);
			return;
		}
	}
	put_read(read);
}
