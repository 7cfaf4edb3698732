/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What is cached where, and what should be: the whole cache without its I/O.
 * The target and the simulator both drive it, and serialise their calls.
 *
 * There are two tiers, each with an index.  The RAM buffer lies over the SSDs,
 * which lie over the HDD, and the top tier that holds a sector has its content.
 * Clean data in either tier equals the HDD's and has nothing else beneath it.
 * Slots are written once: new data always goes to new slots.
 */
#ifndef HETERO_POLICY_PLACEMENT_H
#define HETERO_POLICY_PLACEMENT_H

#include "pins.h"
#include "policy.h"
#include "space.h"
#include "streams.h"

/* One call removes at most this many extents, which bounds its time and its journal records. */
#define HETERO_STEP_EXTENTS	256

/* The top byte of a weight: which run of a policy set it.  Older runs are evicted first. */
#define HETERO_RECOVERED	0
#define HETERO_PINNED		255

/* How the owner learns of changes, to journal them and to keep the buffer's pages. */
struct hetero_observer {
	/* @extent now holds part of @arrival, in place of whatever held those sectors. */
	void (*mapped)(struct hetero_placement *placement, const struct hetero_extent *extent,
		       const struct hetero_arrival *arrival);
	/* @extent is about to leave the SSD with nothing in its place. */
	void (*dropped)(struct hetero_placement *placement, const struct hetero_extent *extent,
			bool evicted);
	void (*buffer_freed)(struct hetero_placement *placement, u32 slot, u32 count);
};

struct hetero_placement_config {
	u64 hdd_sectors;
	u32 slots[HETERO_SSDS];
	u32 max_extents;
	u32 buffer_blocks;
	u64 memory_bytes;	/* for indexes, bitmaps and the policy; not the buffer's pages */
	const struct hetero_policy *policy;
	const struct hetero_tuning *tuning;
	const struct hetero_observer *observer;
};

struct hetero_placement {
	struct hetero_budget budget;
	const struct hetero_observer *observer;
	u64 hdd_sectors;
	u64 clock;		/* requests seen */

	struct hetero_index index;
	struct hetero_space space[HETERO_SSDS];

	struct hetero_index buffer;
	struct hetero_space buffer_space;

	const struct hetero_policy *policy;
	void *state;
	u8 generation;

	/* The owner may change these at any time. */
	struct hetero_tuning tuning;
	u32 buffer_blocks;
	bool clean_ssd_failed;
	bool hdd_asleep;	/* so every write is worth caching */

	struct hetero_streams streams;
	struct hetero_pins pins;
};

/* Sectors whose content is in one place; @extent is NULL on the HDD. */
struct hetero_piece {
	u64 end;
	enum hetero_place place;
	struct hetero_extent *extent;
};

/* Requests and policies (placement.c) */

/* Call hetero_placement_exit() after a failure too. */
int hetero_placement_init(struct hetero_placement *placement,
			  const struct hetero_placement_config *config);
void hetero_placement_exit(struct hetero_placement *placement);

/* Keeps the cached data.  On failure the old policy goes on. */
int hetero_placement_set_policy(struct hetero_placement *placement,
				const struct hetero_policy *policy);

/* Makes all extents inherited, as a change of policy does. */
void hetero_placement_void_weights(struct hetero_placement *placement);

/*
 * Generations go round.  This takes a step towards freeing the old ones for another use,
 * and returns whether there is more to do.  Call it for a while after a change of policy.
 */
bool hetero_placement_retire_generations(struct hetero_placement *placement);

/* The piece that starts at @start, up to @end at most. */
struct hetero_piece hetero_placement_find(const struct hetero_placement *placement, u64 start,
					  u64 end);

/* Fills in where the request's sectors are, and changes nothing. */
void hetero_placement_survey(const struct hetero_placement *placement,
			     struct hetero_request *request);

/*
 * Tells the policy of a surveyed request and returns its verdict.  A request
 * that is to be kept is cut to HETERO_RUN_BLOCKS by lowering request->end; the
 * caller brings the rest as a new request.
 */
struct hetero_verdict hetero_placement_access(struct hetero_placement *placement,
					      struct hetero_request *request);

/*
 * Turns a read's verdict into at most three arrivals, of which at most one is for
 * an SSD, and returns their number.  @start and @end are what was asked for.
 */
unsigned int hetero_verdict_arrivals(const struct hetero_verdict *verdict, u64 start, u64 end,
				     struct hetero_arrival *arrivals);

static inline struct hetero_arrival hetero_verdict_write(const struct hetero_verdict *verdict,
							 bool dirty)
{
	return (struct hetero_arrival){
		.start = verdict->start,
		.end = verdict->end,
		.place = verdict->keep,
		.cause = HETERO_WRITE,
		.dirty = dirty,
		.generation = verdict->generation,
		.note = verdict->note,
	};
}

/* The SSDs (flash.c) */

/* The SSD that takes what is meant for the clean one. */
static inline enum hetero_ssd hetero_placement_clean_ssd(const struct hetero_placement *placement)
{
	return placement->space[HETERO_CLEAN_SSD].slots && !placement->clean_ssd_failed ?
	       HETERO_CLEAN_SSD : HETERO_MAIN_SSD;
}

/* Whether a run of @blocks can be stored with nothing evicted for it. */
bool hetero_placement_has_room(const struct hetero_placement *placement, enum hetero_ssd ssd,
			       u32 blocks);

/*
 * Takes a slot for each block of @arrival, evicting as needed.  -EAGAIN: call
 * again once limbo is released.  -ENOSPC: no room until data is cleaned.
 */
int hetero_placement_reserve(struct hetero_placement *placement,
			     const struct hetero_arrival *arrival, u32 *slots);
void hetero_placement_unreserve(struct hetero_placement *placement,
				const struct hetero_arrival *arrival, const u32 *slots);

/*
 * Maps data that has been written to @slots, and frees those left over.  A dirty
 * write replaces what was there, clean data only fills gaps, and dirty data from
 * the buffer takes what is still marked as cleaning there.  -ENOMEM: the index is
 * full of dirty extents, and the write was not mapped.
 */
int hetero_placement_store(struct hetero_placement *placement,
			   const struct hetero_arrival *arrival, const u32 *slots);

/*
 * Drops the clean data, and the dirty too if @dirty, of both tiers from *@start
 * to @end.  -EAGAIN: call again to go on.  -ENOMEM: a dirty extent cannot be
 * split until others are cleaned.
 */
int hetero_placement_drop(struct hetero_placement *placement, u64 *start, u64 end, bool dirty);

void hetero_placement_evict(struct hetero_placement *placement, struct hetero_extent *extent);

/* The same up to the first edge of a pin; what is pinned is only taken out of the policy's hands. */
void hetero_placement_evict_unpinned(struct hetero_placement *placement,
				     struct hetero_extent *extent);

/* Lets extents be evicted again once their pin is gone; -EAGAIN as above. */
int hetero_placement_unpinned(struct hetero_placement *placement, u64 *start, u64 end);

/* Dirty data as a percentage of what is allowed; from 100 on, none is taken. */
u32 hetero_placement_dirtiness(const struct hetero_placement *placement);

/* Where the policy wants the cleaner to make room, or U64_MAX. */
u64 hetero_placement_in_the_way(const struct hetero_placement *placement);

/* Whether so much is in limbo that a commit should release it. */
bool hetero_placement_short_of_slots(const struct hetero_placement *placement);

/*
 * After recovery has filled the index; -EEXIST if two blocks claim one slot.  On its way
 * it counts the extents that lie @before @sector.
 */
int hetero_placement_take_mapped_slots(struct hetero_placement *placement, u64 sector, u32 *before);

/* The RAM buffer (buffer.c) */

/* Whether @verdict's range fits in the buffer once clean data has made way. */
bool hetero_buffer_can_take(const struct hetero_placement *placement,
			    const struct hetero_verdict *verdict);

/*
 * A clean extent that must leave, perhaps to make room for @blocks, or NULL.
 * @arrival says where to.  The caller takes its data, then calls _unbuffer().
 */
struct hetero_extent *hetero_placement_next_departure(struct hetero_placement *placement,
						      u32 blocks, struct hetero_arrival *arrival);
void hetero_placement_unbuffer(struct hetero_placement *placement, struct hetero_extent *extent);
bool hetero_placement_has_departures(const struct hetero_placement *placement);

/*
 * Marks as cleaning, and returns, the next dirty extent to go to the SSD; with
 * @all, even if the buffer has room.  One batch must end before the next begins:
 * @after is the batch's last extent or NULL, and @leaving the blocks it holds.
 */
struct hetero_extent *hetero_placement_next_destage(struct hetero_placement *placement, bool all,
						    const struct hetero_extent *after, u32 leaving,
						    struct hetero_arrival *arrival);
bool hetero_placement_should_destage(struct hetero_placement *placement, u32 leaving);

/*
 * Puts data in the buffer: a write whole or not at all, clean data into gaps.
 * Returns false if there is no room; otherwise @slots gives each block's slot,
 * or HETERO_NO_SLOT for one that was not needed.
 */
bool hetero_placement_buffer(struct hetero_placement *placement,
			     const struct hetero_arrival *arrival, u32 *slots);

#endif
