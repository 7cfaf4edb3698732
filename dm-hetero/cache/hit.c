// SPDX-License-Identifier: GPL-2.0
/*
 * Shortcuts for a read that one extent of an SSD holds: a hot copy in RAM, or else the
 * caller's own bio sent to the SSD and checked as it ends.  Neither needs a worker.
 */
#include <linux/crc32c.h>
#include <linux/highmem.h>

#include "cache.h"

/* Under the lock. */
struct hetero_shortcut hetero_hit_find(struct hetero_io *io, const struct hetero_request *request)
{
	struct hetero_shortcut shortcut = { .slot = HETERO_NO_SLOT };
	struct hetero_cache *cache = io->cache;
	u32 slot, blocks;

	if (!request->sole || !hetero_can_read(cache, request->sole->slot))
		return shortcut;
	slot = hetero_extent_slot(request->sole, request->start);
	blocks = hetero_blocks_spanned(request->start, request->end);
	if (blocks == 1 && !request->sole->dirty)
		shortcut.copy = hetero_hot_get(&cache->hot, slot, &io->hot_ticket);
	if (!shortcut.copy && !io->hot_ticket && blocks <= HETERO_DIRECT_BLOCKS &&
	    IS_ALIGNED(request->start | request->end, HETERO_BLOCK_SECTORS)) {
		shortcut.slot = slot;
		io->hit.epoch = hetero_reader_enter(cache);
	}
	return shortcut;
}

/* A segment that is no multiple of the SSD's sector could not be read into. */
static bool suits_ssd(struct bio *bio, struct block_device *ssd)
{
	unsigned int mask = (bdev_logical_block_size(ssd) - 1) | bdev_dma_alignment(ssd);
	struct bvec_iter iter;
	struct bio_vec segment;

	bio_for_each_bvec(segment, bio, iter)
		if (segment.bv_len & mask || segment.bv_offset & bdev_dma_alignment(ssd))
			return false;
	return true;
}

static bool remap_direct(struct hetero_io *io, u32 slot)
{
	struct hetero_cache *cache = io->cache;
	struct hetero_flash *ssd = &cache->ssd[hetero_slot_ssd(slot)];

	if (!suits_ssd(io->bio, hetero_bdev(&ssd->dev)) ||
	    !hetero_checksums_peek(&ssd->checksums, hetero_slot_number(slot),
				   hetero_block_of(io->end - io->start), io->hit.crcs)) {
		hetero_reader_leave(cache, io->hit.epoch);
		return false;
	}
	io->direct = true;
	io->hit.iter = io->bio->bi_iter;
	bio_set_dev(io->bio, hetero_bdev(&ssd->dev));
	io->bio->bi_iter.bi_sector = hetero_slot_sector(cache, slot);
	return true;
}

/* If it returns true, the map function is to return *@result. */
bool hetero_hit_take(struct hetero_io *io, const struct hetero_shortcut *shortcut, int *result)
{
	struct page_list copy = { .page = shortcut->copy };

	if (!copy.page) {
		*result = DM_MAPIO_REMAPPED;
		return shortcut->slot != HETERO_NO_SLOT && remap_direct(io, shortcut->slot);
	}
	hetero_copy_bio(io->bio, io->start, &copy, io->start, io->end);
	put_page(copy.page);
	hetero_io_end(io, BLK_STS_OK);
	*result = DM_MAPIO_SUBMITTED;
	return true;
}

static bool direct_data_is_sound(struct hetero_io *io)
{
	struct bvec_iter iter = io->hit.iter;
	u64 block = hetero_block_of(io->start);
	const u32 *expected;

	for (expected = io->hit.crcs; iter.bi_size; expected++) {
		u32 crc = hetero_block_crc_seed(block++), left = HETERO_BLOCK_SIZE;

		while (left) {
			struct bio_vec segment = bio_iter_iovec(io->bio, iter);
			unsigned int bytes = min(left, segment.bv_len);
			void *data = bvec_kmap_local(&segment);

			crc = crc32c(crc, data, bytes);
			kunmap_local(data);
			bio_advance_iter_single(io->bio, &iter, bytes);
			left -= bytes;
		}
		if (~crc != *expected)
			return false;
	}
	return true;
}

/* Perhaps in an interrupt. */
int hetero_hit_end(struct hetero_io *io, blk_status_t *status)
{
	hetero_reader_leave(io->cache, io->hit.epoch);
	if (!*status && direct_data_is_sound(io))
		return DM_ENDIO_DONE;

	/* The caller may just have changed its pages, so read again into our own. */
	io->direct = false;
	io->bio->bi_iter = io->hit.iter;
	hetero_read_again(io);
	return DM_ENDIO_INCOMPLETE;
}
