// SPDX-License-Identifier: GPL-2.0
/* Holds stripes in memory, and computes any one of their columns from the others. */
#include <linux/raid/xor.h>
#include <linux/slab.h>

#include "parity.h"

void raid_parity_solve(const struct raid_grid *grid, u32 column, u32 row, void *result)
{
	void *sources[MAX_XOR_BLOCKS];
	u32 i, count = 0;

	copy_page(result, raid_grid_data(grid, (column + 1) % grid->columns, row));
	for (i = 2; i < grid->columns; i++) {
		sources[count++] = raid_grid_data(grid, (column + i) % grid->columns, row);
		if (count == MAX_XOR_BLOCKS || i == grid->columns - 1) {
			xor_blocks(count, PAGE_SIZE, result, sources);
			count = 0;
		}
	}
}

struct page_list *raid_pages_alloc(u32 count, gfp_t gfp)
{
	struct page_list *pages = kcalloc(count + 1, sizeof(*pages), gfp);
	u32 i;

	for (i = 0; pages && i < count; i++) {
		pages[i].next = &pages[i + 1];
		pages[i].page = alloc_page(gfp);
		if (!pages[i].page) {
			raid_pages_free(pages);
			return NULL;
		}
	}
	return pages;
}

void raid_pages_free(struct page_list *pages)
{
	struct page_list *at;

	for (at = pages; at && at->page; at++)
		__free_page(at->page);
	kfree(pages);
}
