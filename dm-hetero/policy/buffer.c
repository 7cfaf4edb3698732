// SPDX-License-Identifier: GPL-2.0
/* The RAM tier of the placement: what enters the buffer and what leaves it. */
#include "tier.h"

static u32 capacity(const struct hetero_placement *placement)
{
	return placement->policy->buffer_admit ? placement->buffer_blocks : 0;
}

static u32 used(const struct hetero_placement *placement)
{
	return hetero_space_used(&placement->buffer_space);
}

bool hetero_buffer_can_take(const struct hetero_placement *placement,
			    const struct hetero_verdict *verdict)
{
	return placement->buffer.size[HETERO_QUEUE_DIRTY].blocks +
	       hetero_blocks_spanned(verdict->start, verdict->end) <= capacity(placement);
}

void hetero_placement_unbuffer(struct hetero_placement *placement, struct hetero_extent *extent)
{
	u32 slot, count = hetero_remove_extent(&placement->buffer, extent, &slot);

	placement->observer->buffer_freed(placement, slot, count);
	hetero_space_put(&placement->buffer_space, slot, count);
}

bool hetero_buffer_reserve(struct hetero_placement *placement, u32 extents)
{
	while (!hetero_index_reserve(&placement->buffer, extents)) {
		struct hetero_extent *clean = hetero_index_lightest(&placement->buffer,
								    HETERO_QUEUE_CLEAN, NULL);

		if (!clean)
			return false;
		hetero_placement_unbuffer(placement, clean);
	}
	return true;
}

void hetero_buffer_punch(struct hetero_placement *placement, u64 start, u64 end)
{
	struct hetero_index *buffer = &placement->buffer;
	struct hetero_extent *extent;
	u64 cursor = start;

	hetero_for_each_extent(extent, buffer, cursor, end)
		hetero_placement_unbuffer(placement, hetero_index_isolate(buffer, extent, start, end));
}

static void plan_departure(struct hetero_placement *placement, const struct hetero_extent *extent,
			   struct hetero_arrival *arrival)
{
	*arrival = (struct hetero_arrival){
		.start = hetero_extent_start(extent),
		.end = hetero_extent_end(extent),
		.place = HETERO_ON_HDD,
		.cause = HETERO_LEFT_BUFFER,
		.dirty = extent->dirty,
		.generation = placement->generation,
	};
	if (hetero_generation(extent) == placement->generation)
		placement->policy->buffer_leave(placement, extent, arrival);
	if (extent->dirty)
		arrival->place = HETERO_ON_SSD;
}

static bool must_leave(const struct hetero_placement *placement, const struct hetero_extent *extent,
		       u32 blocks)
{
	return used(placement) + blocks > capacity(placement) || !hetero_weight(extent);
}

bool hetero_placement_has_departures(const struct hetero_placement *placement)
{
	struct hetero_extent *extent = hetero_index_lightest(&placement->buffer,
							     HETERO_QUEUE_CLEAN, NULL);

	return extent && must_leave(placement, extent, 0);
}

struct hetero_extent *hetero_placement_next_departure(struct hetero_placement *placement,
						      u32 blocks, struct hetero_arrival *arrival)
{
	struct hetero_extent *extent = hetero_index_lightest(&placement->buffer,
							     HETERO_QUEUE_CLEAN, NULL);

	if (!extent || !must_leave(placement, extent, blocks))
		return NULL;
	plan_departure(placement, extent, arrival);
	return extent;
}

/* Dirty data takes time to leave, so it starts before the buffer is quite full. */
bool hetero_placement_should_destage(struct hetero_placement *placement, u32 leaving)
{
	u64 dirty = placement->buffer.size[HETERO_QUEUE_DIRTY].blocks;
	u32 high = capacity(placement) - capacity(placement) / 8;

	if (dirty <= leaving || used(placement) <= high + leaving)
		return false;
	return dirty > high + leaving ||
	       (placement->policy->buffer_sheds_dirty &&
		placement->policy->buffer_sheds_dirty(placement));
}

struct hetero_extent *hetero_placement_next_destage(struct hetero_placement *placement, bool all,
						    const struct hetero_extent *after, u32 leaving,
						    struct hetero_arrival *arrival)
{
	struct hetero_extent *extent;

	if (!all && !hetero_placement_should_destage(placement, leaving))
		return NULL;
	extent = hetero_index_lightest(&placement->buffer, HETERO_QUEUE_DIRTY, after);
	if (extent) {
		extent->cleaning = true;
		plan_departure(placement, extent, arrival);
	}
	return extent;
}

static void map_in_buffer(struct hetero_placement *placement, struct hetero_landing *landing,
			  u64 start, u64 end)
{
	struct hetero_extent model;

	for (; start < end; start = hetero_extent_end(&model)) {
		u64 weight;

		hetero_landing_extent(landing, start, end, &model);
		weight = placement->policy->buffer_admit(placement, &model, &landing->arrival);
		model.weight = hetero_stamp(placement, weight);
		hetero_index_insert(&placement->buffer, &model);
	}
}

static void land(struct hetero_placement *placement, struct hetero_landing *landing)
{
	const struct hetero_arrival *arrival = &landing->arrival;
	u64 start = arrival->start, end;
	unsigned int gaps;

	if (arrival->dirty) {
		hetero_buffer_punch(placement, arrival->start, arrival->end);
		map_in_buffer(placement, landing, arrival->start, arrival->end);
		return;
	}
	for (gaps = 0; gaps < HETERO_MAX_GAPS; gaps++, start = end) {
		end = hetero_next_gap(placement, &start, arrival->end);
		if (!end)
			break;
		map_in_buffer(placement, landing, start, end);
	}
}

bool hetero_placement_buffer(struct hetero_placement *placement,
			     const struct hetero_arrival *arrival, u32 *slots)
{
	struct hetero_landing landing = hetero_landing(placement, arrival, slots);
	struct hetero_space *space = &placement->buffer_space;
	u32 blocks = hetero_arrival_blocks(arrival), block;

	if (used(placement) + blocks > capacity(placement) ||
	    !hetero_buffer_reserve(placement, blocks + HETERO_MAX_GAPS + HETERO_PUNCH_SPARES))
		return false;
	/* Twice the slots that are needed, so that runs of them are easy to find. */
	while (space->free < used(placement) + blocks && hetero_space_grow(space))
		;
	if (space->free < blocks)
		return false;

	hetero_take_slots(space, 0, blocks, slots);
	land(placement, &landing);
	for (block = 0; block < blocks; block++) {
		if (!test_bit(block, landing.mapped)) {
			hetero_space_put(space, slots[block], 1);
			slots[block] = HETERO_NO_SLOT;
		}
	}
	return true;
}
