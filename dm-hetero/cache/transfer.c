// SPDX-License-Identifier: GPL-2.0
/* Allocates transfers and their pages within the memory limit, and copies to and from bios. */
#include <linux/highmem.h>

#include "cache.h"

#define RESERVED_REQUESTS 8

static_assert(sizeof(struct hetero_transfer) <= PAGE_SIZE);

static void *alloc_counted(gfp_t gfp, void *context)
{
	struct hetero_pools *pools = context;
	struct page *page = NULL;

	if (atomic_inc_return(&pools->pages) <= READ_ONCE(pools->max_pages) + 2 * HETERO_RUN_BLOCKS)
		page = alloc_page(gfp);
	if (!page)
		atomic_dec(&pools->pages);
	return page;
}

static void free_counted(void *page, void *context)
{
	struct hetero_pools *pools = context;

	put_page(page);
	atomic_dec(&pools->pages);
}

static int init_reserve(struct hetero_pools *pools, struct hetero_reserve *reserve, int transfers)
{
	return mempool_init_kmalloc_pool(&reserve->transfers, transfers,
					 sizeof(struct hetero_transfer)) ?:
	       mempool_init(&reserve->pages, HETERO_RUN_BLOCKS, alloc_counted, free_counted, pools);
}

int hetero_pools_init(struct hetero_pools *pools)
{
	mutex_init(&pools->requests.lock);
	mutex_init(&pools->cleaner.lock);
	return init_reserve(pools, &pools->requests, RESERVED_REQUESTS) ?:
	       init_reserve(pools, &pools->cleaner, 1) ?:
	       bioset_init(&pools->bios, RESERVED_REQUESTS, 0, BIOSET_NEED_BVECS);
}

void hetero_pools_exit(struct hetero_pools *pools)
{
	bioset_exit(&pools->bios);
	mempool_exit(&pools->cleaner.pages);
	mempool_exit(&pools->cleaner.transfers);
	mempool_exit(&pools->requests.pages);
	mempool_exit(&pools->requests.transfers);
}

struct hetero_transfer *hetero_transfer_new(struct hetero_cache *cache,
					    struct hetero_reserve *reserve)
{
	struct hetero_transfer *transfer;

	if (reserve)
		transfer = mempool_alloc(&reserve->transfers, GFP_NOIO);
	else if (atomic_read(&cache->pools.pages) < READ_ONCE(cache->pools.max_pages))
		transfer = kmalloc(sizeof(*transfer), HETERO_GFP_OPTIONAL);
	else
		transfer = NULL;
	if (!transfer)
		return NULL;

	transfer->cache = cache;
	transfer->reserve = reserve;
	transfer->arrival.place = HETERO_ON_HDD;
	transfer->nr_buffered = 0;
	transfer->nr_parts = 0;
	transfer->reads_ssd = false;
	transfer->nr_pages = 0;
	bitmap_zero(transfer->borrowed, HETERO_RUN_BLOCKS);
	return transfer;
}

static void put_pages(struct hetero_transfer *transfer)
{
	struct hetero_pools *pools = &transfer->cache->pools;
	unsigned int i;

	for (i = 0; i < transfer->nr_pages; i++) {
		struct page *page = transfer->pages[i].page;

		if (!page)
			continue;
		if (transfer->reserve && !test_bit(i, transfer->borrowed))
			mempool_free(page, &transfer->reserve->pages);
		else
			free_counted(page, pools);
	}
}

void hetero_transfer_free(struct hetero_transfer *transfer)
{
	if (!transfer)
		return;
	put_pages(transfer);
	if (transfer->reserve)
		mempool_free(transfer, &transfer->reserve->transfers);
	else
		kfree(transfer);
}

void hetero_transfer_extend(struct hetero_transfer *transfer, unsigned int pages)
{
	while (pages--) {
		struct page_list *link = &transfer->pages[transfer->nr_pages++];

		*link = (struct page_list){ .next = link + 1 };
	}
}

void hetero_transfer_span(struct hetero_transfer *transfer, u64 start, u64 end)
{
	transfer->first_block = hetero_block_of(start);
	hetero_transfer_extend(transfer, hetero_blocks_spanned(start, end));
}

void hetero_transfer_borrow(struct hetero_transfer *transfer, unsigned int place, struct page *page)
{
	get_page(page);
	atomic_inc(&transfer->cache->pools.pages);
	transfer->pages[place].page = page;
	__set_bit(place, transfer->borrowed);
}

static bool fill_pages(struct hetero_transfer *transfer, gfp_t gfp)
{
	struct page_list *link;

	for (link = transfer->pages; link < transfer->pages + transfer->nr_pages; link++) {
		if (link->page)
			continue;
		link->page = transfer->reserve ? mempool_alloc(&transfer->reserve->pages, gfp) :
						 alloc_counted(gfp, &transfer->cache->pools);
		if (!link->page)
			return false;
	}
	return true;
}

bool hetero_transfer_get_pages(struct hetero_transfer *transfer)
{
	struct hetero_reserve *reserve = transfer->reserve;
	unsigned int i;

	if (fill_pages(transfer, reserve ? GFP_NOWAIT : HETERO_GFP_OPTIONAL))
		return true;
	if (!reserve)
		return false;

	for_each_clear_bit(i, transfer->borrowed, transfer->nr_pages) {
		mempool_free(transfer->pages[i].page, &reserve->pages);
		transfer->pages[i].page = NULL;
	}
	mutex_lock(&reserve->lock);
	fill_pages(transfer, GFP_NOIO);
	mutex_unlock(&reserve->lock);
	return true;
}

void hetero_transfer_zero_edges(struct hetero_transfer *transfer, u64 start, u64 end)
{
	unsigned int head = hetero_offset_in_block(start), tail = hetero_offset_in_block(end);

	if (head)
		memzero_page(hetero_transfer_pages(transfer, start)->page, 0, head);
	if (tail)
		memzero_page(hetero_transfer_pages(transfer, end)->page, tail, PAGE_SIZE - tail);
}

struct hetero_transfer *hetero_transfer_try(struct hetero_cache *cache, u64 start, u64 end)
{
	struct hetero_transfer *transfer = hetero_transfer_new(cache, NULL);

	if (!transfer)
		return NULL;
	hetero_transfer_span(transfer, start, end);
	if (!hetero_transfer_get_pages(transfer)) {
		hetero_transfer_free(transfer);
		return NULL;
	}
	hetero_transfer_zero_edges(transfer, start, end);
	return transfer;
}

void hetero_copy_bio(struct bio *bio, u64 bio_start, struct page_list *pages, u64 start, u64 end)
{
	unsigned int offset = hetero_offset_in_block(start), left = (end - start) << SECTOR_SHIFT;
	struct bvec_iter iter = bio->bi_iter;

	bio_advance_iter(bio, &iter, (start - bio_start) << SECTOR_SHIFT);
	while (left) {
		struct bio_vec segment = bio_iter_iovec(bio, iter);
		unsigned int bytes = min3(left, segment.bv_len, HETERO_BLOCK_SIZE - offset);
		void *ours = page_address(pages->page) + offset;

		segment.bv_len = bytes;
		if (op_is_write(bio_op(bio)))
			memcpy_from_bvec(ours, &segment);
		else
			memcpy_to_bvec(&segment, ours);
		bio_advance_iter_single(bio, &iter, bytes);
		left -= bytes;
		offset = (offset + bytes) % HETERO_BLOCK_SIZE;
		if (!offset)
			pages++;
	}
}

struct bio *hetero_transfer_bio(struct hetero_transfer *transfer, struct bio *origin, blk_opf_t opf,
				u64 start, u64 end)
{
	struct hetero_cache *cache = transfer->cache;
	struct page_list *link = hetero_transfer_pages(transfer, start);
	struct bio *bio = bio_alloc_bioset(hetero_bdev(&cache->hdd.dev),
					   hetero_blocks_spanned(start, end), opf, GFP_NOIO,
					   &cache->pools.bios);

	bio->bi_iter.bi_sector = start;
	bio->bi_opf |= origin->bi_opf & (REQ_SYNC | REQ_META | REQ_PRIO | REQ_IDLE);
	bio->bi_ioprio = origin->bi_ioprio;
	bio_clone_blkg_association(bio, origin);
	while (start < end) {
		u64 next = min(end, round_down(start, HETERO_BLOCK_SECTORS) + HETERO_BLOCK_SECTORS);

		__bio_add_page(bio, link++->page, (next - start) << SECTOR_SHIFT,
			       hetero_offset_in_block(start));
		start = next;
	}
	return bio;
}
