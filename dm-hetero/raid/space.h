/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which segments (the paper's global blocks) are in use, where the next unit
 * goes, and which segment to collect.  Nothing here sleeps or does I/O.
 *
 * A segment goes free -> open -> closed [-> victim] -> discarding -> free.
 */
#ifndef HETERO_RAID_SPACE_H
#define HETERO_RAID_SPACE_H

#include <linux/spinlock.h>

#include "../format/raid.h"

enum raid_stream {
	RAID_COLD,	/* pages that the collector moves */
	RAID_FRESH,
	RAID_STREAMS,
};

enum raid_segment_state {
	RAID_SEGMENT_FREE,
	RAID_SEGMENT_OPEN,
	RAID_SEGMENT_CLOSED,
	RAID_SEGMENT_VICTIM,
	RAID_SEGMENT_DISCARDING,
};

struct raid_segment {
	u32 pins;	/* a pinned segment is not freed */
	u32 opened;	/* by the clock; 0 if before the array started */
	u16 credit;	/* its units that are as good as free */
	u8 state;
	bool suspect;	/* its summaries did not lead to all the pages counted live */
	bool sought;	/* the collector is searching the map for them */
};

struct raid_space {
	const struct raid_geometry *g;

	spinlock_t lock;		/* guards all below */
	struct raid_disk_usage *usage;
	struct raid_segment *segments;
	unsigned long *free, *discarding;
	unsigned long *unsettled;	/* for raid_space_reap() to look at */
	struct {
		u32 next, left;		/* units */
	} heads[RAID_STREAMS];
	u32 nr_free, nr_victims;
	u32 credit;
	u32 rotor;
	u32 clock;			/* counts the segments that are opened */
	u64 live_pages;
};

size_t raid_space_bytes(const struct raid_geometry *g);
int raid_space_init(struct raid_space *s, const struct raid_geometry *g);
void raid_space_exit(struct raid_space *s);

/* Sorts the segments by s->usage, once recovery has brought that up to date. */
void raid_space_open(struct raid_space *s);
bool raid_space_account(struct raid_space *s, const struct raid_change *change);

/* Takes the stream's next unit and pins its segment, if the stream may have one now. */
bool raid_space_allocate(struct raid_space *s, enum raid_stream stream, u32 *unit);

/* Pinning fails if the segment holds nothing.  Unpinning says whether to reap. */
bool raid_space_pin(struct raid_space *s, u32 segment);
bool raid_space_unpin(struct raid_space *s, u32 segment);
u32 raid_space_filled(struct raid_space *s, u32 segment);

/* @withheld is credit that will not turn into free segments unless collection goes on. */
bool raid_space_is_short(struct raid_space *s, u32 withheld);

/*
 * Pins and returns the closed segment that is most worth collecting.  Returns
 * RAID_NO_SEGMENT if there is none, or if there are suspects to search for.
 * Wait until _may_choose() first.
 */
bool raid_space_may_choose(struct raid_space *s, u32 withheld);
u32 raid_space_choose_victim(struct raid_space *s);
void raid_space_credit(struct raid_space *s, u32 victim, u32 units);

/*
 * A search makes victims of as many suspects as the reserve has room for, and
 * says whether there were any.  Reap after its end.
 */
bool raid_space_begin_search(struct raid_space *s);
bool raid_space_is_sought(struct raid_space *s, u32 segment);
void raid_space_end_search(struct raid_space *s);

/*
 * Gives up the segments that hold nothing, and says whether there were any.
 * Every change accounted so far must be durable.
 */
bool raid_space_reap(struct raid_space *s);
u32 raid_space_next_discarding(struct raid_space *s, u32 from);
void raid_space_free(struct raid_space *s, u32 segment);

#endif
