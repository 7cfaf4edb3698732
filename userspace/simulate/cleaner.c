// SPDX-License-Identifier: GPL-2.0
/* The simulated cleaner: when dirty data is written home, and in which order. */
#include "model.h"
#include "policy/pacing.h"

static bool users_want_hdd(const struct volume *volume)
{
	return hweight32(volume->busy_transfers) > volume->cleaner.writes;
}

/* When the HDD will have been left alone for @ms, unless a user comes. */
static u64 quiet_at_ns(const struct volume *volume, unsigned int ms)
{
	return users_want_hdd(volume) ? NEVER : volume->cleaner.last_user_ns + ms * NSEC_PER_MSEC;
}

static u64 too_old_at_ns(const struct volume *volume)
{
	u32 max_age_s = volume->settings->max_dirty_age_s;

	return max_age_s ? volume->cleaner.dirty_since_ns + max_age_s * NSEC_PER_SEC : NEVER;
}

static u64 next_turn_ns(struct volume *volume)
{
	u32 dirtiness = hetero_placement_dirtiness(&volume->placement);
	struct cleaner *cleaner = &volume->cleaner;

	cleaner->filling = dirtiness >= (cleaner->filling ? HETERO_FILLING_LOW : HETERO_FILLING);
	cleaner->crowded = dirtiness >= (cleaner->crowded ? HETERO_CROWDED_LOW : HETERO_CROWDED);
	if (cleaner->crowded || cleaner->in_pass ||
	    hetero_placement_in_the_way(&volume->placement) != U64_MAX)
		return cleaner->rests_until_ns;
	if (cleaner->filling && !hdd_is_asleep(&volume->hdd, volume->now_ns))
		return min(quiet_at_ns(volume, HETERO_IDLE_MS), too_old_at_ns(volume));
	return too_old_at_ns(volume);
}

static bool has_turn(const struct volume *volume)
{
	const struct cleaner *cleaner = &volume->cleaner;

	return volume->now_ns < cleaner->turn_ends_ns &&
	       (cleaner->crowded || cleaner->in_pass || cleaner->on_detour || !users_want_hdd(volume));
}

u64 cleaner_due_ns(struct volume *volume)
{
	struct cleaner *cleaner = &volume->cleaner;

	if (!volume->placement.index.size[HETERO_QUEUE_DIRTY].extents && !cleaner->writes) {
		cleaner->dirty_since_ns = NEVER;
		cleaner->in_pass = false;
		return NEVER;
	}
	cleaner->dirty_since_ns = min(cleaner->dirty_since_ns, volume->now_ns);
	if (has_turn(volume))
		return cleaner->writes < HETERO_SHARED_DEPTH ? volume->now_ns : NEVER;
	cleaner->turn_ends_ns = 0;
	return cleaner->writes ? NEVER : next_turn_ns(volume);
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
		 hetero_blocks_spanned(start, hetero_extent_end(extent)) <= HETERO_RUN_BLOCKS);
	volume->cleaner.writes++;
	use_ssd(volume, OP_READ, end - start, NULL);
	start_transfer(volume, TRANSFER_CLEAN, start, end, NULL);
	return end;
}

static struct hetero_extent *next_to_clean(struct volume *volume)
{
	struct hetero_index *index = &volume->placement.index;
	struct hetero_extent *extent = NULL;
	u64 cursor = volume->cleaner.cursor;

	if (volume->placement.policy->cleans_lightest && !volume->cleaner.in_pass) {
		do
			extent = hetero_index_lightest(index, HETERO_QUEUE_DIRTY, extent);
		while (extent && extent->cleaning);
		return extent;
	}
	hetero_for_each_dirty(extent, index, cursor, U64_MAX)
		if (!extent->cleaning)
			break;
	return extent;
}

static void begin_turn(struct volume *volume)
{
	struct cleaner *cleaner = &volume->cleaner;
	u64 detour;

	cleaner->turn_ends_ns = volume->now_ns + HETERO_TURN_MS * NSEC_PER_MSEC;
	if (!cleaner->in_pass && volume->now_ns >= too_old_at_ns(volume)) {
		cleaner->in_pass = true;
		cleaner->pass_began_ns = volume->now_ns;
		cleaner->cursor = 0;
	}
	detour = cleaner->in_pass || cleaner->crowded ? U64_MAX :
		 hetero_placement_in_the_way(&volume->placement);
	cleaner->on_detour = detour != U64_MAX;
	if (cleaner->on_detour)
		cleaner->cursor = detour;
}

/* The elevator has reached the end of the disk. */
static void end_round(struct cleaner *cleaner)
{
	if (cleaner->in_pass)
		cleaner->dirty_since_ns = cleaner->pass_began_ns;
	cleaner->in_pass = false;
	cleaner->cursor = 0;
	cleaner->turn_ends_ns = 0;
}

void cleaner_work(struct volume *volume)
{
	struct hetero_extent *extent;

	if (!has_turn(volume))
		begin_turn(volume);
	extent = next_to_clean(volume);
	if (extent)
		volume->cleaner.cursor = write_run(volume, extent);
	else
		end_round(&volume->cleaner);
}

void cleaner_written(struct volume *volume, u64 start, u64 end)
{
	struct cleaner *cleaner = &volume->cleaner;
	struct hetero_extent *extent;

	hetero_for_each_dirty(extent, &volume->placement.index, start, end) {
		if (extent->cleaning) {
			hetero_index_set_clean(&volume->placement.index, extent);
			note_record(volume, 0);
		}
	}
	if (--cleaner->writes)
		return;
	commit(volume, NULL);
	cleaner->rests_until_ns = volume->now_ns;
	if (quiet_at_ns(volume, HETERO_QUIET_MS) > volume->now_ns &&
	    hetero_placement_dirtiness(&volume->placement) < HETERO_NEARLY_FULL)
		cleaner->rests_until_ns += HETERO_TURN_MS * NSEC_PER_MSEC;
}
