// SPDX-License-Identifier: GPL-2.0
/* The collector: moves the live pages out of the emptiest segments, into units of their own. */
#include "array.h"

#define SEARCH_AHEAD_PAGES	(64ULL * RAID_BLOCK_PLACES)

static int send(struct raid_array *r)
{
	struct raid_unit *unit = r->collector.unit;

	r->collector.unit = NULL;
	WRITE_ONCE(r->collector.withheld, 0);
	return raid_unit_send(r, unit) ? 0 : -EIO;
}

/* Takes the memory of @from, which has the page, in exchange for some of the unit's. */
static int move_page(struct raid_array *r, const struct raid_move *move, struct page **from)
{
	struct raid_collector *c = &r->collector;

	if (!c->unit)
		c->unit = raid_unit_get(r, RAID_FROM_VICTIM);
	if (!c->unit)
		return -EIO;
	if (!c->unit->count)
		c->unit->epoch = c->epoch;
	/* Were the victim reused before the commit, the origin could name a newer page. */
	raid_space_pin(&r->space, raid_segment_of(&r->g, move->origin));
	swap(*raid_unit_next_page(c->unit), *from);
	c->unit->moves[c->unit->count++] = *move;
	return c->unit->count == r->g.unit_pages ? send(r) : 0;
}

/* A page beyond repair moves as lost zeroes, and so goes on reading as an error. */
static int salvage_page(struct raid_array *r, struct raid_move *move, struct page **into)
{
	void *data = page_address(*into);
	int err = raid_read_place(r, move->page, &move->place, data);

	if (err == -EBADMSG) {
		move->place.crc = hetero_block_crc(move->page, data);
		move->place.lost = RAID_ALL_SECTORS;
	} else if (err) {
		return err;
	}
	return move_page(r, move, into);
}

static u32 absent_column(struct raid_array *r, u32 unit)
{
	u32 column;

	for (column = 0; column < r->g.columns; column++)
		if (!raid_readable(&r->members, raid_stripe_address(&r->g, unit, column, 0).member))
			break;
	return column;
}

static void read_live_span(struct raid_io *io, struct raid_survey *survey, u32 column)
{
	u32 start = column * survey->grid.rows, end = start + survey->grid.rows;
	u32 first = find_next_bit(survey->live, end, start);

	if (first < end)
		raid_survey_read(io, survey, column, first - start,
				 find_last_bit(survey->live, end) - first + 1);
}

/* Errors need no notice here, as each page is checked before it moves. */
static void read_live_pages(struct raid_array *r, struct raid_survey *survey)
{
	u32 absent = absent_column(r, survey->unit), i;
	bool degraded = absent < r->g.columns;
	struct raid_io io;

	raid_io_init(&io, &r->members);
	for (i = 0; i < r->g.members; i++) {
		if (degraded)
			raid_survey_read(&io, survey, i, 0, survey->rows);
		else if (i < r->g.columns)
			read_live_span(&io, survey, i);
	}
	raid_io_wait(&io);
	for (i = 0; degraded && i < survey->rows; i++)
		if (test_bit(absent * survey->grid.rows + i, survey->live))
			raid_parity_solve(&survey->grid, absent, i,
					  raid_grid_data(&survey->grid, absent, i));
}

/* If the SCM has a newer version, moving that one is its write-back too. */
static bool refresh(struct raid_array *r, struct raid_move *move, struct page *into)
{
	struct raid_sighting seen;

	if (raid_buffer_find(&r->buffer, move->page, 1, &seen) != 0 ||
	    !raid_buffer_copy(&r->buffer, &seen, page_address(into)))
		return false;
	move->sequence = seen.entry.sequence;
	move->place.crc = seen.entry.crc;
	move->place.lost = seen.entry.lost;
	return true;
}

static int collect_unit(struct raid_array *r, u32 unit)
{
	struct raid_survey *survey = &r->collector.survey;
	int err = raid_survey_unit(r, survey, unit);
	unsigned int position;

	if (err || bitmap_empty(survey->live, RAID_UNIT_POSITIONS))
		return err;
	read_live_pages(r, survey);
	for_each_set_bit(position, survey->live, RAID_UNIT_POSITIONS) {
		struct raid_move *move = &survey->found[position];
		struct page **data = &survey->grid.pages[position];

		if (refresh(r, move, *data) || raid_survey_intact(survey, position))
			err = move_page(r, move, data);
		else
			err = salvage_page(r, move, data);
		if (err)
			break;
	}
	return err;
}

static int search_span(struct raid_array *r, u64 page, u32 span)
{
	struct raid_place places[RAID_SECTOR_PLACES];
	int err = raid_famt_lookup(&r->famt, page, span, places, true) ?:
		  raid_famt_confirm(&r->famt, page, span, places);
	u32 i;

	for (i = 0; i < span && !err; i++) {
		struct raid_move move = { page + i, places[i].location, places[i] };

		if (raid_space_is_sought(&r->space, raid_segment_of(&r->g, move.origin)))
			err = salvage_page(r, &move, r->collector.survey.grid.pages);
	}
	return err;
}

/* The segment that the open unit's last page came from. */
static u32 last_origin(struct raid_array *r)
{
	struct raid_unit *unit = r->collector.unit;

	return unit ? raid_segment_of(&r->g, unit->moves[unit->count - 1].origin) : RAID_NO_SEGMENT;
}

/*
 * Slow, and needed only if a summary or a sector of the map has been lost.  Suspects
 * that an error interrupts keep their pins, and so are never taken for empty.
 */
static int search_map(struct raid_array *r)
{
	u64 page = 0, ahead = 0, end = r->g.max_pages;
	bool found;

	r->collector.epoch = raid_famt_epoch(&r->famt);
	while (page < end && (page = raid_famt_skip_unwritten(&r->famt, page)) < end) {
		u32 span = raid_famt_span(page, end - page);

		for (ahead = max(ahead, page); ahead < min(page + SEARCH_AHEAD_PAGES, end);
		     ahead += RAID_BLOCK_PLACES)
			raid_famt_prefetch(&r->famt, ahead);
		if (raid_winding_down(r) || search_span(r, page, span))
			return -EIO;
		page += span;
		cond_resched();
	}
	/* The search ends first, since the unit may need the room of a suspect that had no pages. */
	found = raid_space_is_sought(&r->space, last_origin(r));
	raid_space_end_search(&r->space);
	raid_kick(r, RAID_COMMITTER);
	raid_wake(r);
	return found ? send(r) : 0;
}

static void finish_victim(struct raid_array *r)
{
	struct raid_collector *c = &r->collector;

	raid_space_credit(&r->space, c->victim, r->g.segment_units);
	if (last_origin(r) == c->victim)
		WRITE_ONCE(c->withheld, c->withheld + r->g.segment_units);
	raid_unpin(r, c->victim);
	c->victim = RAID_NO_SEGMENT;
}

/* A victim that an error interrupts keeps its pin, and so is never taken for empty. */
static int advance(struct raid_array *r)
{
	struct raid_collector *c = &r->collector;
	u32 filled = raid_space_filled(&r->space, c->victim);
	int err = 0;

	c->epoch = raid_famt_epoch(&r->famt);
	if (c->passed < filled)
		err = collect_unit(r, c->victim * r->g.segment_units + c->passed++);
	if (err)
		return err;
	if (c->passed >= filled)
		finish_victim(r);
	else
		raid_space_credit(&r->space, c->victim, c->passed);
	raid_wake(r);
	return 0;
}

static int step(struct raid_array *r)
{
	struct raid_collector *c = &r->collector;

	if (c->victim == RAID_NO_SEGMENT) {
		if (!raid_wait(r, raid_space_may_choose(&r->space, c->withheld)))
			return -EIO;
		c->victim = raid_space_choose_victim(&r->space);
		c->passed = 0;
	}
	if (c->victim != RAID_NO_SEGMENT)
		return advance(r);
	if (raid_space_begin_search(&r->space))
		return search_map(r);
	/* Nothing is left to fill the unit with, and victims wait for it. */
	return c->unit ? send(r) : -ENODATA;
}

void raid_collector_work(struct raid_array *r)
{
	while (!raid_winding_down(r) && raid_space_is_short(&r->space, r->collector.withheld) &&
	       !step(r))
		cond_resched();
}
