/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The 2-root tree.  Each extent, a run of cached sectors, is in one AVL tree by
 * HDD address and in one by the policy's weight.
 *
 * The kernel's rbtree would spend 48 bytes of each extent on links.  With 32-bit
 * handles and no parent links, the whole extent takes 40.
 */
#ifndef HETERO_POLICY_INDEX_H
#define HETERO_POLICY_INDEX_H

#include "../format/cache.h"
#include "budget.h"

/* Of an AVL tree with 2^32 nodes. */
#define HETERO_INDEX_MAX_HEIGHT	48

/* The weight tree has one root for each kind of victim. */
enum hetero_queue {
	HETERO_QUEUE_CLEAN = HETERO_MAIN_SSD,
	HETERO_QUEUE_CLEAN_SSD = HETERO_CLEAN_SSD,
	HETERO_QUEUE_DIRTY,
	HETERO_QUEUES
};

/*
 * The extent's first block is in @slot and the others follow it.  A sector keeps
 * its offset within its block, so extents that hold different sectors of one
 * block may share a slot or have one each.
 */
struct hetero_extent {
	u32 child[2][2];	/* [tree][side] */
	u64 weight;
	u64 sector:40;		/* read it with hetero_extent_start() */
	u64 sectors:16;
	u64 dirty:1;
	u64 cleaning:1;		/* on its way to the next tier, and unchanged since it set out */
	u64 dirty_below:1;	/* its address subtree holds a dirty extent */
	u32 slot;
	u8 height[2];
	u16 tag;		/* the policy's own */
};

struct hetero_queue_size {
	u64 sectors;
	u64 blocks;		/* a shared slot counts once for each extent */
	u32 extents;
};

/* While an index is loaded, each queue is a list from its root, and so is the pending run. */
struct hetero_load {
	bool active;
	u32 heaviest[HETERO_QUEUES];
	u64 last_weight;
	struct hetero_pending_run {
		u32 first, count;
		struct hetero_extent *last;
		u64 end;
		u64 limit;	/* no extent of the tree lies between the run and this sector */
	} run;
};

struct hetero_index {
	struct hetero_budget *budget;
	struct hetero_extent **chunks;
	u32 nr_chunks, max_chunks;
	u32 first_spare, nr_spare;
	u32 count, max_count;
	u64 created;		/* extents ever inserted or split off */
	u32 by_address;
	u32 by_weight[HETERO_QUEUES];
	struct hetero_queue_size size[HETERO_QUEUES];
	struct hetero_load load;
};

/* The extents still to come, each before its right subtree; the next is the last. */
struct hetero_walk {
	u32 pending[HETERO_INDEX_MAX_HEIGHT];
	unsigned int depth;
};

static inline u64 hetero_extent_start(const struct hetero_extent *extent)
{
	return extent->sector;
}

static inline u64 hetero_extent_end(const struct hetero_extent *extent)
{
	return hetero_extent_start(extent) + extent->sectors;
}

static inline u32 hetero_extent_blocks(const struct hetero_extent *extent)
{
	return hetero_blocks_spanned(hetero_extent_start(extent), hetero_extent_end(extent));
}

/* The slot that holds @sector's block. */
static inline u32 hetero_extent_slot(const struct hetero_extent *extent, u64 sector)
{
	return extent->slot + (hetero_block_of(sector) - hetero_block_of(extent->sector));
}

void hetero_index_init(struct hetero_index *index, struct hetero_budget *budget, u32 max_count);
void hetero_index_exit(struct hetero_index *index);

bool hetero_index_grow(struct hetero_index *index, u32 spares);

/* Whether @extents more can be inserted or split off.  Those calls rely on it. */
static inline bool hetero_index_reserve(struct hetero_index *index, u32 extents)
{
	return (u64)index->count + extents <= index->max_count &&
	       (index->nr_spare >= extents || hetero_index_grow(index, extents));
}

/* How many extents the index could hold if it took all that is left of the budget. */
u32 hetero_index_capacity(const struct hetero_index *index);

/* Inserts a copy of @model, which must overlap no extent. */
struct hetero_extent *hetero_index_insert(struct hetero_index *index,
					  const struct hetero_extent *model);
void hetero_index_remove(struct hetero_index *index, struct hetero_extent *extent);

/*
 * To fill an empty index quickly.  In between, an extent weighs more the later it was
 * inserted, split off or cleaned, and weights cannot be set or searched.
 */
void hetero_index_begin_load(struct hetero_index *index);
void hetero_index_end_load(struct hetero_index *index);

/*
 * During a load, inserts a copy of @model unless it overlaps an extent; in constant time
 * if it is the next by address.  Until _settle(), other calls do not see such extents,
 * and may only clear the way for a @model that was refused.
 */
bool hetero_index_append(struct hetero_index *index, const struct hetero_extent *model);
void hetero_index_settle(struct hetero_index *index);

/* Ends @extent at @sector, which lies inside it, and returns the rest. */
struct hetero_extent *hetero_index_split(struct hetero_index *index, struct hetero_extent *extent,
					 u64 sector);

/* Splits off what lies outside @start to @end, and returns the part inside.  Needs two spares. */
struct hetero_extent *hetero_index_isolate(struct hetero_index *index,
					   struct hetero_extent *extent, u64 start, u64 end);

void hetero_index_set_weight(struct hetero_index *index, struct hetero_extent *extent, u64 weight);
void hetero_index_set_clean(struct hetero_index *index, struct hetero_extent *extent);

/* The first extent, or the first dirty one, that overlaps @start to @end. */
struct hetero_extent *hetero_index_first(const struct hetero_index *index, u64 start, u64 end);
struct hetero_extent *hetero_index_first_dirty(const struct hetero_index *index, u64 start,
					       u64 end);

/* The lightest extent of @queue that is heavier than @after, which may be NULL. */
struct hetero_extent *hetero_index_lightest(const struct hetero_index *index,
					    enum hetero_queue queue,
					    const struct hetero_extent *after);

/* By address, from the first extent that ends after @start.  The index must not change meanwhile. */
void hetero_index_walk_from(const struct hetero_index *index, struct hetero_walk *walk, u64 start);
struct hetero_extent *hetero_index_walk(const struct hetero_index *index, struct hetero_walk *walk);

/* Each extent once, in the order of memory, which is the quickest.  *@cursor starts at 0. */
struct hetero_extent *hetero_index_next_stored(const struct hetero_index *index, u32 *cursor);

/* The body may remove or split @extent; @cursor, a u64, ends up past what it covered. */
#define hetero_for_each_extent(extent, index, cursor, end)			\
	for (; ((extent) = hetero_index_step(index, &(cursor), end, false));)
#define hetero_for_each_dirty(extent, index, cursor, end)			\
	for (; ((extent) = hetero_index_step(index, &(cursor), end, true));)

static inline struct hetero_extent *hetero_index_step(const struct hetero_index *index,
						      u64 *cursor, u64 end, bool dirty)
{
	struct hetero_extent *extent = dirty ? hetero_index_first_dirty(index, *cursor, end) :
					       hetero_index_first(index, *cursor, end);

	if (extent)
		*cursor = hetero_extent_end(extent);
	return extent;
}

#endif
