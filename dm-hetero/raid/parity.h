/* SPDX-License-Identifier: GPL-2.0 */
/* Single parity over columns of pages. */
#ifndef HETERO_RAID_PARITY_H
#define HETERO_RAID_PARITY_H

#include <linux/mm.h>

/* Pages laid out as @columns runs of @rows each, parity included. */
struct raid_grid {
	struct page **pages;
	u32 columns;
	u32 rows;
};

static inline struct page **raid_grid_at(const struct raid_grid *grid, u32 column, u32 row)
{
	return &grid->pages[column * grid->rows + row];
}

static inline void *raid_grid_data(const struct raid_grid *grid, u32 column, u32 row)
{
	return page_address(*raid_grid_at(grid, column, row));
}

/* Sets @result, which may be the column's own page, to the XOR of the row's other columns. */
void raid_parity_solve(const struct raid_grid *grid, u32 column, u32 row, void *result);

/* An array of pages that ends with NULL.  Freeing NULL does nothing. */
struct page **raid_pages_alloc(u32 count, gfp_t gfp);
void raid_pages_free(struct page **pages);

#endif
