// SPDX-License-Identifier: GPL-2.0
/* Moves simulated data into and between the tiers, and counts what that writes to flash. */
#include "format/journal.h"
#include "model.h"
#include "policy/tier.h"

static struct volume *volume_of(struct hetero_placement *placement)
{
	return container_of(placement, struct volume, placement);
}

void use_ssd(struct volume *volume, enum operation operation, u64 sectors, struct caller *caller)
{
	u64 done_ns = ssd_submit(&volume->ssd, operation, sectors, volume->now_ns);

	if (operation == OP_WRITE)
		volume->result.flash_bytes += sectors * SECTOR_SIZE;
	if (caller)
		caller->done_ns = max(caller->done_ns, done_ns);
}

/* A checksum is written to the journal and later to its table. */
void note_record(struct volume *volume, u32 checksums)
{
	volume->journal_bytes += HETERO_RECORD_SIZE + 2 * sizeof(__le32) * checksums;
}

static void mapped(struct hetero_placement *placement, const struct hetero_extent *extent,
		   const struct hetero_arrival *arrival)
{
	note_record(volume_of(placement), hetero_extent_blocks(extent));
}

static void dropped(struct hetero_placement *placement, const struct hetero_extent *extent,
		    bool evicted)
{
	note_record(volume_of(placement), 0);
}

static void buffer_freed(struct hetero_placement *placement, u32 slot, u32 count)
{
}

const struct hetero_observer journal_observer = { mapped, dropped, buffer_freed };

void commit(struct volume *volume, struct caller *caller)
{
	u32 blocks = HETERO_COPIES * DIV_ROUND_UP(volume->journal_bytes, HETERO_JOURNAL_PAYLOAD);
	unsigned int ssd;

	if (blocks) {
		use_ssd(volume, OP_WRITE, hetero_sector_of(blocks), caller);
		use_ssd(volume, OP_FLUSH, 0, caller);
	}
	volume->journal_bytes = 0;
	for (ssd = 0; ssd < HETERO_SSDS; ssd++) {
		hetero_space_close_limbo(&volume->placement.space[ssd]);
		hetero_space_release_limbo(&volume->placement.space[ssd]);
	}
}

static bool keep_on_ssd(struct volume *volume, const struct hetero_arrival *arrival,
			struct caller *caller)
{
	struct hetero_placement *placement = &volume->placement;
	u32 slots[HETERO_RUN_BLOCKS];
	int r;

	while ((r = hetero_placement_reserve(placement, arrival, slots)) == -EAGAIN)
		commit(volume, caller);
	if (r)
		return false;
	use_ssd(volume, OP_WRITE, hetero_sector_of(hetero_arrival_blocks(arrival)), caller);
	r = hetero_placement_store(placement, arrival, slots);
	if (hetero_placement_short_of_slots(placement))
		commit(volume, NULL);
	return !r;
}

static void make_room_in_buffer(struct volume *volume, u32 blocks)
{
	struct hetero_arrival departure;
	struct hetero_extent *extent;

	while ((extent = hetero_placement_next_departure(&volume->placement, blocks, &departure))) {
		hetero_placement_unbuffer(&volume->placement, extent);
		if (departure.place != HETERO_ON_HDD)
			keep_on_ssd(volume, &departure, NULL);
	}
}

bool keep(struct volume *volume, const struct hetero_arrival *arrival, struct caller *caller)
{
	u32 slots[HETERO_RUN_BLOCKS];

	if (arrival->place != HETERO_IN_BUFFER)
		return keep_on_ssd(volume, arrival, caller);
	make_room_in_buffer(volume, hetero_arrival_blocks(arrival));
	if (hetero_placement_buffer(&volume->placement, arrival, slots))
		return true;
	return arrival->dirty && keep_on_ssd(volume, arrival, caller);
}

void drop(struct volume *volume, u64 start, u64 end)
{
	while (hetero_placement_drop(&volume->placement, &start, end, true) == -EAGAIN)
		;
}

/* Lets go what the policy wants out of the buffer and, for a @flush, all dirty data. */
void tidy_buffer(struct volume *volume, bool flush, struct caller *caller)
{
	struct hetero_arrival arrival;

	make_room_in_buffer(volume, 0);
	while (hetero_placement_next_destage(&volume->placement, flush, NULL, 0, &arrival) &&
	       keep_on_ssd(volume, &arrival, caller))
		;
}
