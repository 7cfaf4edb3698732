// SPDX-License-Identifier: GPL-2.0
/* The radix tree of heat.  Level 1 is the nodes whose children are records. */
#include "heat.h"

#define RADIX_BITS	4
#define RADIX		(1U << RADIX_BITS)
#define HEAT_BITS	16
/* What the allocator really spends on a node. */
#define NODE_SIZE	192
/* Room for several paths through the tallest tree. */
#define MIN_BYTES	16384

struct hetero_heat_node {
	void *child[RADIX];
	u16 heat[RADIX];
	u32 accesses;
	u32 epoch;
};

static_assert(sizeof(struct hetero_heat_node) <= NODE_SIZE);

static size_t size_at(unsigned int level)
{
	return level ? NODE_SIZE : HETERO_HEAT_RECORD_SIZE;
}

static unsigned int digit(u64 zone, unsigned int level)
{
	return (zone >> (level - 1) * RADIX_BITS) % RADIX;
}

static void halve(struct hetero_heat_node *node, u32 times)
{
	unsigned int i;

	for (i = 0; i < RADIX; i++)
		node->heat[i] = times < HEAT_BITS ? node->heat[i] >> times : 0;
}

static void catch_up(const struct hetero_heat *tree, struct hetero_heat_node *node)
{
	if (node->epoch != tree->epoch)
		halve(node, tree->epoch - node->epoch);
	node->epoch = tree->epoch;
}

/* The child with the least heat, or RADIX if there is none. */
static unsigned int coldest(const struct hetero_heat_node *node)
{
	unsigned int i, found = RADIX;

	for (i = 0; i < RADIX; i++)
		if (node->child[i] && (found == RADIX || node->heat[i] < node->heat[found]))
			found = i;
	return found;
}

/* Frees what lies at the end of the coldest path: a record, or a node without children. */
static void forget_coldest(struct hetero_heat *tree)
{
	struct hetero_heat_node *parent = NULL, *node = tree->root;
	unsigned int level, place = 0;

	for (level = tree->height; level && coldest(node) != RADIX; level--) {
		parent = node;
		place = coldest(node);
		node = node->child[place];
	}
	if (parent) {
		parent->child[place] = NULL;
		parent->heat[place] = 0;
	} else {
		tree->root = NULL;
	}
	hetero_budget_free(&tree->budget, node, size_at(level));
}

static bool draw(struct hetero_heat *tree, u32 bytes)
{
	if (bytes > hetero_budget_left(tree->source))
		return false;
	tree->source->used += bytes;
	tree->budget.limit += bytes;
	return true;
}

int hetero_heat_init(struct hetero_heat *tree, struct hetero_budget *source, u64 max_bytes)
{
	*tree = (struct hetero_heat){ .source = source, .max_bytes = max_bytes, .height = 1 };
	return draw(tree, MIN_BYTES) ? 0 : -ENOMEM;
}

static void free_subtree(struct hetero_heat *tree, struct hetero_heat_node *node, unsigned int level)
{
	unsigned int i;

	for (i = 0; node && level && i < RADIX; i++)
		free_subtree(tree, node->child[i], level - 1);
	hetero_budget_free(&tree->budget, node, size_at(level));
}

void hetero_heat_reset(struct hetero_heat *tree, u64 zones)
{
	free_subtree(tree, tree->root, tree->height);
	tree->root = NULL;
	tree->height = DIV_ROUND_UP(fls64((zones - 1) | 1), RADIX_BITS);
}

void hetero_heat_exit(struct hetero_heat *tree)
{
	free_subtree(tree, tree->root, tree->height);
	tree->source->used -= tree->budget.limit;
}

struct hetero_heat_leaf hetero_heat_find(struct hetero_heat *tree, u64 zone)
{
	struct hetero_heat_node *node = tree->root;
	unsigned int level;

	for (level = tree->height; node && level > 1; level--)
		node = node->child[digit(zone, level)];
	if (!node)
		return (struct hetero_heat_leaf){};
	catch_up(tree, node);
	return (struct hetero_heat_leaf){ node->child[digit(zone, 1)], node->heat[digit(zone, 1)] };
}

static void make_room_for_path(struct hetero_heat *tree)
{
	u32 path = tree->height * NODE_SIZE + HETERO_HEAT_RECORD_SIZE;

	while (hetero_budget_left(&tree->budget) < path)
		if (tree->budget.limit + path > tree->max_bytes || !draw(tree, path))
			forget_coldest(tree);
}

struct hetero_heat_leaf hetero_heat_make(struct hetero_heat *tree, u64 zone)
{
	struct hetero_heat_leaf leaf = hetero_heat_find(tree, zone);
	struct hetero_heat_node *node;
	unsigned int level;

	if (leaf.record)
		return leaf;
	make_room_for_path(tree);
	if (!tree->root)
		tree->root = hetero_budget_alloc(&tree->budget, NODE_SIZE);
	for (node = tree->root, level = tree->height; node && level; level--) {
		void **link = &node->child[digit(zone, level)];

		if (!*link)
			*link = hetero_budget_alloc(&tree->budget, size_at(level - 1));
		node = *link;
	}
	return hetero_heat_find(tree, zone);
}

void hetero_heat_add(struct hetero_heat *tree, u64 zone)
{
	struct hetero_heat_node *node = tree->root;
	unsigned int level;

	for (level = tree->height; node && level; level--) {
		unsigned int place = digit(zone, level);

		catch_up(tree, node);
		if (node->heat[place] == U16_MAX)
			halve(node, 1);
		node->heat[place]++;
		if (++node->accesses > tree->threshold) {
			node->accesses = 0;
			halve(node, 1);
		}
		node = node->child[place];
	}
}
