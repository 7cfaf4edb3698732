// SPDX-License-Identifier: GPL-2.0
/*
 * The committer, which alone changes the flash map.  Each round takes these
 * steps, and each step is durable before the next begins:
 *
 *  1. the units, with their parity;
 *  2. the journal records that point at them, and those of discards;
 *  3. the erasure of the SCM slots that they replace;
 *  4. the end of the bios, and the reuse of segments that hold nothing.
 */
#include "array.h"

#define ROUND_CHANGES		(RAID_COMMIT_RECORDS * RAID_RECORD_CHANGES)
#define ROUND_DISCARD_SPANS	1024
#define SPAN_SLOTS		256	/* searching this many slots costs about as much as a span */
#define DISCARD_BATCH		16

static_assert(RAID_UNITS * (RAID_UNIT_POSITIONS - 1) < ROUND_CHANGES);

struct round {
	struct list_head units;
	struct bio_list discards;	/* those that end with this round */
	struct bio *unfinished;		/* a discard of which it does only the first @pages */
	u32 pages;
};

/* Takes the oldest unit, and those after it that need no waiting for. */
static void take_units(struct raid_array *r, struct list_head *units)
{
	struct raid_unit *unit, *next;

	spin_lock(&r->lock);
	list_for_each_entry_safe(unit, next, &r->sent_units, link) {
		if (!list_empty(units) && !raid_io_finished(&unit->io))
			break;
		list_move_tail(&unit->link, units);
	}
	spin_unlock(&r->lock);
}

static int secure_units(struct raid_array *r, struct list_head *units)
{
	struct raid_unit *unit;
	int err = 0;

	list_for_each_entry(unit, units, link)
		err = raid_io_settle(&unit->io);
	return err || list_empty(units) ? err : raid_members_flush(&r->members);
}

static int change_place(struct raid_array *r, u64 page, const struct raid_place *old,
			const struct raid_place *new)
{
	const struct raid_change change = {
		.page = page,
		.place = *new,
		.old_segment = raid_segment_of(&r->g, old->location),
	};

	return raid_journal_add(r, &change);
}

/* The first miss in the map starts the reads for the rest of the unit. */
static int look_up(struct raid_array *r, struct raid_unit *unit, u32 i, bool *prefetched,
		   struct raid_place *old)
{
	u64 page = unit->moves[i].page;
	int err;

	*old = (struct raid_place){ .location = unit->moves[i].origin };
	if (unit->source == RAID_FROM_VICTIM && raid_famt_update(&r->famt, unit->epoch, page, 1, old))
		return 0;
	err = raid_famt_lookup(&r->famt, page, 1, old, *prefetched);
	if (err != -EWOULDBLOCK)
		return err;
	for (; i < unit->count; i++)
		raid_famt_prefetch(&r->famt, unit->moves[i].page);
	*prefetched = true;
	return raid_famt_lookup(&r->famt, page, 1, old, true);
}

/* A page that has been written or discarded since it was copied loses. */
static int apply_copies(struct raid_array *r, struct raid_unit *unit)
{
	bool prefetched = false;
	u32 i;

	for (i = 0; i < unit->count; i++) {
		struct raid_move *move = &unit->moves[i];
		struct raid_place old;

		if (unit->source == RAID_FROM_SCM &&
		    !raid_buffer_holds(&r->buffer, move->page, move->sequence))
			continue;
		if (look_up(r, unit, i, &prefetched, &old))
			return -EIO;
		if (unit->source == RAID_FROM_VICTIM) {
			if (raid_famt_confirm(&r->famt, move->page, 1, &old))
				return -EIO;
			if (old.location != move->origin) {
				/* What won may be older than the slot, which must then stay. */
				move->sequence = 0;
				continue;
			}
		}
		if (change_place(r, move->page, &old, &move->place))
			return -EIO;
	}
	return 0;
}

static int apply_bio(struct raid_array *r, struct raid_unit *unit)
{
	const struct raid_move *move = unit->moves, *end = move + unit->count;
	struct raid_place old[RAID_SECTOR_PLACES];
	u32 i, span;

	while (move < end) {
		span = raid_famt_span(move->page, end - move);
		if (raid_famt_lookup(&r->famt, move->page, span, old, true))
			return -EIO;
		for (i = 0; i < span; i++, move++)
			if (change_place(r, move->page, &old[i], &move->place))
				return -EIO;
	}
	return 0;
}

/*
 * Bios go after the SCM's pages, and so do discards.  Their slots are erased
 * only in step 3, and would till then pass for the newest.
 */
static int apply_units(struct raid_array *r, struct list_head *units)
{
	struct raid_unit *unit;

	list_for_each_entry(unit, units, link)
		if (unit->source != RAID_FROM_BIO && apply_copies(r, unit))
			return -EIO;
	list_for_each_entry(unit, units, link)
		if (unit->source == RAID_FROM_BIO && apply_bio(r, unit))
			return -EIO;
	return 0;
}

/* Unmaps pages from *@page on, as far as the round has room and time. */
static int unmap(struct raid_array *r, u64 *page, u64 end, u32 *spans)
{
	struct raid_place old[RAID_SECTOR_PLACES];
	const struct raid_place nowhere = {};
	u32 i, span;

	for (; *spans && r->journal.pending + RAID_SECTOR_PLACES <= ROUND_CHANGES; --*spans) {
		*page = min(raid_famt_skip_unwritten(&r->famt, *page), end);
		if (*page == end)
			break;
		span = raid_famt_span(*page, end - *page);
		if (raid_famt_lookup(&r->famt, *page, span, old, true))
			return -EIO;
		for (i = 0; i < span; i++, ++*page)
			if ((old[i].location || old[i].lost) &&
			    change_place(r, *page, &old[i], &nowhere))
				return -EIO;
	}
	return 0;
}

static int apply_discards(struct raid_array *r, struct round *round)
{
	u32 spans = ROUND_DISCARD_SPANS;
	struct bio *bio;
	int err = 0;

	while (!err && !round->unfinished && (bio = raid_next_bio(r, &r->discards))) {
		u64 page = raid_bio_page(bio), end = page + raid_bio_pages(bio);

		err = unmap(r, &page, end, &spans);
		/* Unwritten pages cost no spans, but step 3 looks for them with writes held up. */
		spans -= min(spans, 1 + min(raid_bio_pages(bio), r->buffer.nr_slots) / SPAN_SLOTS);
		if (page == end || err) {
			bio_list_add(&round->discards, bio);
		} else {
			round->unfinished = bio;
			round->pages = page - raid_bio_page(bio);
		}
	}
	return err;
}

static void retire_unit(struct raid_buffer *b, struct raid_unit *unit)
{
	u32 i;

	if (unit->source == RAID_FROM_BIO)
		raid_buffer_retire_range(b, unit->moves[0].page, unit->count);
	for (i = 0; i < unit->count; i++)
		if (unit->moves[i].sequence)
			raid_buffer_retire(b, unit->moves[i].page, unit->moves[i].sequence);
}

static int erase_slots(struct raid_array *r, struct round *round)
{
	struct raid_buffer *b = &r->buffer;
	struct raid_unit *unit;
	struct bio *bio;
	int err;

	mutex_lock(&b->write_lock);
	list_for_each_entry(unit, &round->units, link)
		retire_unit(b, unit);
	bio_list_for_each(bio, &round->discards)
		raid_buffer_retire_range(b, raid_bio_page(bio), raid_bio_pages(bio));
	if (round->unfinished)
		raid_buffer_retire_range(b, raid_bio_page(round->unfinished), round->pages);
	err = raid_buffer_settle(b, r->journal.next);
	mutex_unlock(&b->write_lock);
	if (err)
		raid_members_halt(&r->members, "The SCM has failed");
	return err;
}

static void release_unit(struct raid_array *r, struct raid_unit *unit, int err)
{
	u32 i;

	raid_space_unpin(&r->space, unit->number / r->g.segment_units);
	for (i = 0; unit->source == RAID_FROM_VICTIM && i < unit->count; i++)
		raid_space_unpin(&r->space, raid_segment_of(&r->g, unit->moves[i].origin));
	raid_unit_put(r, unit, err);
}

static void finish_round(struct raid_array *r, struct round *round, int err)
{
	struct raid_unit *unit, *next;
	struct bio *bio;

	list_for_each_entry_safe(unit, next, &round->units, link)
		release_unit(r, unit, err);
	if (round->unfinished) {
		bio_advance(round->unfinished, round->pages * HETERO_BLOCK_SIZE);
		raid_queue_bio(r, &r->discards, round->unfinished, RAID_COMMITTER);
	}
	while ((bio = bio_list_pop(&round->discards) ?:
		      err ? raid_next_bio(r, &r->discards) : NULL))
		raid_end_bio(bio, err);
	if (!err && raid_space_reap(&r->space))
		raid_kick(r, RAID_DISCARDER);
	/* Reaping may have taken back the credit of a victim that is not empty after all. */
	if (!err && raid_space_is_short(&r->space, READ_ONCE(r->collector.withheld)))
		raid_kick(r, RAID_COLLECTOR);
	raid_wake(r);
}

static bool commit_round(struct raid_array *r)
{
	struct round round = { .units = LIST_HEAD_INIT(round.units) };
	bool busy;
	int err;

	take_units(r, &round.units);
	busy = !list_empty(&round.units);
	err = secure_units(r, &round.units) ?: raid_journal_make_room(r) ?:
	      apply_units(r, &round.units) ?: apply_discards(r, &round) ?:
	      raid_journal_commit(r) ?: erase_slots(r, &round);
	finish_round(r, &round, err);
	return busy;
}

void raid_commit_work(struct raid_array *r)
{
	while (commit_round(r))
		cond_resched();
}

/* Only the committer knows when a segment's emptiness is durable. */
void raid_unpin(struct raid_array *r, u32 segment)
{
	if (raid_space_unpin(&r->space, segment) && !r->members.read_only)
		raid_kick(r, RAID_COMMITTER);
}

static void discard_segment(struct raid_array *r, struct raid_io *io, u32 segment)
{
	struct raid_address at = raid_stripe_address(&r->g, segment * r->g.segment_units, 0, 0);

	for (at.member = 0; at.member < r->g.members; at.member++)
		if (raid_writable(&r->members, at.member) &&
		    bdev_max_discard_sectors(hetero_bdev(r->members.devs[at.member])))
			raid_io_add(io, REQ_OP_DISCARD, at, r->g.segment_units * r->g.unit_rows,
				    hetero_buffer(NULL));
}

/* A segment is free only when its discards have ended, lest they overtake its next writes. */
void raid_discarder_work(struct raid_array *r)
{
	u32 batch[DISCARD_BATCH], count, i;
	struct raid_io io;

	do {
		raid_io_init(&io, &r->members);
		for (count = 0; count < DISCARD_BATCH && !raid_winding_down(r); count++) {
			batch[count] = raid_space_next_discarding(&r->space,
								  count ? batch[count - 1] + 1 : 0);
			if (batch[count] == RAID_NO_SEGMENT)
				break;
			discard_segment(r, &io, batch[count]);
		}
		/* A discard is only advice, so its failure is no fault. */
		raid_io_wait(&io);
		for (i = 0; i < count; i++)
			raid_space_free(&r->space, batch[i]);
		raid_wake(r);
	} while (count);
}
