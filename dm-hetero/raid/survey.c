// SPDX-License-Identifier: GPL-2.0
/* Finds out which pages of a unit are live, for the collector and the patrol. */
#include "array.h"

static void prefetch_map(struct raid_array *r, const struct raid_summary *summary, u32 position)
{
	for (; position <= r->g.unit_pages; position++)
		if (le64_to_cpu(summary->pages[position]) != RAID_NO_PAGE)
			raid_famt_prefetch(&r->famt, le64_to_cpu(summary->pages[position]));
}

/* Finds the live pages of survey->unit among those that @summary names. */
int raid_survey_by(struct raid_array *r, struct raid_survey *survey,
		   const struct raid_summary *summary)
{
	bool prefetched = false;
	u32 position;

	survey->rows = le32_to_cpu(summary->rows);
	bitmap_zero(survey->live, RAID_UNIT_POSITIONS);
	for (position = 1; position <= r->g.unit_pages; position++) {
		struct raid_move *it = &survey->found[position];
		int err;

		it->page = le64_to_cpu(summary->pages[position]);
		it->origin = raid_location(survey->unit, position);
		it->sequence = 0;
		if (it->page == RAID_NO_PAGE)
			continue;
		err = raid_famt_lookup(&r->famt, it->page, 1, &it->place, prefetched);
		if (err == -EWOULDBLOCK) {
			prefetch_map(r, summary, position);
			prefetched = true;
			err = raid_famt_lookup(&r->famt, it->page, 1, &it->place, true);
		}
		if (err)
			return err;
		if (it->place.location == it->origin)
			__set_bit(position, survey->live);
	}
	return 0;
}

/* The caller has pinned the segment.  The summary is left in the grid. */
int raid_survey_unit(struct raid_array *r, struct raid_survey *survey, u32 unit)
{
	struct raid_summary *summary = raid_grid_data(&survey->grid, 0, 0);
	int err = raid_read_summary(r, unit, summary);

	survey->unit = unit;
	survey->known = !err;
	if (!err)
		return raid_survey_by(r, survey, summary);
	survey->rows = r->g.unit_rows;
	bitmap_zero(survey->live, RAID_UNIT_POSITIONS);
	return err == -EBADMSG ? 0 : err;
}

void raid_survey_read(struct raid_io *io, struct raid_survey *survey, u32 column, u32 row,
		      u32 rows)
{
	raid_io_add_pages(io, REQ_OP_READ,
			  raid_stripe_address(io->members->g, survey->unit, column, row), rows,
			  raid_grid_at(&survey->grid, column, row));
}

/* Whether the grid has the right bytes for the live page at @position. */
bool raid_survey_intact(struct raid_survey *survey, u32 position)
{
	const struct raid_move *it = &survey->found[position];

	return hetero_block_crc(it->page, page_address(survey->grid.pages[position])) ==
	       it->place.crc;
}
