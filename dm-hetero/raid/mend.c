// SPDX-License-Identifier: GPL-2.0
/* Checks one unit row by row, for a rebuild or a scrub, and rewrites what is absent or wrong. */
#include "array.h"

static struct raid_address address_of(struct raid_array *r, u32 column, u32 row)
{
	return raid_stripe_address(&r->g, r->patrol.survey.unit, column, row);
}

/* Dead pages have no checksum any more, and need none. */
static bool looks_right(struct raid_array *r, u32 column, u32 row)
{
	struct raid_survey *survey = &r->patrol.survey;
	u32 position = column * r->g.unit_rows + row;

	if (!position)
		return !survey->known ||
		       raid_summary_valid(&r->g, survey->unit, raid_grid_data(&survey->grid, 0, 0));
	return column >= r->g.columns || !test_bit(position, survey->live) ||
	       raid_survey_intact(survey, position);
}

/* Where a member failed the read of its whole piece, each block gets a read of its own. */
static unsigned long find_bad_columns(struct raid_array *r, u32 row, unsigned long failed_members)
{
	unsigned long bad = 0;
	u32 column;

	for (column = 0; column < r->g.members; column++) {
		struct raid_address at = address_of(r, column, row);
		void *data = raid_grid_data(&r->patrol.survey.grid, column, row);

		if ((failed_members & BIT(at.member) &&
		     !raid_members_read(&r->members, at, 1, data)) || !looks_right(r, column, row))
			bad |= BIT(column);
	}
	return bad;
}

static void write_block(struct raid_array *r, struct raid_io *io, u32 column, u32 row)
{
	struct raid_address at = address_of(r, column, row);

	if (raid_readable(&r->members, at.member))
		atomic64_inc(&r->members.repaired_blocks);
	raid_io_add_pages(io, REQ_OP_WRITE, at, 1, raid_grid_at(&r->patrol.survey.grid, column, row));
}

/* Without the summary, any page may be live. */
static bool any_needed(struct raid_array *r, u32 row, unsigned long columns)
{
	struct raid_survey *survey = &r->patrol.survey;
	unsigned int column;

	for_each_set_bit(column, &columns, r->g.columns)
		if (!survey->known || (!column && !row) ||
		    test_bit(column * r->g.unit_rows + row, survey->live))
			return true;
	return false;
}

/* No live page depends on the row's parity now, so the bad blocks may become anything. */
static void renew_row(struct raid_array *r, u32 row, unsigned long bad, struct raid_io *io)
{
	const struct raid_grid *grid = &r->patrol.survey.grid;
	unsigned int column;

	for_each_set_bit(column, &bad, r->g.columns) {
		clear_page(raid_grid_data(grid, column, row));
		write_block(r, io, column, row);
	}
	raid_parity_solve(grid, r->g.columns, row, raid_grid_data(grid, r->g.columns, row));
	write_block(r, io, r->g.columns, row);
}

/*
 * A live page gets its second chance, and is reported if that fails.  A member
 * that is being rebuilt gets what the others say, right or wrong: that changes
 * nothing which could yet be saved, and protects the row's good pages.
 */
static int salvage_block(struct raid_array *r, u32 column, u32 row, struct raid_io *io)
{
	struct raid_survey *survey = &r->patrol.survey;
	u32 position = column * r->g.unit_rows + row, member = address_of(r, column, row).member;
	void *data = raid_grid_data(&survey->grid, column, row);
	int err = -ENODATA;

	if (column < r->g.columns && test_bit(position, survey->live))
		err = raid_read_place(r, survey->found[position].page,
				      &survey->found[position].place, data);
	if (err == -EIO)
		return err;
	if (raid_readable(&r->members, member) || !raid_writable(&r->members, member))
		return 0;
	if (!err || raid_reconstruct(r, survey->unit, column, row, data)) {
		write_block(r, io, column, row);
		return 0;
	}
	raid_log(DMERR_LIMIT, r->config->ti, "Row %u of unit %u cannot be rebuilt, and has no parity",
		 row, survey->unit);
	return raid_members_confirm_loss(&r->members);
}

static int salvage_row(struct raid_array *r, u32 row, unsigned long bad, struct raid_io *io)
{
	unsigned int column;
	int err = raid_members_probe(&r->members);

	if (!err && !any_needed(r, row, bad))
		renew_row(r, row, bad, io);
	else
		for_each_set_bit(column, &bad, r->g.members)
			err = err ?: salvage_block(r, column, row, io);
	return err;
}

/* Parity is rewritten only from a row whose live pages have all been checked. */
static int mend_row(struct raid_array *r, u32 row, unsigned long failed_members, struct raid_io *io)
{
	struct raid_survey *survey = &r->patrol.survey;
	unsigned long bad = find_bad_columns(r, row, failed_members);
	u32 column = bad ? __ffs(bad) : r->g.columns;
	void *data = raid_grid_data(&survey->grid, column, row);

	if (hweight_long(bad) > 1)
		return salvage_row(r, row, bad, io);
	raid_parity_solve(&survey->grid, column, row, r->patrol.scratch);
	if (!bad && (!survey->known || !memcmp(data, r->patrol.scratch, HETERO_BLOCK_SIZE)))
		return 0;
	copy_page(data, r->patrol.scratch);
	if (!looks_right(r, column, row))
		return salvage_row(r, row, bad, io);
	write_block(r, io, column, row);
	return 0;
}

/*
 * An SSD that drops a write keeps the summary of the unit's last life, which is
 * valid too.  If parity gives another, the true one leads to every live page.
 */
static int challenge_summary(struct raid_array *r)
{
	struct raid_survey *survey = &r->patrol.survey;
	void *found = raid_grid_data(&survey->grid, 0, 0), *rival = r->patrol.scratch;
	DECLARE_BITMAP(live, RAID_UNIT_POSITIONS);
	int err;

	if (!raid_reconstruct(r, survey->unit, 0, 0, rival) ||
	    !memcmp(found, rival, HETERO_BLOCK_SIZE) || !raid_summary_valid(&r->g, survey->unit, rival))
		return 0;
	bitmap_copy(live, survey->live, RAID_UNIT_POSITIONS);
	err = raid_survey_by(r, survey, rival);
	if (err)
		return err;
	if (bitmap_subset(survey->live, live, RAID_UNIT_POSITIONS))
		return raid_survey_by(r, survey, found);
	atomic64_inc(&r->members.repaired_blocks);
	return raid_members_write(&r->members, address_of(r, 0, 0), rival);
}

int raid_mend_unit(struct raid_array *r, u32 unit)
{
	struct raid_survey *survey = &r->patrol.survey;
	int err = raid_survey_unit(r, survey, unit);
	unsigned long failed_members;
	struct blk_plug plug;
	struct raid_io io;
	u32 i, rows;

	if (!err && survey->known && r->patrol.scrubbing)
		err = challenge_summary(r);
	if (err)
		return err;
	/* Of a dead unit, the collector will still want the summary. */
	rows = survey->known && bitmap_empty(survey->live, RAID_UNIT_POSITIONS) ? 1 : survey->rows;
	raid_io_init(&io, &r->members);
	for (i = 0; i < r->g.members; i++)
		raid_survey_read(&io, survey, i, 0, rows);
	failed_members = raid_io_wait(&io);

	raid_io_init(&io, &r->members);
	blk_start_plug(&plug);
	for (i = 0; i < rows && !err; i++)
		err = mend_row(r, i, failed_members, &io);
	blk_finish_plug(&plug);
	return raid_io_settle(&io) ?: err;
}
