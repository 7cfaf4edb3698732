/* SPDX-License-Identifier: GPL-2.0 */
/*
 * FAMC's clean role on one SSD.  Data is appended to a 512 KiB segment, and
 * segments are evicted whole.  An extent weighs its segment's number, so the
 * index finds a segment's extents, and they are heavier than the dirty role's.
 */
#ifndef HETERO_POLICY_SEGMENTS_H
#define HETERO_POLICY_SEGMENTS_H

#include "placement.h"

#define HETERO_SEGMENT_SLOTS	128U
#define HETERO_IN_SEGMENT	(1ULL << (HETERO_WEIGHT_BITS - 1))

struct hetero_segment {
	u32 frequency;		/* accesses to its blocks, decayed */
	u32 next;		/* in the list of victims */
	u16 period;		/* of the last look at it */
	u16 recent;		/* accesses in that period */
};

struct hetero_segments {
	struct hetero_placement *placement;
	enum hetero_ssd ssd;
	struct hetero_segment *table;
	u32 count;
	u32 unseen;		/* the first that was never tried for being empty */
	u32 hand;		/* where the search for a victim goes on */
	u32 doomed;		/* the victim that is being evicted */
	u32 first_victim, last_victim;	/* those that are yet to be filled again */
	u32 cursor, end;	/* the slots that are left of the open segment */
	u64 sectors;		/* in extents of this role */
	u16 period;		/* the owner advances it */
};

/* Call hetero_segments_exit() after a failure too. */
int hetero_segments_init(struct hetero_segments *segments, struct hetero_placement *placement,
			 enum hetero_ssd ssd);
void hetero_segments_exit(struct hetero_segments *segments);

/* The policy's operations of the same names. */
int hetero_segments_reserve(struct hetero_segments *segments, u32 blocks, u32 *slots);
u64 hetero_segments_admit(struct hetero_segments *segments, const struct hetero_extent *extent,
			  u32 accesses);
void hetero_segments_hit(struct hetero_segments *segments, const struct hetero_extent *extent,
			 u32 blocks);
struct hetero_extent *hetero_segments_victim(struct hetero_segments *segments);

#endif
