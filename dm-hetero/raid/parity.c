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

/* Pages that are neighbours make shorter bios, but any will do. */
struct page **raid_pages_alloc(u32 count, gfp_t gfp)
{
	struct page **pages = kcalloc(count + 1, sizeof(*pages), gfp);
	void *run;
	u32 i;

	if (!pages)
		return NULL;
	run = alloc_pages_exact(count * PAGE_SIZE, (gfp & ~__GFP_DIRECT_RECLAIM) | __GFP_NOWARN);
	for (i = 0; i < count; i++) {
		pages[i] = run ? virt_to_page(run + i * PAGE_SIZE) : alloc_page(gfp);
		if (!pages[i]) {
			raid_pages_free(pages);
			return NULL;
		}
	}
	return pages;
}

void raid_pages_free(struct page **pages)
{
	struct page **at;

	for (at = pages; at && *at; at++)
		__free_page(*at);
	kfree(pages);
}
