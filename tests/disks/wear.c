// SPDX-License-Identifier: GPL-2.0
/*
 * Counts the erases of a modelled page-mapped flash translation layer: 4 KiB pages, 256 KiB
 * blocks, 7% spare, greedy collection. It adds nothing to the service time.
 */
#include <linux/slab.h>
#include "testdisk.h"

#define FLASH_PAGE_SECTORS	8
#define FLASH_BLOCK_PAGES	64
#define UNMAPPED		U32_MAX
#define ERASED			U8_MAX

struct wear {
	u32 *physical;		/* by logical page */
	u32 *logical;		/* by physical page */
	u8 *live;		/* by block: how many of its pages are mapped, or ERASED */
	u32 nr_blocks, nr_erased;
	u32 open_block, next_page;
};

static void *alloc_all_ones(size_t bytes)
{
	void *memory = kvmalloc(bytes, GFP_KERNEL);

	return memory ? memset(memory, 0xff, bytes) : NULL;
}

struct wear *wear_create(sector_t sectors)
{
	struct wear *wear = kzalloc(sizeof(*wear), GFP_KERNEL);
	size_t pages = sectors / FLASH_PAGE_SECTORS;

	if (!wear)
		return NULL;
	wear->nr_blocks = pages / FLASH_BLOCK_PAGES * 107 / 100 + 3;
	wear->nr_erased = wear->nr_blocks;
	wear->next_page = FLASH_BLOCK_PAGES;
	wear->physical = alloc_all_ones(pages * sizeof(u32));
	wear->logical = alloc_all_ones(wear->nr_blocks * sizeof(u32) * FLASH_BLOCK_PAGES);
	wear->live = alloc_all_ones(wear->nr_blocks);
	if (wear->physical && wear->logical && wear->live)
		return wear;
	wear_destroy(wear);
	return NULL;
}

void wear_destroy(struct wear *wear)
{
	if (!wear)
		return;
	kvfree(wear->physical);
	kvfree(wear->logical);
	kvfree(wear->live);
	kfree(wear);
}

static void unmap(struct wear *wear, u32 page)
{
	u32 physical = wear->physical[page];

	if (physical == UNMAPPED)
		return;
	wear->live[physical / FLASH_BLOCK_PAGES]--;
	wear->logical[physical] = UNMAPPED;
	wear->physical[page] = UNMAPPED;
}

static void program(struct wear *wear, u32 page)
{
	unmap(wear, page);
	if (wear->next_page == FLASH_BLOCK_PAGES) {
		wear->open_block = (u8 *)memchr(wear->live, ERASED, wear->nr_blocks) - wear->live;
		wear->live[wear->open_block] = 0;
		wear->next_page = 0;
		wear->nr_erased--;
	}
	wear->physical[page] = wear->open_block * FLASH_BLOCK_PAGES + wear->next_page++;
	wear->logical[wear->physical[page]] = page;
	wear->live[wear->open_block]++;
}

static void erase_emptiest_block(struct wear *wear)
{
	u32 victim = !wear->open_block;

	for (u32 block = 0; block < wear->nr_blocks; block++)
		if (block != wear->open_block && wear->live[block] < wear->live[victim])
			victim = block;
	for (u32 i = victim * FLASH_BLOCK_PAGES; i < (victim + 1) * FLASH_BLOCK_PAGES; i++)
		if (wear->logical[i] != UNMAPPED)
			program(wear, wear->logical[i]);
	wear->live[victim] = ERASED;
	wear->nr_erased++;
}

/* Returns how many erases the request caused. */
unsigned int wear_account(struct wear *wear, struct request *rq)
{
	sector_t start = blk_rq_pos(rq), end = start + blk_rq_sectors(rq);
	unsigned int erases = 0;
	u32 page;

	switch (req_op(rq)) {
	case REQ_OP_DISCARD:
	case REQ_OP_WRITE_ZEROES:
		page = DIV_ROUND_UP(start, FLASH_PAGE_SECTORS);
		for (; page < end / FLASH_PAGE_SECTORS; page++)
			unmap(wear, page);
		break;
	case REQ_OP_WRITE:
		page = start / FLASH_PAGE_SECTORS;
		for (; page < DIV_ROUND_UP(end, FLASH_PAGE_SECTORS); page++) {
			for (; wear->nr_erased < 2; erases++)
				erase_emptiest_block(wear);
			program(wear, page);
		}
		break;
	default:
		break;
	}
	return erases;
}
