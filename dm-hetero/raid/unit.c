// SPDX-License-Identifier: GPL-2.0
/* Turns a list of pages into whole stripes and sends them, one piece to each member. */
#include "array.h"

static bool take_spare(struct raid_array *r, enum raid_stream stream, struct raid_unit **unit)
{
	spin_lock(&r->lock);
	*unit = list_first_entry_or_null(&r->spare_units[stream], struct raid_unit, link);
	if (*unit)
		list_del(&(*unit)->link);
	spin_unlock(&r->lock);
	return *unit;
}

/* Returns NULL if the array is winding down. */
struct raid_unit *raid_unit_get(struct raid_array *r, enum raid_source source)
{
	enum raid_stream stream = source == RAID_FROM_VICTIM ? RAID_COLD : RAID_FRESH;
	struct raid_unit *unit;

	if (raid_winding_down(r) || !raid_wait(r, take_spare(r, stream, &unit)))
		return NULL;
	unit->source = source;
	unit->bio = NULL;
	unit->count = 0;
	return unit;
}

void raid_unit_put(struct raid_array *r, struct raid_unit *unit, int err)
{
	if (unit->bio)
		raid_end_bio(unit->bio, err);
	spin_lock(&r->lock);
	list_add(&unit->link, &r->spare_units[unit->stream]);
	spin_unlock(&r->lock);
}

/* Where the page of moves[count] goes. */
struct page **raid_unit_next_page(struct raid_unit *unit)
{
	return &unit->pages[1 + unit->count];
}

/* Pages go down the columns, so that neighbours can be read in one piece. */
static void summarise(struct raid_array *r, struct raid_unit *unit, u32 rows)
{
	struct raid_summary *summary = page_address(unit->pages[0]);
	u32 i;

	memset(summary->spare, 0, sizeof(summary->spare));
	memset(summary->pages, 0xff, sizeof(summary->pages));
	summary->rows = cpu_to_le32(rows);
	for (i = 1; i <= unit->count; i++) {
		struct raid_move *move = &unit->moves[i - 1];
		u32 position = i / rows * r->g.unit_rows + i % rows;

		summary->pages[position] = cpu_to_le64(move->page);
		move->place.location = raid_location(unit->number, position);
	}
	raid_summary_seal(&r->g, unit->number, summary);
}

static void write_stripes(struct raid_array *r, struct raid_unit *unit)
{
	const struct raid_geometry *g = &r->g;
	const struct raid_grid grid = {
		.pages = unit->pages,
		.columns = g->members,
		.rows = DIV_ROUND_UP(unit->count + 1, g->columns),
	};
	u32 i;

	summarise(r, unit, grid.rows);
	for (i = unit->count + 1; i < g->columns * grid.rows; i++)
		clear_page(page_address(unit->pages[i]));
	for (i = 0; i < grid.rows; i++)
		raid_parity_solve(&grid, g->columns, i, raid_grid_data(&grid, g->columns, i));

	raid_io_init(&unit->io, &r->members);
	for (i = 0; i < g->members; i++)
		raid_io_add_pages(&unit->io, REQ_OP_WRITE | REQ_SYNC,
				  raid_stripe_address(g, unit->number, i, 0), grid.rows,
				  raid_grid_at(&grid, i, 0));
}

/*
 * Waits for room and hands the unit to the committer, or fails it if the array
 * winds down.  Each stream has one sender, so its units commit in address order.
 */
bool raid_unit_send(struct raid_array *r, struct raid_unit *unit)
{
	if (raid_winding_down(r) ||
	    !raid_wait(r, raid_space_allocate(&r->space, unit->stream, &unit->number))) {
		raid_unit_put(r, unit, -EIO);
		return false;
	}
	if (raid_space_is_short(&r->space, READ_ONCE(r->collector.withheld)))
		raid_kick(r, RAID_COLLECTOR);
	write_stripes(r, unit);
	spin_lock(&r->lock);
	list_add_tail(&unit->link, &r->sent_units);
	spin_unlock(&r->lock);
	raid_kick(r, RAID_COMMITTER);
	return true;
}
