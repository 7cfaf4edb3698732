/* SPDX-License-Identifier: GPL-2.0 */
/* Single parity over columns of pages. */
#ifndef HETERO_RAID_PARITY_H
#define HETERO_RAID_PARITY_H

#include <linux/dm-io.h>
#include <linux/mm.h>

/* Pages laid out as @columns runs of @rows each, parity included. */
struct raid_grid {
	struct page_list *pages;
	u32 columns;
	u32 rows;
};

static inline struct page_list *raid_grid_at(const struct raid_grid *grid, u32 column, u32 row)
{
	return &grid->pages[column * grid->rows + row];
}

static inline void *raid_grid_data(const struct raid_grid *grid, u32 column, u32 row)
{
	return page_address(raid_grid_at(grid, column, row)->page);
}

/* Sets @result, which may be the column's own page, to the XOR of the row's other columns. */
void raid_parity_solve(const struct raid_grid *grid, u32 column, u32 row, void *result);

/* A chain of pages that can also be indexed.  Freeing NULL does nothing. */
struct page_list *raid_pages_alloc(u32 count, gfp_t gfp);
void raid_pages_free(struct page_list *pages);

#endif
