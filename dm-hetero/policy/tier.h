/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of the placement share among themselves. */
#ifndef HETERO_POLICY_TIER_H
#define HETERO_POLICY_TIER_H

#include "placement.h"

/* Spare extents that cutting a range out of an index may use. */
#define HETERO_PUNCH_SPARES	2
/* Clean data is mapped into this many gaps at most. */
#define HETERO_MAX_GAPS		16

/* An arrival on its way into a tier's index. */
struct hetero_landing {
	struct hetero_arrival arrival;
	const u32 *slots;
	DECLARE_BITMAP(mapped, HETERO_RUN_BLOCKS);
};

static inline u8 hetero_generation(const struct hetero_extent *extent)
{
	return extent->weight >> HETERO_WEIGHT_BITS;
}

static inline u64 hetero_stamp(const struct hetero_placement *placement, u64 weight)
{
	return (u64)placement->generation << HETERO_WEIGHT_BITS | (weight & HETERO_WEIGHT_MAX);
}

static inline struct hetero_landing hetero_landing(const struct hetero_placement *placement,
						   const struct hetero_arrival *arrival,
						   const u32 *slots)
{
	struct hetero_landing landing = { .arrival = *arrival, .slots = slots };

	if (arrival->generation != placement->generation)
		landing.arrival.note = 0;
	return landing;
}

static inline u32 hetero_arrival_blocks(const struct hetero_arrival *arrival)
{
	return hetero_blocks_spanned(arrival->start, arrival->end);
}

void hetero_take_slots(struct hetero_space *space, u32 base, u32 blocks, u32 *slots);

/* How many of @blocks slots, from the first, are adjacent; and how many such runs there are. */
u32 hetero_slot_run(const u32 *slots, u32 blocks);
u32 hetero_slot_runs(const u32 *slots, u32 blocks);

/* Whether another extent of @index keeps @sector's block in the same slot as @extent. */
bool hetero_slot_is_shared(const struct hetero_index *index, const struct hetero_extent *extent,
			   u64 sector);

/* Removes @extent, and returns how many slots from *@slot on it was the last to use. */
u32 hetero_remove_extent(struct hetero_index *index, struct hetero_extent *extent, u32 *slot);

/* Sets @model to the extent that starts at @start and reaches towards @end. */
void hetero_landing_extent(struct hetero_landing *landing, u64 start, u64 end,
			   struct hetero_extent *model);

/* Moves *@start to the next sectors that neither tier holds; returns their end, or 0. */
u64 hetero_next_gap(const struct hetero_placement *placement, u64 *start, u64 end);

/* Gets spare extents for the buffer, by dropping clean ones if it must. */
bool hetero_buffer_reserve(struct hetero_placement *placement, u32 extents);
void hetero_buffer_punch(struct hetero_placement *placement, u64 start, u64 end);

#endif
