/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Up to a run of blocks in pages of our own, on their way between a bio, the RAM
 * buffer and the disks.  No caller can change such pages, so checksums hold.
 */
#ifndef HETERO_CACHE_TRANSFER_H
#define HETERO_CACHE_TRANSFER_H

#include <linux/mempool.h>

#include "../common/device.h"
#include "../policy/policy.h"
#include "claims.h"

#define HETERO_MAX_PARTS	32

/* What a request or the cleaner cannot do without, even when no memory is free. */
struct hetero_reserve {
	mempool_t transfers, pages;
	struct mutex lock;	/* one taker at a time may wait, or two could each hold half */
};

struct hetero_pools {
	struct hetero_reserve requests, cleaner;
	struct bio_set bios;
	atomic_t pages;		/* in transfers and in the reserves */
	u32 max_pages;
};

/* Cached sectors that a transfer gathers. */
struct hetero_part {
	u64 start;
	u32 slot;		/* HETERO_NO_SLOT if its pages are the buffer's */
	u16 sectors;
	u8 page;		/* the first that holds it */
	bool dirty;
};

struct hetero_transfer {
	struct hetero_cache *cache;
	struct hetero_reserve *reserve;		/* NULL if it is optional */
	struct hetero_claim claim;
	struct work_struct work;

	/* Either consecutive blocks from @first_block on, bound for these arrivals... */
	u64 first_block;
	struct hetero_arrival arrival;
	struct hetero_arrival buffered[3];
	unsigned int nr_buffered;
	bool unflushed;
	u32 slots[HETERO_RUN_BLOCKS];
	__le32 crcs[HETERO_RUN_BLOCKS];

	/* ...or parts, each in pages of its own. */
	unsigned int nr_parts, epoch;
	bool reads_ssd;
	struct hetero_part parts[HETERO_MAX_PARTS];

	unsigned int nr_pages;
	DECLARE_BITMAP(borrowed, HETERO_RUN_BLOCKS);	/* from the buffer */
	struct page_list pages[HETERO_RUN_BLOCKS];
};

int hetero_pools_init(struct hetero_pools *pools);
void hetero_pools_exit(struct hetero_pools *pools);

/* With a @reserve this may wait, and cannot fail; without, it is the other way round. */
struct hetero_transfer *hetero_transfer_new(struct hetero_cache *cache,
					    struct hetero_reserve *reserve);
void hetero_transfer_free(struct hetero_transfer *transfer);

/* Makes it stand for the blocks of @start to @end, with no pages yet. */
void hetero_transfer_span(struct hetero_transfer *transfer, u64 start, u64 end);

void hetero_transfer_extend(struct hetero_transfer *transfer, unsigned int pages);

/* Allocates the pages that it lacks.  Only an optional transfer can fail. */
bool hetero_transfer_get_pages(struct hetero_transfer *transfer);

/* An optional transfer with pages for @start to @end, zero outside them; or NULL. */
struct hetero_transfer *hetero_transfer_try(struct hetero_cache *cache, u64 start, u64 end);

void hetero_transfer_borrow(struct hetero_transfer *transfer, unsigned int place, struct page *page);
void hetero_transfer_zero_edges(struct hetero_transfer *transfer, u64 start, u64 end);

static inline struct page_list *hetero_transfer_pages(struct hetero_transfer *transfer, u64 sector)
{
	return transfer->pages + (hetero_block_of(sector) - transfer->first_block);
}

static inline unsigned int hetero_offset_in_block(u64 sector)
{
	return (sector % HETERO_BLOCK_SECTORS) << SECTOR_SHIFT;
}

/* Copies @start to @end, whose first block is in @pages: from a write, or into a read. */
void hetero_copy_bio(struct bio *bio, u64 bio_start, struct page_list *pages, u64 start, u64 end);

/* A bio for the HDD over the transfer's pages, on behalf of whoever sent @origin. */
struct bio *hetero_transfer_bio(struct hetero_transfer *transfer, struct bio *origin, blk_opf_t opf,
				u64 start, u64 end);

/* Gathering cached data (gather.c) */

/* Under the lock: adds @start towards @end of @extent, and returns how far there was room. */
u64 hetero_gather_add(struct hetero_transfer *transfer, const struct hetero_extent *extent,
		      bool in_buffer, u64 start, u64 end);

/* Reads and checks the parts that are on an SSD.  Returns a mask of those that are bad. */
u32 hetero_gather_read(struct hetero_transfer *transfer);

static inline u64 hetero_part_end(const struct hetero_part *part)
{
	return part->start + part->sectors;
}

#endif
