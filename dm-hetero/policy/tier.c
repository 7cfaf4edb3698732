// SPDX-License-Identifier: GPL-2.0
/* The arithmetic of slots and extents that is the same in both tiers. */
#include "tier.h"

void hetero_take_slots(struct hetero_space *space, u32 base, u32 blocks, u32 *slots)
{
	while (blocks) {
		u32 slot, count = hetero_space_take(space, blocks, &slot);

		for (blocks -= count; count; count--)
			*slots++ = base + slot++;
	}
}

u32 hetero_slot_run(const u32 *slots, u32 blocks)
{
	u32 count = 1;

	while (count < blocks && slots[count] == slots[0] + count)
		count++;
	return count;
}

u32 hetero_slot_runs(const u32 *slots, u32 blocks)
{
	u32 block, runs = 0;

	for (block = 0; block < blocks; runs++)
		block += hetero_slot_run(slots + block, blocks - block);
	return runs;
}

bool hetero_slot_is_shared(const struct hetero_index *index, const struct hetero_extent *extent,
			   u64 sector)
{
	u64 cursor = round_down(sector, HETERO_BLOCK_SECTORS), end = cursor + HETERO_BLOCK_SECTORS;
	const struct hetero_extent *other;

	if (hetero_extent_start(extent) <= cursor && hetero_extent_end(extent) >= end)
		return false;
	hetero_for_each_extent(other, index, cursor, end)
		if (other != extent &&
		    hetero_extent_slot(other, sector) == hetero_extent_slot(extent, sector))
			return true;
	return false;
}

u32 hetero_remove_extent(struct hetero_index *index, struct hetero_extent *extent, u32 *slot)
{
	bool head = hetero_slot_is_shared(index, extent, hetero_extent_start(extent));
	u32 count = hetero_extent_blocks(extent) - head;

	if (count && hetero_slot_is_shared(index, extent, hetero_extent_end(extent) - 1))
		count--;
	*slot = extent->slot + head;
	hetero_index_remove(index, extent);
	return count;
}

void hetero_landing_extent(struct hetero_landing *landing, u64 start, u64 end,
			   struct hetero_extent *model)
{
	u32 first = hetero_block_of(start) - hetero_block_of(landing->arrival.start);
	u32 blocks = hetero_slot_run(landing->slots + first, hetero_blocks_spanned(start, end));

	*model = (struct hetero_extent){
		.sector = start,
		.sectors = min(end, hetero_sector_of(hetero_block_of(start) + blocks)) - start,
		.slot = landing->slots[first],
		.dirty = landing->arrival.dirty,
	};
	bitmap_set(landing->mapped, first, blocks);
}

u64 hetero_next_gap(const struct hetero_placement *placement, u64 *start, u64 end)
{
	while (*start < end) {
		struct hetero_piece piece = hetero_placement_find(placement, *start, end);

		if (!piece.extent)
			return piece.end;
		*start = piece.end;
	}
	return 0;
}
