// SPDX-License-Identifier: GPL-2.0
/* The write path: puts a bio's pages in the SCM, where they are durable when the bio ends. */
#include <linux/highmem.h>

#include "array.h"

void raid_copy_from_bio(void *data, struct bio *bio, struct bvec_iter *iter, u32 bytes)
{
	while (bytes) {
		struct bio_vec piece = bio_iter_iovec(bio, *iter);
		void *from = bvec_kmap_local(&piece);
		u32 size = min(piece.bv_len, bytes);

		if (size == PAGE_SIZE)
			copy_page(data, from);
		else
			memcpy(data, from, size);
		kunmap_local(from);
		bio_advance_iter_single(bio, iter, size);
		data += size;
		bytes -= size;
	}
}

static bool has_room(struct raid_array *r, struct bio *bio)
{
	return READ_ONCE(r->buffer.nr_free) >= raid_bio_pages(bio);
}

static int publish(struct raid_array *r)
{
	int err = raid_buffer_publish(&r->buffer);

	if (err)
		raid_members_halt(&r->members, "The SCM has failed");
	return err;
}

/* The caller may change its pages at any time, so the checksum is taken of a copy. */
static void stage_pages(struct raid_array *r, struct bio *bio)
{
	struct bvec_iter iter = bio->bi_iter;
	u32 i;

	for (i = 0; i < raid_bio_pages(bio); i++) {
		raid_copy_from_bio(r->bounce, bio, &iter, PAGE_SIZE);
		raid_buffer_stage(&r->buffer, raid_bio_page(bio) + i, r->bounce, 0, !i);
	}
}

/* write_lock keeps other writes of the page from coming between the read and the write. */
static int stage_fragment(struct raid_array *r, struct bio *bio)
{
	u32 offset = offset_in_page(bio->bi_iter.bi_sector << SECTOR_SHIFT);
	struct bvec_iter iter = bio->bi_iter;
	u8 lost;

	if (publish(r) || raid_read_page(r, raid_bio_page(bio), r->bounce, &lost))
		return -EIO;
	raid_copy_from_bio(r->bounce + offset, bio, &iter, iter.bi_size);
	raid_buffer_stage(&r->buffer, raid_bio_page(bio), r->bounce, lost & ~raid_bio_sectors(bio),
			  true);
	return 0;
}

static int stage(struct raid_array *r, struct bio *bio)
{
	if (raid_halted(&r->members))
		return -EIO;
	if (bio_sectors(bio) < HETERO_BLOCK_SECTORS)
		return stage_fragment(r, bio);
	stage_pages(r, bio);
	return 0;
}

/* Writes @bio and as many as fit of those queued behind it.  Returns the first that did not. */
static struct bio *write_batch(struct raid_array *r, struct bio *bio)
{
	struct bio_list batch = BIO_EMPTY_LIST;
	struct bio *done;
	u32 pages = 0;
	int err;

	mutex_lock(&r->buffer.write_lock);
	while (bio && pages < RAID_MAX_BIO_PAGES && (has_room(r, bio) || raid_halted(&r->members))) {
		bio->bi_status = errno_to_blk_status(stage(r, bio));
		pages += raid_bio_pages(bio);
		bio_list_add(&batch, bio);
		bio = raid_next_bio(r, &r->writes);
	}
	err = publish(r);
	mutex_unlock(&r->buffer.write_lock);

	raid_writeback_consider(r);
	while ((done = bio_list_pop(&batch))) {
		atomic_dec(&r->queued_writes);
		raid_end_bio(done, err || done->bi_status);
	}
	return bio;
}

void raid_writer_work(struct raid_array *r)
{
	struct bio *bio = raid_next_bio(r, &r->writes);

	while (bio) {
		raid_wait(r, has_room(r, bio));
		bio = write_batch(r, bio);
		cond_resched();
	}
}

static bool write_at_once(struct raid_array *r, struct bio *bio)
{
	bool fits;
	int err;

	if (r->medium.does_io || bio_sectors(bio) < HETERO_BLOCK_SECTORS ||
	    atomic_read(&r->queued_writes) || !mutex_trylock(&r->buffer.write_lock))
		return false;
	fits = has_room(r, bio);
	if (fits)
		err = stage(r, bio) ?: publish(r);
	mutex_unlock(&r->buffer.write_lock);
	if (fits) {
		raid_writeback_consider(r);
		raid_end_bio(bio, err);
	}
	return fits;
}

void raid_write(struct raid_array *r, struct bio *bio)
{
	atomic64_add(bio_sectors(bio), &r->user_sectors);
	if (raid_bio_pages(bio) == r->g.unit_pages) {
		raid_queue_bio(r, &r->direct_writes, bio, RAID_WRITEBACK);
	} else if (!write_at_once(r, bio)) {
		atomic_inc(&r->queued_writes);
		raid_queue_bio(r, &r->writes, bio, RAID_WRITER);
	}
}
