// SPDX-License-Identifier: GPL-2.0
/* The simulated cleaner: when dirty data is written home, and in which order. */
#include "model.h"

#define IDLE_DIRTINESS		50
#define URGENT_DIRTINESS	85
#define IDLE_NS			(100 * NSEC_PER_MSEC)
#define BATCH_WRITES		16
#define MAX_WRITE_SECTORS	2048

u64 cleaner_due_ns(struct volume *volume)
{
	u64 max_age_ns = volume->settings->max_dirty_age_s * NSEC_PER_SEC;
	struct cleaner *cleaner = &volume->cleaner;
	u32 dirtiness;

	if (!volume->placement.index.size[HETERO_QUEUE_DIRTY].extents) {
		cleaner->dirty_since_ns = NEVER;
		cleaner->draining = false;
		return NEVER;
	}
	cleaner->dirty_since_ns = min(cleaner->dirty_since_ns, volume->now_ns);
	if (cleaner->writes)
		return NEVER;
	dirtiness = hetero_placement_dirtiness(&volume->placement);
	if (cleaner->draining || dirtiness >= URGENT_DIRTINESS)
		return volume->now_ns;
	if (dirtiness >= IDLE_DIRTINESS && !volume->hdd.current &&
	    !hdd_is_asleep(&volume->hdd, volume->now_ns))
		return volume->hdd.idle_since_ns + IDLE_NS;
	return max_age_ns ? cleaner->dirty_since_ns + max_age_ns : NEVER;
}

/* Writes @extent and the dirty extents that adjoin it from above; returns where they end. */
static u64 write_run(struct volume *volume, struct hetero_extent *extent)
{
	u64 start = hetero_extent_start(extent), end;

	do {
		extent->cleaning = true;
		end = hetero_extent_end(extent);
		extent = hetero_index_first_dirty(&volume->placement.index, end, end + 1);
	} while (extent && !extent->cleaning &&
		 hetero_extent_end(extent) - start <= MAX_WRITE_SECTORS);
	volume->cleaner.writes++;
	use_ssd(volume, OP_READ, end - start, NULL);
	start_transfer(volume, TRANSFER_CLEAN, start, end, NULL);
	return end;
}

static struct hetero_extent *next_to_clean(struct volume *volume)
{
	struct hetero_index *index = &volume->placement.index;
	struct hetero_extent *extent = NULL;

	if (volume->placement.policy->cleans_lightest && !volume->cleaner.draining) {
		do
			extent = hetero_index_lightest(index, HETERO_QUEUE_DIRTY, extent);
		while (extent && extent->cleaning);
		return extent;
	}
	extent = hetero_index_first_dirty(index, volume->cleaner.cursor, U64_MAX) ?:
		 hetero_index_first_dirty(index, 0, U64_MAX);
	return extent && !extent->cleaning ? extent : NULL;
}

void cleaner_start(struct volume *volume)
{
	u64 max_age_ns = volume->settings->max_dirty_age_s * NSEC_PER_SEC;
	struct cleaner *cleaner = &volume->cleaner;
	struct hetero_extent *extent;
	unsigned int writes;

	if (max_age_ns && volume->now_ns >= cleaner->dirty_since_ns + max_age_ns)
		cleaner->draining = true;
	for (writes = 0; writes < BATCH_WRITES && (extent = next_to_clean(volume)); writes++)
		cleaner->cursor = write_run(volume, extent);
}

void cleaner_written(struct volume *volume, u64 start, u64 end)
{
	struct hetero_extent *extent;

	volume->cleaner.writes--;
	hetero_for_each_dirty(extent, &volume->placement.index, start, end) {
		if (extent->cleaning) {
			hetero_index_set_clean(&volume->placement.index, extent);
			note_record(volume, 0);
		}
	}
}
