/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A placement with devices that are plain arrays, driven as the target drives it.
 * A sector's content is a number that no other write has, and every read is checked.
 */
#ifndef HETERO_KUNIT_RIG_H
#define HETERO_KUNIT_RIG_H

#include "common.h"
#include "policy/placement.h"

/* The buffer names its pages from one group of slots as long as it is this small. */
#define RIG_BUFFER_SLOTS 8192

struct rig_slot {
	u32 data[HETERO_BLOCK_SECTORS];
	u32 sectors;		/* that the journal maps here */
	u32 free_after;		/* this many commits */
};

struct rig {
	struct hetero_placement placement;
	struct kunit *test;
	u32 writes, commits, evictions;

	/* For each sector: */
	u32 *truth;
	u32 *hdd;
	u32 *journal;		/* its slot, as the observer was told */

	struct rig_slot *slots[HETERO_SSDS];
	u32 (*pages)[HETERO_BLOCK_SECTORS];
	DECLARE_BITMAP(has_page, RIG_BUFFER_SLOTS);
};

/* Data on its way to an SSD. */
struct rig_flight {
	struct hetero_arrival arrival;
	u32 slots[HETERO_RUN_BLOCKS];
};

/* What @config leaves at zero gets a roomy default.  The rig ends with the test case. */
struct rig *rig_create(struct kunit *test, struct hetero_placement_config config);

/* Requests, in sectors. */
void rig_read(struct rig *rig, u64 start, u64 end);
void rig_write(struct rig *rig, u64 start, u64 end);

/* A write that goes to the HDD whatever the policy would say. */
void rig_write_around(struct rig *rig, u64 start, u64 end);

/* Puts clean data, or a new write if it is dirty, where @arrival says. */
void rig_land(struct rig *rig, const struct hetero_arrival *arrival);

/* A destage in two halves; false if there is nothing to do or no room for it. */
bool rig_begin_destage(struct rig *rig, bool all, struct rig_flight *flight);
void rig_end_destage(struct rig *rig, const struct rig_flight *flight);

/* Empties the buffer of dirty data, and commits. */
void rig_flush(struct rig *rig);
void rig_commit(struct rig *rig);

/* Writes the SSD's dirty extents in that range home. */
void rig_clean(struct rig *rig, u64 start, u64 end);

/* Every sector reads right, the journal agrees, and no slot is leaked or mapped twice. */
void rig_check(struct rig *rig);

/* Most cases count in blocks. */

static inline void rig_read_blocks(struct rig *rig, u64 block, u32 count)
{
	rig_read(rig, hetero_sector_of(block), hetero_sector_of(block + count));
}

static inline void rig_write_blocks(struct rig *rig, u64 block, u32 count)
{
	rig_write(rig, hetero_sector_of(block), hetero_sector_of(block + count));
}

static inline struct hetero_piece rig_find(struct rig *rig, u64 block)
{
	return hetero_placement_find(&rig->placement, hetero_sector_of(block),
				     hetero_sector_of(block + 1));
}

static inline enum hetero_place rig_place(struct rig *rig, u64 block)
{
	return rig_find(rig, block).place;
}

static inline struct hetero_extent *rig_extent(struct rig *rig, u64 block)
{
	struct hetero_extent *extent = rig_find(rig, block).extent;

	KUNIT_ASSERT_NOT_NULL_MSG(rig->test, extent, "block %llu is not cached", block);
	return extent;
}

#endif
