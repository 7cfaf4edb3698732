// SPDX-License-Identifier: GPL-2.0
/* Reads one block with care: checks it, and if need be rebuilds it from parity and rewrites it. */
#include "array.h"

/* With no page, the block is a summary. */
static bool is_right(struct raid_array *r, u64 page, const struct raid_place *place, void *data)
{
	if (page == RAID_NO_PAGE)
		return raid_summary_valid(&r->g, raid_unit_of(place->location), data);
	return hetero_block_crc(page, data) == place->crc;
}

/* What the rest of its row says of a block.  Fails if any of that cannot be read. */
bool raid_reconstruct(struct raid_array *r, u32 unit, u32 wanted, u32 row, void *data)
{
	const struct raid_geometry *g = &r->g;
	struct raid_grid grid = { mempool_alloc(&r->row_pool, GFP_NOIO), g->members, 1 };
	struct raid_io io;
	bool complete;
	u32 column;

	raid_io_init(&io, &r->members);
	for (column = 0; column < g->members; column++)
		if (column != wanted)
			raid_io_add_pages(&io, REQ_OP_READ, raid_stripe_address(g, unit, column, row),
					  1, raid_grid_at(&grid, column, 0));
	complete = !raid_io_wait(&io);
	if (complete)
		raid_parity_solve(&grid, wanted, 0, data);
	mempool_free(grid.pages, &r->row_pool);
	return complete;
}

static bool try_read(struct raid_array *r, u64 page, const struct raid_place *place, void *data)
{
	struct raid_address at = raid_location_address(&r->g, place->location);
	u32 position = raid_position_of(place->location), rows = r->g.unit_rows;
	struct raid_members *m = &r->members;
	/* A member whose rebuild ends during this read was not asked, and needs no repair. */
	bool in_sync = raid_readable(m, at.member);

	if (in_sync && raid_members_read(m, at, 1, data) && is_right(r, page, place, data))
		return true;
	if (!raid_reconstruct(r, raid_unit_of(place->location), position / rows, position % rows,
			      data) || !is_right(r, page, place, data))
		return false;
	/* These are the bytes that parity was computed over, so the stripe stays whole. */
	if (in_sync && !raid_members_write(m, at, data) && raid_readable(m, at.member))
		atomic64_inc(&m->repaired_blocks);
	return true;
}

/*
 * The caller has pinned the segment.  Returns -EBADMSG if the page is lost for
 * good, and -EIO if the array has halted.
 */
int raid_read_place(struct raid_array *r, u64 page, const struct raid_place *place, void *data)
{
	u32 tries;

	for (tries = 0; tries < 2; tries++)
		if (try_read(r, page, place, data))
			return 0;
	if (raid_members_confirm_loss(&r->members))
		return -EIO;
	if (page != RAID_NO_PAGE)
		raid_log(DMERR_LIMIT, r->config->ti, "Sectors %llu to %llu are beyond repair",
			 hetero_sector_of(page), hetero_sector_of(page + 1) - 1);
	memset(data, 0, HETERO_BLOCK_SIZE);
	return -EBADMSG;
}

int raid_read_summary(struct raid_array *r, u32 unit, struct raid_summary *summary)
{
	const struct raid_place place = { .location = raid_location(unit, 0) };

	return raid_read_place(r, RAID_NO_PAGE, &place, summary);
}

/* Returns -EAGAIN if the page moved before its segment could be pinned. */
static int read_from_flash(struct raid_array *r, u64 page, const struct raid_place *place,
			   void *data)
{
	u32 segment = raid_segment_of(&r->g, place->location);
	bool pinned = raid_space_pin(&r->space, segment);
	struct raid_place now;
	int err = raid_famt_lookup(&r->famt, page, 1, &now, true);

	if (!err && (now.location != place->location || now.crc != place->crc))
		err = -EAGAIN;
	if (!pinned)
		return err ?: -EIO;
	err = err ?: raid_read_place(r, page, place, data);
	raid_unpin(r, segment);
	return err;
}

/* Reads a page of the volume from wherever it is, and tells which of its sectors are lost. */
int raid_read_page(struct raid_array *r, u64 page, void *data, u8 *lost)
{
	struct raid_entry entry;
	struct raid_place place;
	int err;

	do {
		if (raid_buffer_read(&r->buffer, page, data, &entry)) {
			*lost = entry.lost;
			return 0;
		}
		err = raid_famt_lookup(&r->famt, page, 1, &place, true);
		if (err)
			return err;
		if (place.location)
			err = read_from_flash(r, page, &place, data);
		else
			clear_page(data);
	} while (err == -EAGAIN);
	*lost = err ? RAID_ALL_SECTORS : place.lost;
	return err == -EBADMSG ? 0 : err;
}
