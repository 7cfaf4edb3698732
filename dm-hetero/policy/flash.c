// SPDX-License-Identifier: GPL-2.0
/* The SSD tier of the placement: making room, mapping and dropping. */
#include "tier.h"

/* Finding an extent pinned takes no journal record, so only time limits how often in a step. */
#define MAX_LOOKS	(16 * HETERO_STEP_EXTENTS)

/* Slots kept free or in limbo, so that a write seldom waits for a commit, and finds a hole to fit. */
static u32 headroom(const struct hetero_space *space)
{
	return min(max(space->tracked / 32, 4 * HETERO_RUN_BLOCKS), space->slots / 8);
}

static void remove_from_ssd(struct hetero_placement *placement, struct hetero_extent *extent,
			    bool evicted)
{
	struct hetero_space *space = &placement->space[hetero_slot_ssd(extent->slot)];
	u32 slot, count;

	if (placement->policy->removed && hetero_generation(extent) == placement->generation)
		placement->policy->removed(placement, extent, evicted);
	count = hetero_remove_extent(&placement->index, extent, &slot);
	hetero_space_put_later(space, hetero_slot_number(slot), count);
}

void hetero_placement_evict(struct hetero_placement *placement, struct hetero_extent *extent)
{
	placement->observer->dropped(placement, extent, true);
	remove_from_ssd(placement, extent, true);
}

void hetero_placement_evict_unpinned(struct hetero_placement *placement,
				     struct hetero_extent *extent)
{
	u64 edge = hetero_pins_next_edge(&placement->pins, hetero_extent_start(extent));

	/* Or small pins could keep many times their size.  The rest takes its own turn. */
	if (edge < hetero_extent_end(extent) && hetero_index_reserve(&placement->index, 1))
		hetero_index_split(&placement->index, extent, edge);
	if (!hetero_pins_overlap(&placement->pins, hetero_extent_start(extent),
				 hetero_extent_end(extent))) {
		hetero_placement_evict(placement, extent);
		return;
	}
	if (placement->policy->removed && hetero_generation(extent) == placement->generation)
		placement->policy->removed(placement, extent, false);
	hetero_index_set_weight(&placement->index, extent, (u64)HETERO_PINNED << HETERO_WEIGHT_BITS);
}

/* Evicts one extent of @ssd or finds that it is pinned; false if none is left to try. */
static bool evict_from(struct hetero_placement *placement, enum hetero_ssd ssd)
{
	struct hetero_index *index = &placement->index;
	struct hetero_extent *victim = hetero_index_lightest(index, (enum hetero_queue)ssd, NULL);

	if (!victim || hetero_generation(victim) == HETERO_PINNED)
		return false;
	if (placement->policy->victim && hetero_generation(victim) == placement->generation)
		victim = placement->policy->victim(placement, ssd) ?: victim;
	hetero_placement_evict_unpinned(placement, victim);
	return true;
}

static u64 removed_so_far(const struct hetero_index *index)
{
	return index->created - index->count;
}

/*
 * Gets spare extents by evicting; a write must get through, so in the end pins yield too.
 * -EAGAIN: it made progress.  -ENOMEM: nothing more can go.
 */
static int reserve_extents(struct hetero_placement *placement, u32 extents, bool despite_pins)
{
	struct hetero_index *index = &placement->index;
	u64 before = removed_so_far(index);
	u32 steps;

	for (steps = 0; !hetero_index_reserve(index, extents); steps++) {
		struct hetero_extent *pinned;

		if (removed_so_far(index) - before == HETERO_STEP_EXTENTS || steps == MAX_LOOKS)
			return -EAGAIN;
		if (evict_from(placement, HETERO_CLEAN_SSD) ||
		    evict_from(placement, HETERO_MAIN_SSD))
			continue;
		pinned = hetero_index_lightest(index, HETERO_QUEUE_CLEAN, NULL) ?:
			 hetero_index_lightest(index, HETERO_QUEUE_CLEAN_SSD, NULL);
		if (!pinned || !despite_pins)
			return -ENOMEM;
		hetero_placement_evict(placement, pinned);
	}
	return 0;
}

static enum hetero_ssd ssd_for(const struct hetero_placement *placement,
			       const struct hetero_arrival *arrival)
{
	if (arrival->place == HETERO_ON_CLEAN_SSD && !arrival->dirty)
		return hetero_placement_clean_ssd(placement);
	return HETERO_MAIN_SSD;
}

bool hetero_placement_has_room(const struct hetero_placement *placement, enum hetero_ssd ssd,
			       u32 blocks)
{
	const struct hetero_space *space = &placement->space[ssd];
	u32 slots = hetero_budget_left(&placement->budget) < HETERO_BLOCK_SIZE ? space->tracked :
										 space->slots;

	return hetero_space_used(space) + blocks + headroom(space) <= slots &&
	       placement->index.count + HETERO_PUNCH_SPARES + HETERO_MAX_GAPS <
	       hetero_index_capacity(&placement->index);
}

/* A write in the buffer has been answered, so it must get its slots even if only pins are left. */
static bool evict_pinned_for(struct hetero_placement *placement, const struct hetero_arrival *arrival)
{
	const struct hetero_space *space = &placement->space[HETERO_MAIN_SSD];
	struct hetero_extent *pinned;

	if (!arrival->dirty || arrival->cause != HETERO_LEFT_BUFFER ||
	    space->free + hetero_space_in_limbo(space) >= hetero_arrival_blocks(arrival))
		return false;
	pinned = hetero_index_lightest(&placement->index, HETERO_QUEUE_CLEAN, NULL);
	if (pinned)
		hetero_placement_evict(placement, pinned);
	return pinned;
}

int hetero_placement_reserve(struct hetero_placement *placement,
			     const struct hetero_arrival *arrival, u32 *slots)
{
	enum hetero_ssd ssd = ssd_for(placement, arrival);
	struct hetero_space *space = &placement->space[ssd];
	u32 blocks = hetero_arrival_blocks(arrival), steps;

	while (space->free < blocks + headroom(space) && hetero_space_grow(space))
		;
	for (steps = 0; steps < HETERO_STEP_EXTENTS; steps++)
		if (space->free + hetero_space_in_limbo(space) >= blocks + headroom(space) ||
		    !(evict_from(placement, ssd) || evict_pinned_for(placement, arrival)))
			break;
	if (placement->policy->reserve) {
		int r = placement->policy->reserve(placement, arrival, ssd, slots);

		if (r != -ENOSPC)
			return r;
	}
	if (space->free < blocks)
		return space->free + hetero_space_in_limbo(space) >= blocks ||
		       steps == HETERO_STEP_EXTENTS ? -EAGAIN : -ENOSPC;
	hetero_take_slots(space, hetero_slot(ssd, 0), blocks, slots);
	return 0;
}

static void put_unmapped(struct hetero_placement *placement, const struct hetero_landing *landing)
{
	struct hetero_space *space = &placement->space[hetero_slot_ssd(landing->slots[0])];
	u32 block;

	for (block = 0; block < hetero_arrival_blocks(&landing->arrival); block++)
		if (!test_bit(block, landing->mapped))
			hetero_space_put(space, hetero_slot_number(landing->slots[block]), 1);
}

void hetero_placement_unreserve(struct hetero_placement *placement,
				const struct hetero_arrival *arrival, const u32 *slots)
{
	struct hetero_landing landing = hetero_landing(placement, arrival, slots);

	put_unmapped(placement, &landing);
}

/*
 * Maps @start to @end in place of what is there.  It evicts nothing: that could
 * free a slot which the arrival's next part shares.
 */
static bool map_part(struct hetero_placement *placement, struct hetero_landing *landing,
		     u64 start, u64 end)
{
	const struct hetero_arrival *arrival = &landing->arrival;
	u32 first = hetero_block_of(start) - hetero_block_of(arrival->start);
	u32 runs = hetero_slot_runs(landing->slots + first, hetero_blocks_spanned(start, end));
	struct hetero_index *index = &placement->index;
	struct hetero_extent model, *extent;
	u64 cursor = start;

	if (!hetero_index_reserve(index, runs + HETERO_PUNCH_SPARES))
		return false;
	if (arrival->dirty)
		hetero_for_each_extent(extent, index, cursor, end)
			remove_from_ssd(placement, hetero_index_isolate(index, extent, start, end),
					false);
	for (; start < end; start = hetero_extent_end(&model)) {
		hetero_landing_extent(landing, start, end, &model);
		model.weight = hetero_stamp(placement,
					    placement->policy->admit(placement, &model, arrival));
		placement->observer->mapped(placement, hetero_index_insert(index, &model), arrival);
	}
	return true;
}

static void map_gaps(struct hetero_placement *placement, struct hetero_landing *landing)
{
	u64 start = landing->arrival.start, end;
	unsigned int gaps;

	for (gaps = 0; gaps < HETERO_MAX_GAPS; gaps++, start = end) {
		end = hetero_next_gap(placement, &start, landing->arrival.end);
		if (!end || !map_part(placement, landing, start, end))
			break;
	}
}

static int map_destaged(struct hetero_placement *placement, struct hetero_landing *landing)
{
	u64 cursor = landing->arrival.start;
	struct hetero_extent *extent;
	int r = 0;

	hetero_for_each_extent(extent, &placement->buffer, cursor, landing->arrival.end) {
		if (!extent->cleaning)
			continue;
		if (map_part(placement, landing, hetero_extent_start(extent),
			     hetero_extent_end(extent)))
			hetero_placement_unbuffer(placement, extent);
		else
			r = -ENOMEM;
	}
	return r;
}

static int map_write(struct hetero_placement *placement, struct hetero_landing *landing)
{
	u64 start = landing->arrival.start, end = landing->arrival.end;

	if (!hetero_buffer_reserve(placement, HETERO_PUNCH_SPARES) ||
	    !map_part(placement, landing, start, end))
		return -ENOMEM;
	hetero_buffer_punch(placement, start, end);
	return 0;
}

int hetero_placement_store(struct hetero_placement *placement,
			   const struct hetero_arrival *arrival, const u32 *slots)
{
	struct hetero_landing landing = hetero_landing(placement, arrival, slots);
	u32 extents = hetero_slot_runs(slots, hetero_arrival_blocks(arrival));
	int r = 0;

	reserve_extents(placement, extents + HETERO_PUNCH_SPARES + HETERO_MAX_GAPS, arrival->dirty);
	if (!arrival->dirty)
		map_gaps(placement, &landing);
	else if (arrival->cause == HETERO_LEFT_BUFFER)
		r = map_destaged(placement, &landing);
	else
		r = map_write(placement, &landing);
	put_unmapped(placement, &landing);
	return r;
}

/* Clean data that cannot be split is dropped whole. */
static int drop_piece(struct hetero_placement *placement, const struct hetero_piece *piece,
		      u64 start)
{
	bool buffered = piece->place == HETERO_IN_BUFFER;
	struct hetero_index *index = buffered ? &placement->buffer : &placement->index;
	struct hetero_extent *extent = piece->extent;
	u32 splits = (hetero_extent_start(extent) < start) + (hetero_extent_end(extent) > piece->end);

	if (hetero_index_reserve(index, splits))
		extent = hetero_index_isolate(index, extent, start, piece->end);
	else if (extent->dirty && buffered)
		return hetero_buffer_reserve(placement, splits) ? -EAGAIN : -ENOMEM;
	else if (extent->dirty)
		return reserve_extents(placement, splits, true) ?: -EAGAIN;

	if (buffered) {
		hetero_placement_unbuffer(placement, extent);
	} else {
		placement->observer->dropped(placement, extent, false);
		remove_from_ssd(placement, extent, false);
	}
	return 0;
}

/* Under dirty data in the buffer there may be older data on the SSD, clean or dirty. */
static struct hetero_piece lowest_piece(const struct hetero_placement *placement, u64 start, u64 end)
{
	struct hetero_piece piece = hetero_placement_find(placement, start, end);
	struct hetero_extent *below;

	if (piece.place != HETERO_IN_BUFFER)
		return piece;
	below = hetero_index_first(&placement->index, start, piece.end);
	if (below && hetero_extent_start(below) > start)
		piece.end = hetero_extent_start(below);
	else if (below)
		piece = (struct hetero_piece){ min(piece.end, hetero_extent_end(below)),
					       HETERO_ON_SSD, below };
	return piece;
}

int hetero_placement_drop(struct hetero_placement *placement, u64 *start, u64 end, bool dirty)
{
	unsigned int steps;

	for (steps = 0; *start < end; steps++) {
		struct hetero_piece piece;
		int r;

		if (steps == HETERO_STEP_EXTENTS)
			return -EAGAIN;
		piece = lowest_piece(placement, *start, end);
		if (!piece.extent || (piece.extent->dirty && !dirty)) {
			*start = piece.end;
			continue;
		}
		r = drop_piece(placement, &piece, *start);
		if (r)
			return r;
	}
	return 0;
}

int hetero_placement_unpinned(struct hetero_placement *placement, u64 *start, u64 end)
{
	struct hetero_extent *extent;
	unsigned int steps = 0;

	hetero_for_each_extent(extent, &placement->index, *start, end) {
		if (hetero_generation(extent) == HETERO_PINNED)
			hetero_index_set_weight(&placement->index, extent, 0);
		if (++steps == HETERO_STEP_EXTENTS)
			return -EAGAIN;
	}
	return 0;
}

u32 hetero_placement_dirtiness(const struct hetero_placement *placement)
{
	const struct hetero_queue_size *on_ssd = &placement->index.size[HETERO_QUEUE_DIRTY];
	const struct hetero_queue_size *buffered = &placement->buffer.size[HETERO_QUEUE_DIRTY];
	const struct hetero_space *space = &placement->space[HETERO_MAIN_SSD];
	u64 slots = space->slots - min_t(u64, hetero_block_of(placement->pins.sectors),
					 space->slots / 2);
	u64 by_blocks = div64_u64((on_ssd->blocks + buffered->blocks) * 10000,
				  slots * placement->tuning.dirty_percent);
	u64 by_extents = div64_u64(((u64)on_ssd->extents + buffered->extents) * 10000,
				   (u64)hetero_index_capacity(&placement->index) *
				   placement->tuning.dirty_percent);

	return max(by_blocks, by_extents);
}

u64 hetero_placement_in_the_way(const struct hetero_placement *placement)
{
	const struct hetero_extent *extent = NULL;

	if (placement->policy->in_the_way && !placement->hdd_asleep)
		extent = placement->policy->in_the_way(placement);
	return extent ? hetero_extent_start(extent) : U64_MAX;
}

bool hetero_placement_short_of_slots(const struct hetero_placement *placement)
{
	const struct hetero_space *space;

	for (space = placement->space; space < placement->space + HETERO_SSDS; space++)
		if (space->limbo[space->open].slots &&
		    space->free < max(headroom(space) / 2, HETERO_RUN_BLOCKS))
			return true;
	return false;
}

/* Whether an earlier extent keeps this one's first block in the same slot. */
static bool first_slot_is_taken(const struct hetero_index *index, const struct hetero_extent *extent)
{
	u64 start = hetero_extent_start(extent), cursor = round_down(start, HETERO_BLOCK_SECTORS);
	const struct hetero_extent *other;

	if (cursor == start)
		return false;
	hetero_for_each_extent(other, index, cursor, start)
		if (hetero_extent_slot(other, start) == extent->slot)
			return true;
	return false;
}

int hetero_placement_take_mapped_slots(struct hetero_placement *placement, u64 sector, u32 *before)
{
	struct hetero_extent *extent;
	u32 cursor = 0;

	*before = 0;
	while ((extent = hetero_index_next_stored(&placement->index, &cursor))) {
		bool taken = first_slot_is_taken(&placement->index, extent);
		int r = hetero_space_take_at(&placement->space[hetero_slot_ssd(extent->slot)],
					     hetero_slot_number(extent->slot) + taken,
					     hetero_extent_blocks(extent) - taken);

		if (r)
			return r;
		*before += hetero_extent_end(extent) <= sector;
		if (cursor % HETERO_STEP_EXTENTS == 0)
			cond_resched();
	}
	return 0;
}
