// SPDX-License-Identifier: GPL-2.0
/* The 2-root tree against an unsorted array of extents. */
#include "common.h"
#include "policy/index.c"

#define SECTORS		4096
#define MAX_EXTENTS	250

struct fixture {
	struct kunit *test;
	struct hetero_budget budget;
	struct hetero_index index;
	struct rnd_state random;
	struct hetero_extent model[MAX_EXTENTS];
	u32 count;
};

static int index_init(struct kunit *test)
{
	struct fixture *f = test_alloc(test, sizeof(*f));

	f->test = test;
	f->budget.limit = U64_MAX;
	hetero_index_init(&f->index, &f->budget, U32_MAX);
	test->priv = f;
	return 0;
}

static void index_exit(struct kunit *test)
{
	struct fixture *f = test->priv;

	hetero_index_exit(&f->index);
	KUNIT_EXPECT_EQ(test, f->budget.used, 0);
}

struct subtree {
	int height;
	u32 extents;
	bool dirty;
};

/* Checks order, balance and summaries; *@last is the extent before this subtree. */
static struct subtree check_tree(struct fixture *f, enum tree which, u32 handle,
				 const struct hetero_extent **last)
{
	struct subtree left, right, whole;
	const struct hetero_extent *node;

	if (!handle)
		return (struct subtree){};
	node = at(&f->index, handle);
	left = check_tree(f, which, node->child[which][LEFT], last);
	if (*last && which == BY_ADDRESS)
		KUNIT_ASSERT_LE(f->test, hetero_extent_end(*last), hetero_extent_start(node));
	if (*last && which == BY_WEIGHT)
		KUNIT_ASSERT_LE(f->test, (*last)->weight, node->weight);
	*last = node;
	right = check_tree(f, which, node->child[which][RIGHT], last);

	whole.height = max(left.height, right.height) + 1;
	whole.extents = left.extents + right.extents + 1;
	whole.dirty = left.dirty || right.dirty || node->dirty;
	KUNIT_ASSERT_LE(f->test, abs(left.height - right.height), 1);
	KUNIT_ASSERT_EQ(f->test, node->height[which], whole.height);
	KUNIT_ASSERT_TRUE(f->test, which == BY_WEIGHT || node->dirty_below == whole.dirty);
	return whole;
}

static struct subtree check_root(struct fixture *f, enum tree which, u32 root)
{
	const struct hetero_extent *last = NULL;

	return check_tree(f, which, root, &last);
}

static enum hetero_queue model_queue(const struct hetero_extent *extent)
{
	if (extent->dirty)
		return HETERO_QUEUE_DIRTY;
	return extent->slot >> 31 ? HETERO_QUEUE_CLEAN_SSD : HETERO_QUEUE_CLEAN;
}

static void check_counters(struct fixture *f)
{
	struct hetero_queue_size size[HETERO_QUEUES] = {};
	const struct hetero_extent *extent;
	unsigned int queue;

	for (extent = f->model; extent < f->model + f->count; extent++) {
		queue = model_queue(extent);
		size[queue].extents++;
		size[queue].sectors += extent->sectors;
		size[queue].blocks += DIV_ROUND_UP(hetero_extent_end(extent), 8) -
				      hetero_extent_start(extent) / 8;
	}
	KUNIT_ASSERT_EQ(f->test, f->index.count, f->count);
	KUNIT_ASSERT_EQ(f->test, check_root(f, BY_ADDRESS, f->index.by_address).extents, f->count);
	for (queue = 0; queue < HETERO_QUEUES; queue++) {
		KUNIT_ASSERT_EQ(f->test, f->index.size[queue].extents, size[queue].extents);
		KUNIT_ASSERT_EQ(f->test, f->index.size[queue].sectors, size[queue].sectors);
		KUNIT_ASSERT_EQ(f->test, f->index.size[queue].blocks, size[queue].blocks);
		KUNIT_ASSERT_EQ(f->test, check_root(f, BY_WEIGHT, f->index.by_weight[queue]).extents,
				size[queue].extents);
	}
}

static struct hetero_extent *model_first(struct fixture *f, u64 start, u64 end, bool dirty)
{
	struct hetero_extent *extent, *first = NULL;

	for (extent = f->model; extent < f->model + f->count; extent++)
		if (max(start, hetero_extent_start(extent)) < min(end, hetero_extent_end(extent)) &&
		    (extent->dirty || !dirty) && (!first || extent->sector < first->sector))
			first = extent;
	return first;
}

static u64 model_rank(const struct hetero_extent *extent)
{
	return extent->weight * SECTORS + hetero_extent_start(extent);
}

static struct hetero_extent *model_lightest(struct fixture *f, enum hetero_queue queue,
					    const struct hetero_extent *after)
{
	struct hetero_extent *extent, *lightest = NULL;

	for (extent = f->model; extent < f->model + f->count; extent++)
		if (model_queue(extent) == queue &&
		    (!after || model_rank(extent) > model_rank(after)) &&
		    (!lightest || model_rank(extent) < model_rank(lightest)))
			lightest = extent;
	return lightest;
}

static void check_same(struct fixture *f, const struct hetero_extent *real,
		       const struct hetero_extent *model)
{
	KUNIT_ASSERT_EQ(f->test, !real, !model);
	if (!real)
		return;
	KUNIT_ASSERT_EQ(f->test, hetero_extent_start(real), hetero_extent_start(model));
	KUNIT_ASSERT_EQ(f->test, hetero_extent_end(real), hetero_extent_end(model));
	KUNIT_ASSERT_EQ(f->test, real->slot, model->slot);
	KUNIT_ASSERT_EQ(f->test, real->weight, model->weight);
	KUNIT_ASSERT_EQ(f->test, real->tag, model->tag);
	KUNIT_ASSERT_TRUE(f->test, real->dirty == model->dirty);
}

static void check_walk(struct fixture *f, u64 start)
{
	struct hetero_extent *extent;
	struct hetero_walk walk;

	hetero_index_walk_from(&f->index, &walk, start);
	hetero_for_each_extent(extent, &f->index, start, U64_MAX)
		KUNIT_ASSERT_PTR_EQ(f->test, hetero_index_walk(&f->index, &walk), extent);
	KUNIT_ASSERT_NULL(f->test, hetero_index_walk(&f->index, &walk));
}

static void check_queries(struct fixture *f)
{
	u64 start = random_below(&f->random, SECTORS);
	u64 end = start + random_below(&f->random, 1U << random_below(&f->random, 13));
	struct hetero_extent *after = hetero_index_first(&f->index, start, end);
	enum hetero_queue queue = random_below(&f->random, HETERO_QUEUES);

	check_same(f, after, model_first(f, start, end, false));
	check_same(f, hetero_index_first_dirty(&f->index, start, end),
		   model_first(f, start, end, true));
	check_same(f, hetero_index_lightest(&f->index, queue, after),
		   model_lightest(f, queue, after));
}

static void insert_random(struct fixture *f)
{
	bool dirty = !random_below(&f->random, 4);
	struct hetero_extent extent = {
		.sector = random_below(&f->random, SECTORS - 24),
		.sectors = 1 + random_below(&f->random, 24),
		.weight = random_below(&f->random, 50),
		.slot = hetero_slot(!dirty && random_below(&f->random, 2),
				    random_below(&f->random, 1000)),
		.tag = random_below(&f->random, U16_MAX),
		.dirty = dirty,
	};

	if (model_first(f, hetero_extent_start(&extent), hetero_extent_end(&extent), false))
		return;
	f->model[f->count++] = extent;
	check_same(f, hetero_index_insert(&f->index, &extent), &extent);
}

static void split_random(struct fixture *f, struct hetero_extent *real, struct hetero_extent *model)
{
	u64 start = hetero_extent_start(model), sector = start + random_below(&f->random, 8);
	struct hetero_extent *rest = &f->model[f->count];

	if (sector == start || sector >= hetero_extent_end(model))
		return;
	*rest = *model;
	rest->sector = sector;
	rest->sectors -= sector - start;
	rest->slot += sector / 8 - start / 8;
	model->sectors = sector - start;
	f->count++;
	check_same(f, hetero_index_split(&f->index, real, sector), rest);
}

static void change_random(struct fixture *f, bool shrink)
{
	struct hetero_extent *model = &f->model[random_below(&f->random, f->count)];
	struct hetero_extent *real = hetero_index_first(&f->index, model->sector, U64_MAX);
	u32 choice = random_below(&f->random, 8);

	check_same(f, real, model);
	if (shrink || choice == 0) {
		hetero_index_remove(&f->index, real);
		*model = f->model[--f->count];
	} else if (choice == 1 && model->dirty) {
		hetero_index_set_clean(&f->index, real);
		model->dirty = false;
	} else if (choice < 4) {
		split_random(f, real, model);
	} else {
		model->weight = random_below(&f->random, 50);
		hetero_index_set_weight(&f->index, real, model->weight);
	}
}

/* The index fills up and drains in turns, so that it is met at every size. */
static void random_operations(struct kunit *test)
{
	struct fixture *f = test->priv;
	unsigned int step;

	prandom_seed_state(&f->random, 1);
	for (step = 0; step < 5000; step++) {
		bool shrink = f->count == MAX_EXTENTS ||
			      (step % 1250 > 900 && random_below(&f->random, 4));

		KUNIT_ASSERT_TRUE(test, hetero_index_reserve(&f->index, 1));
		if (f->count && (shrink || random_below(&f->random, 2)))
			change_random(f, shrink);
		else
			insert_random(f);
		check_queries(f);
		if (step % 8 == 0) {
			check_counters(f);
			check_walk(f, random_below(&f->random, SECTORS));
		}
	}
}

/* Appends what fits of a run of random length, mostly ascending, among the extents so far. */
static void append_random(struct fixture *f)
{
	u32 sector = random_below(&f->random, SECTORS), left = 1U << random_below(&f->random, 8);

	for (; left && f->count < MAX_EXTENTS; left--) {
		struct hetero_extent extent = {
			.sector = sector % (SECTORS - 4),
			.sectors = 1 + random_below(&f->random, 4),
			.dirty = !random_below(&f->random, 8),
			.weight = f->index.load.last_weight + 1,
		};
		bool fits = !model_first(f, extent.sector, hetero_extent_end(&extent), false);

		KUNIT_ASSERT_TRUE(f->test, hetero_index_reserve(&f->index, 1));
		KUNIT_ASSERT_EQ(f->test, hetero_index_append(&f->index, &extent), fits);
		if (fits)
			f->model[f->count++] = extent;
		sector += random_below(&f->random, 8);
	}
}

static void remove_or_clean_random(struct fixture *f)
{
	struct hetero_extent *model = &f->model[random_below(&f->random, f->count)];
	struct hetero_extent *real = hetero_index_first(&f->index, model->sector, U64_MAX);

	check_same(f, real, model);
	if (model->dirty) {
		hetero_index_set_clean(&f->index, real);
		model->dirty = false;
		model->weight = f->index.load.last_weight;
	} else {
		hetero_index_remove(&f->index, real);
		*model = f->model[--f->count];
	}
}

static void check_stored(struct fixture *f)
{
	const struct hetero_extent *extent;
	u32 cursor = 0, count;

	for (count = 0; (extent = hetero_index_next_stored(&f->index, &cursor)); count++)
		check_same(f, extent, model_first(f, extent->sector, U64_MAX, false));
	KUNIT_ASSERT_EQ(f->test, count, f->count);
}

static void random_loads(struct kunit *test)
{
	struct fixture *f = test->priv;
	unsigned int load, step;

	prandom_seed_state(&f->random, 2);
	for (load = 0; load < 60; load++) {
		hetero_index_exit(&f->index);
		f->count = 0;
		hetero_index_begin_load(&f->index);
		for (step = 0; step < load % 20; step++) {
			append_random(f);
			if (step % 2)
				continue;
			hetero_index_settle(&f->index);
			KUNIT_ASSERT_EQ(test, check_root(f, BY_ADDRESS, f->index.by_address).extents,
					f->count);
			remove_or_clean_random(f);
		}
		hetero_index_end_load(&f->index);
		check_counters(f);
		check_stored(f);
		check_queries(f);
	}
}

static struct hetero_extent *add(struct fixture *f, u64 start, u32 sectors, u32 slot)
{
	const struct hetero_extent extent = { .sector = start, .sectors = sectors, .slot = slot };

	KUNIT_ASSERT_TRUE(f->test, hetero_index_reserve(&f->index, 3));
	return hetero_index_insert(&f->index, &extent);
}

/* More extents than the first table of chunks has room for. */
static void ascending_inserts_stay_balanced(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct subtree tree;
	u32 i;

	for (i = 0; i < 8191; i++)
		add(f, i * 8, 8, i);
	tree = check_root(f, BY_ADDRESS, f->index.by_address);
	KUNIT_EXPECT_EQ(test, tree.extents, 8191);
	KUNIT_EXPECT_EQ(test, tree.height, 13);
	KUNIT_EXPECT_EQ(test, check_root(f, BY_WEIGHT, f->index.by_weight[0]).height, 13);
}

static void isolate_at_the_end_of_the_largest_disk(struct kunit *test)
{
	const u64 start = HETERO_MAX_HDD_SECTORS - 61;
	struct fixture *f = test->priv;
	struct hetero_extent *extent = add(f, start, 61, 100);

	extent = hetero_index_isolate(&f->index, extent, start + 6, start + 20);
	KUNIT_EXPECT_EQ(test, hetero_extent_start(extent), start + 6);
	KUNIT_EXPECT_EQ(test, hetero_extent_end(extent), start + 20);
	KUNIT_EXPECT_EQ(test, extent->slot, 101);
	extent = hetero_index_first(&f->index, start + 20, U64_MAX);
	KUNIT_EXPECT_EQ(test, hetero_extent_end(extent), HETERO_MAX_HDD_SECTORS);
	KUNIT_EXPECT_EQ(test, extent->slot, 102);
	KUNIT_EXPECT_EQ(test, f->index.count, 3);
}

static void reserve_respects_both_limits(struct kunit *test)
{
	struct fixture *f = test->priv;

	f->budget.limit = 2 * HETERO_BLOCK_SIZE + 64 * sizeof(void *);
	KUNIT_EXPECT_EQ(test, hetero_index_capacity(&f->index), 2 * CHUNK_EXTENTS);
	KUNIT_EXPECT_TRUE(test, hetero_index_reserve(&f->index, 2 * CHUNK_EXTENTS));
	KUNIT_EXPECT_FALSE(test, hetero_index_reserve(&f->index, 2 * CHUNK_EXTENTS + 1));
	KUNIT_EXPECT_LE(test, f->budget.used, f->budget.limit);

	f->index.max_count = 5;
	add(f, 0, 8, 0);
	KUNIT_EXPECT_EQ(test, hetero_index_capacity(&f->index), 5);
	KUNIT_EXPECT_TRUE(test, hetero_index_reserve(&f->index, 4));
	KUNIT_EXPECT_FALSE(test, hetero_index_reserve(&f->index, 5));
}

static struct kunit_case index_cases[] = {
	KUNIT_CASE_SLOW(random_operations),
	KUNIT_CASE(random_loads),
	KUNIT_CASE(ascending_inserts_stay_balanced),
	KUNIT_CASE(isolate_at_the_end_of_the_largest_disk),
	KUNIT_CASE(reserve_respects_both_limits),
	{}
};

static struct kunit_suite index_suite = {
	.name = "index",
	.init = index_init,
	.exit = index_exit,
	.test_cases = index_cases,
};

kunit_test_suite(index_suite);
