// SPDX-License-Identifier: GPL-2.0
/* The two AVL trees of the index, and the pool their extents come from. */
#include "index.h"

enum tree { BY_ADDRESS, BY_WEIGHT };
enum side { LEFT, RIGHT };

/* A handle is a chunk's number and a place in it, counted from 1 so that 0 is "none". */
#define PLACE_BITS	7
#define CHUNK_EXTENTS	((u32)(HETERO_BLOCK_SIZE / sizeof(struct hetero_extent)))
#define MAX_HEIGHT	HETERO_INDEX_MAX_HEIGHT

static_assert(sizeof(struct hetero_extent) == 40);

/* The links followed from a root. */
struct path {
	u32 *link[MAX_HEIGHT];
	unsigned int depth;
};

static __always_inline struct hetero_extent *at(const struct hetero_index *index, u32 handle)
{
	return index->chunks[handle >> PLACE_BITS] + (handle & ((1U << PLACE_BITS) - 1)) - 1;
}

static __always_inline int height(const struct hetero_index *index, enum tree tree, u32 handle)
{
	return handle ? at(index, handle)->height[tree] : 0;
}

static __always_inline bool dirty_below(const struct hetero_index *index, u32 handle)
{
	return handle && at(index, handle)->dirty_below;
}

static __always_inline bool follows(enum tree tree, const struct hetero_extent *a,
				    const struct hetero_extent *b)
{
	if (tree == BY_WEIGHT && a->weight != b->weight)
		return a->weight > b->weight;
	return a->sector > b->sector;
}

/* Recomputes what a node knows of its subtree, and returns how far it leans to the right. */
static __always_inline int summarise(const struct hetero_index *index, enum tree tree,
				     struct hetero_extent *node)
{
	u32 *child = node->child[tree];
	int left = height(index, tree, child[LEFT]), right = height(index, tree, child[RIGHT]);

	node->height[tree] = max(left, right) + 1;
	if (tree == BY_ADDRESS)
		node->dirty_below = node->dirty || dirty_below(index, child[LEFT]) ||
				    dirty_below(index, child[RIGHT]);
	return right - left;
}

/* Lifts the child on @side into its parent's place. */
static void rotate(const struct hetero_index *index, enum tree tree, u32 *link, enum side side)
{
	struct hetero_extent *parent = at(index, *link);
	u32 lifted = parent->child[tree][side];
	struct hetero_extent *child = at(index, lifted);

	parent->child[tree][side] = child->child[tree][!side];
	child->child[tree][!side] = *link;
	*link = lifted;
	summarise(index, tree, parent);
	summarise(index, tree, child);
}

static void straighten(const struct hetero_index *index, enum tree tree, u32 *link, enum side tall)
{
	u32 *child = &at(index, *link)->child[tree][tall];
	u32 *grandchild = at(index, *child)->child[tree];

	if (height(index, tree, grandchild[!tall]) > height(index, tree, grandchild[tall]))
		rotate(index, tree, child, !tall);
	rotate(index, tree, link, tall);
}

/* Repairs @path from the bottom.  From depth @moved upwards, it stops when nothing changes. */
static __always_inline void rebalance(const struct hetero_index *index, enum tree tree,
				      struct path *path, unsigned int moved)
{
	while (path->depth--) {
		u32 *link = path->link[path->depth];
		struct hetero_extent *node = at(index, *link);
		bool was_dirty_below = node->dirty_below;
		u8 was_height = node->height[tree];
		int lean = summarise(index, tree, node);

		if (lean < -1 || lean > 1) {
			straighten(index, tree, link, lean > 0);
			node = at(index, *link);
		}
		if (path->depth <= moved && node->height[tree] == was_height &&
		    (tree == BY_WEIGHT || node->dirty_below == was_dirty_below))
			break;
	}
}

/* Returns the link that holds @extent, or the empty one where it belongs. */
static __always_inline u32 *descend(const struct hetero_index *index, enum tree tree, u32 *link,
				    const struct hetero_extent *extent, struct path *path)
{
	path->depth = 0;
	while (*link) {
		struct hetero_extent *node = at(index, *link);

		if (node == extent)
			break;
		path->link[path->depth++] = link;
		link = &node->child[tree][follows(tree, extent, node)];
	}
	return link;
}

static __always_inline void tree_insert(const struct hetero_index *index, enum tree tree,
					u32 *root, u32 handle)
{
	struct hetero_extent *extent = at(index, handle);
	struct path path;

	extent->child[tree][LEFT] = 0;
	extent->child[tree][RIGHT] = 0;
	summarise(index, tree, extent);
	*descend(index, tree, root, extent, &path) = handle;
	rebalance(index, tree, &path, MAX_HEIGHT);
}

/* Puts the successor of the extent at @link in its place, and extends @path to where it was. */
static __always_inline void replace_by_successor(const struct hetero_index *index, enum tree tree,
						 u32 *link, struct path *path)
{
	struct hetero_extent *extent = at(index, *link), *heir;
	u32 *from = &extent->child[tree][RIGHT];
	unsigned int depth = path->depth;

	path->link[path->depth++] = link;
	for (heir = at(index, *from); heir->child[tree][LEFT]; heir = at(index, *from)) {
		path->link[path->depth++] = from;
		from = &heir->child[tree][LEFT];
	}
	*link = *from;
	*from = heir->child[tree][RIGHT];
	heir->child[tree][LEFT] = extent->child[tree][LEFT];
	heir->child[tree][RIGHT] = extent->child[tree][RIGHT];
	heir->height[tree] = extent->height[tree];
	if (tree == BY_ADDRESS)
		heir->dirty_below = extent->dirty_below;
	path->link[depth + 1] = &heir->child[tree][RIGHT];
}

static __always_inline u32 tree_remove(const struct hetero_index *index, enum tree tree, u32 *root,
				       struct hetero_extent *extent)
{
	u32 *child = extent->child[tree];
	struct path path;
	u32 *link = descend(index, tree, root, extent, &path);
	unsigned int depth = path.depth;
	u32 handle = *link;

	if (child[LEFT] && child[RIGHT])
		replace_by_successor(index, tree, link, &path);
	else
		*link = child[LEFT] | child[RIGHT];
	rebalance(index, tree, &path, depth);
	return handle;
}

/* Balances the address tree at @link, whose two subtrees may differ by any height. */
static void join(const struct hetero_index *index, u32 *link)
{
	u32 handle = *link;
	struct hetero_extent *node = at(index, handle);
	int lean = summarise(index, BY_ADDRESS, node), wanted;
	u32 *child = node->child[BY_ADDRESS];
	enum side tall = lean > 0;
	struct path path;

	if (abs(lean) <= 1)
		return;
	wanted = height(index, BY_ADDRESS, child[!tall]) + 1;
	*link = child[tall];
	for (path.depth = 0; height(index, BY_ADDRESS, *link) > wanted;
	     link = &at(index, *link)->child[BY_ADDRESS][!tall])
		path.link[path.depth++] = link;
	child[tall] = *link;
	*link = handle;
	summarise(index, BY_ADDRESS, node);
	rebalance(index, BY_ADDRESS, &path, MAX_HEIGHT);
}

/* Extents in order, linked through their right children in @tree. */
struct chain {
	const struct hetero_index *index;
	enum tree tree;
	u32 next;
	u32 dirty;	/* among those taken so far */
};

static __always_inline struct hetero_extent *take_next(struct chain *chain)
{
	struct hetero_extent *node = at(chain->index, chain->next);

	chain->next = node->child[chain->tree][RIGHT];
	chain->dirty += node->dirty;
	return node;
}

static u32 build_branch(struct chain *chain, u32 count);

/* Makes a balanced tree of the next @count extents of @chain. */
static __always_inline u32 build(struct chain *chain, u32 count)
{
	u32 root = chain->next;
	struct hetero_extent *leaf;

	if (count != 1)
		return count ? build_branch(chain, count) : 0;
	leaf = take_next(chain);
	leaf->child[chain->tree][LEFT] = 0;
	leaf->child[chain->tree][RIGHT] = 0;
	leaf->height[chain->tree] = 1;
	return root;
}

static u32 build_branch(struct chain *chain, u32 count)
{
	u32 dirty = chain->dirty, left = build(chain, count / 2), root = chain->next;
	struct hetero_extent *node = take_next(chain);

	if (count > U16_MAX)
		cond_resched();
	node->child[chain->tree][LEFT] = left;
	node->child[chain->tree][RIGHT] = build(chain, (count - 1) / 2);
	node->height[chain->tree] = fls(count);
	if (chain->tree == BY_ADDRESS)
		node->dirty_below = chain->dirty != dirty;
	return root;
}

static enum hetero_queue queue_of(const struct hetero_extent *extent)
{
	if (extent->dirty)
		return HETERO_QUEUE_DIRTY;
	return (enum hetero_queue)hetero_slot_ssd(extent->slot);
}

static __always_inline void count(struct hetero_index *index, const struct hetero_extent *extent,
				  int sign)
{
	struct hetero_queue_size *size = &index->size[queue_of(extent)];

	size->sectors += sign * (s64)extent->sectors;
	size->blocks += sign * (s64)hetero_extent_blocks(extent);
	size->extents += sign;
}

/* In a queue that is a list: the link that leads on from @handle, or in from that end if it is 0. */
static __always_inline u32 *list_link(struct hetero_index *index, enum hetero_queue queue,
				      u32 handle, enum side side)
{
	if (handle)
		return &at(index, handle)->child[BY_WEIGHT][side];
	return side == RIGHT ? &index->by_weight[queue] : &index->load.heaviest[queue];
}

static __always_inline void enlist(struct hetero_index *index, struct hetero_extent *extent,
				   u32 handle)
{
	enum hetero_queue queue = queue_of(extent);

	extent->weight = ++index->load.last_weight;
	extent->child[BY_WEIGHT][LEFT] = index->load.heaviest[queue];
	extent->child[BY_WEIGHT][RIGHT] = 0;
	*list_link(index, queue, index->load.heaviest[queue], RIGHT) = handle;
	index->load.heaviest[queue] = handle;
}

static u32 unlist(struct hetero_index *index, struct hetero_extent *extent)
{
	u32 lighter = extent->child[BY_WEIGHT][LEFT], heavier = extent->child[BY_WEIGHT][RIGHT];
	u32 *link = list_link(index, queue_of(extent), lighter, RIGHT), handle = *link;

	*link = heavier;
	*list_link(index, queue_of(extent), heavier, LEFT) = lighter;
	return handle;
}

static void enqueue(struct hetero_index *index, u32 handle)
{
	struct hetero_extent *extent = at(index, handle);

	if (index->load.active)
		enlist(index, extent, handle);
	else
		tree_insert(index, BY_WEIGHT, &index->by_weight[queue_of(extent)], handle);
	count(index, extent, 1);
}

static u32 dequeue(struct hetero_index *index, struct hetero_extent *extent)
{
	count(index, extent, -1);
	if (index->load.active)
		return unlist(index, extent);
	return tree_remove(index, BY_WEIGHT, &index->by_weight[queue_of(extent)], extent);
}

/* A spare has no sectors. */
static void put_spare(struct hetero_index *index, u32 handle)
{
	at(index, handle)->sectors = 0;
	at(index, handle)->slot = index->first_spare;
	index->first_spare = handle;
	index->nr_spare++;
}

static __always_inline u32 take_spare(struct hetero_index *index, const struct hetero_extent *model)
{
	u32 handle = index->first_spare;
	struct hetero_extent *extent = at(index, handle);

	index->first_spare = extent->slot;
	index->nr_spare--;
	index->count++;
	index->created++;
	*extent = *model;
	return handle;
}

static bool grow_chunk_table(struct hetero_index *index)
{
	u32 more = max(2 * index->max_chunks, 64U);
	struct hetero_extent **chunks = hetero_budget_alloc(index->budget, more * sizeof(*chunks));

	if (!chunks)
		return false;
	if (index->chunks)
		memcpy(chunks, index->chunks, index->nr_chunks * sizeof(*chunks));
	hetero_budget_free(index->budget, index->chunks, index->max_chunks * sizeof(*chunks));
	index->chunks = chunks;
	index->max_chunks = more;
	return true;
}

static bool add_chunk(struct hetero_index *index)
{
	u32 first = index->nr_chunks << PLACE_BITS | 1, i;
	struct hetero_extent *chunk;

	if (index->nr_chunks == index->max_chunks && !grow_chunk_table(index))
		return false;
	chunk = hetero_budget_alloc(index->budget, HETERO_BLOCK_SIZE);
	if (!chunk)
		return false;
	index->chunks[index->nr_chunks++] = chunk;
	for (i = 0; i < CHUNK_EXTENTS - 1; i++)
		chunk[i].slot = first + i + 1;
	chunk[i].slot = index->first_spare;
	index->first_spare = first;
	index->nr_spare += CHUNK_EXTENTS;
	return true;
}

void hetero_index_init(struct hetero_index *index, struct hetero_budget *budget, u32 max_count)
{
	*index = (struct hetero_index){ .budget = budget, .max_count = max_count };
}

void hetero_index_exit(struct hetero_index *index)
{
	while (index->nr_chunks)
		hetero_budget_free(index->budget, index->chunks[--index->nr_chunks],
				   HETERO_BLOCK_SIZE);
	hetero_budget_free(index->budget, index->chunks,
			   index->max_chunks * sizeof(*index->chunks));
	hetero_index_init(index, index->budget, index->max_count);
}

bool hetero_index_grow(struct hetero_index *index, u32 spares)
{
	while (index->nr_spare < spares)
		if (!add_chunk(index))
			return false;
	return true;
}

u32 hetero_index_capacity(const struct hetero_index *index)
{
	u64 chunks = index->nr_chunks + hetero_budget_left(index->budget) / HETERO_BLOCK_SIZE;

	return min_t(u64, chunks * CHUNK_EXTENTS, index->max_count);
}

struct hetero_extent *hetero_index_insert(struct hetero_index *index,
					  const struct hetero_extent *model)
{
	u32 handle = take_spare(index, model);

	tree_insert(index, BY_ADDRESS, &index->by_address, handle);
	enqueue(index, handle);
	return at(index, handle);
}

void hetero_index_remove(struct hetero_index *index, struct hetero_extent *extent)
{
	dequeue(index, extent);
	put_spare(index, tree_remove(index, BY_ADDRESS, &index->by_address, extent));
	index->count--;
}

void hetero_index_begin_load(struct hetero_index *index)
{
	index->load = (struct hetero_load){ .active = true };
}

void hetero_index_end_load(struct hetero_index *index)
{
	unsigned int queue;

	hetero_index_settle(index);
	for (queue = 0; queue < HETERO_QUEUES; queue++) {
		struct chain chain = { index, BY_WEIGHT, index->by_weight[queue] };

		index->by_weight[queue] = build(&chain, index->size[queue].extents);
	}
	index->load.active = false;
}

void hetero_index_settle(struct hetero_index *index)
{
	struct hetero_pending_run *run = &index->load.run;
	struct chain chain = { index, BY_ADDRESS, run->first };
	struct path path;

	if (run->count) {
		u32 *gap = descend(index, BY_ADDRESS, &index->by_address, run->last, &path);

		*gap = build(&chain, run->count);
		while (path.depth--)
			join(index, path.link[path.depth]);
	}
	*run = (struct hetero_pending_run){};
}

/* Finds how far the run can reach from @start, and first settles it if that is not in its gap. */
static noinline void find_gap(struct hetero_index *index, u64 start)
{
	struct hetero_pending_run *run = &index->load.run;
	struct hetero_extent *next = hetero_index_first(index, run->count ? run->end : start, U64_MAX);

	if (start < run->end || (next && hetero_extent_end(next) <= start)) {
		hetero_index_settle(index);
		next = hetero_index_first(index, start, U64_MAX);
	}
	run->limit = next ? hetero_extent_start(next) : U64_MAX;
}

bool hetero_index_append(struct hetero_index *index, const struct hetero_extent *model)
{
	u64 start = hetero_extent_start(model), end = hetero_extent_end(model);
	struct hetero_pending_run *run = &index->load.run;
	struct hetero_extent *extent;
	u32 handle;

	if (start < run->end || end > run->limit) {
		find_gap(index, start);
		if (end > run->limit) {
			run->limit = 0;
			return false;
		}
	}
	handle = take_spare(index, model);
	extent = at(index, handle);
	extent->dirty_below = extent->dirty;
	*(run->count++ ? &run->last->child[BY_ADDRESS][RIGHT] : &run->first) = handle;
	run->last = extent;
	run->end = end;
	enlist(index, extent, handle);
	count(index, extent, 1);
	return true;
}

struct hetero_extent *hetero_index_split(struct hetero_index *index, struct hetero_extent *extent,
					 u64 sector)
{
	struct hetero_extent rest = *extent;

	rest.sector = sector;
	rest.sectors = hetero_extent_end(extent) - sector;
	rest.slot = hetero_extent_slot(extent, sector);
	count(index, extent, -1);
	extent->sectors -= rest.sectors;
	count(index, extent, 1);
	return hetero_index_insert(index, &rest);
}

struct hetero_extent *hetero_index_isolate(struct hetero_index *index,
					   struct hetero_extent *extent, u64 start, u64 end)
{
	if (hetero_extent_start(extent) < start)
		extent = hetero_index_split(index, extent, start);
	if (hetero_extent_end(extent) > end)
		hetero_index_split(index, extent, end);
	return extent;
}

void hetero_index_set_weight(struct hetero_index *index, struct hetero_extent *extent, u64 weight)
{
	u32 handle;

	if (extent->weight == weight)
		return;
	handle = dequeue(index, extent);
	extent->weight = weight;
	enqueue(index, handle);
}

void hetero_index_set_clean(struct hetero_index *index, struct hetero_extent *extent)
{
	u32 handle = dequeue(index, extent);
	struct path path;
	u32 *link = descend(index, BY_ADDRESS, &index->by_address, extent, &path);

	extent->dirty = false;
	extent->cleaning = false;
	path.link[path.depth++] = link;
	rebalance(index, BY_ADDRESS, &path, MAX_HEIGHT);
	enqueue(index, handle);
}

struct hetero_extent *hetero_index_first(const struct hetero_index *index, u64 start, u64 end)
{
	struct hetero_extent *first = NULL;
	u32 handle = start < end ? index->by_address : 0;

	while (handle) {
		struct hetero_extent *node = at(index, handle);

		if (hetero_extent_start(node) > start) {
			first = node;
			handle = node->child[BY_ADDRESS][LEFT];
			continue;
		}
		if (hetero_extent_end(node) > start)
			return node;
		handle = node->child[BY_ADDRESS][RIGHT];
	}
	return first && hetero_extent_start(first) < end ? first : NULL;
}

struct hetero_extent *hetero_index_first_dirty(const struct hetero_index *index, u64 start, u64 end)
{
	struct hetero_extent *node, *first = NULL;
	u32 handle = start < end ? index->by_address : 0;

	/* The lowest node past @start that is dirty itself or has a dirty right subtree. */
	while (dirty_below(index, handle)) {
		bool past;

		node = at(index, handle);
		past = hetero_extent_end(node) > start;
		if (past && (node->dirty || dirty_below(index, node->child[BY_ADDRESS][RIGHT])))
			first = node;
		handle = node->child[BY_ADDRESS][past ? LEFT : RIGHT];
	}
	while (first && !first->dirty) {
		first = at(index, first->child[BY_ADDRESS][RIGHT]);
		while (dirty_below(index, first->child[BY_ADDRESS][LEFT]))
			first = at(index, first->child[BY_ADDRESS][LEFT]);
	}
	return first && hetero_extent_start(first) < end ? first : NULL;
}

struct hetero_extent *hetero_index_lightest(const struct hetero_index *index,
					    enum hetero_queue queue,
					    const struct hetero_extent *after)
{
	struct hetero_extent *lightest = NULL;
	u32 handle = index->by_weight[queue];

	while (handle) {
		struct hetero_extent *node = at(index, handle);
		bool heavier = !after || follows(BY_WEIGHT, node, after);

		if (heavier)
			lightest = node;
		handle = node->child[BY_WEIGHT][heavier ? LEFT : RIGHT];
	}
	return lightest;
}

void hetero_index_walk_from(const struct hetero_index *index, struct hetero_walk *walk, u64 start)
{
	u32 handle = index->by_address;

	walk->depth = 0;
	while (handle) {
		struct hetero_extent *node = at(index, handle);
		bool past = hetero_extent_end(node) > start;

		if (past)
			walk->pending[walk->depth++] = handle;
		handle = node->child[BY_ADDRESS][past ? LEFT : RIGHT];
	}
}

struct hetero_extent *hetero_index_walk(const struct hetero_index *index, struct hetero_walk *walk)
{
	struct hetero_extent *next;
	u32 handle;

	if (!walk->depth)
		return NULL;
	next = at(index, walk->pending[--walk->depth]);
	for (handle = next->child[BY_ADDRESS][RIGHT]; handle;
	     handle = at(index, handle)->child[BY_ADDRESS][LEFT])
		walk->pending[walk->depth++] = handle;
	return next;
}

struct hetero_extent *hetero_index_next_stored(const struct hetero_index *index, u32 *cursor)
{
	while (*cursor / CHUNK_EXTENTS < index->nr_chunks) {
		struct hetero_extent *extent = &index->chunks[*cursor / CHUNK_EXTENTS]
							     [*cursor % CHUNK_EXTENTS];

		++*cursor;
		if (extent->sectors)
			return extent;
	}
	return NULL;
}
