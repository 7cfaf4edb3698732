/* SPDX-License-Identifier: GPL-2.0 */
/*
 * HZT's radix tree of heat.  A node counts the accesses below each of its
 * children, and the leaves are records of the caller's, one for each zone.  Only
 * zones that were used have one, and the coldest are forgotten to stay in bounds.
 */
#ifndef HETERO_POLICY_HEAT_H
#define HETERO_POLICY_HEAT_H

#include "budget.h"

#define HETERO_HEAT_RECORD_SIZE	64

struct hetero_heat_node;

struct hetero_heat {
	/* What the tree once had stays its own, or a growing index would starve it. */
	struct hetero_budget budget;
	struct hetero_budget *source;
	u64 max_bytes;
	struct hetero_heat_node *root;
	unsigned int height;

	/* The owner may change these at any time. */
	u32 threshold;		/* a node's counters halve after this many accesses to it */
	u32 epoch;		/* and once for each step of this */
};

/* @record is NULL if the zone is unknown.  It lasts until the next _make() call. */
struct hetero_heat_leaf {
	void *record;
	u16 heat;
};

/* Call hetero_heat_exit() after a failure too. */
int hetero_heat_init(struct hetero_heat *tree, struct hetero_budget *source, u64 max_bytes);
void hetero_heat_exit(struct hetero_heat *tree);

/* Empties the tree and shapes it for @zones. */
void hetero_heat_reset(struct hetero_heat *tree, u64 zones);

struct hetero_heat_leaf hetero_heat_find(struct hetero_heat *tree, u64 zone);

/* The same, but gives an unknown zone a zeroed record if there is memory. */
struct hetero_heat_leaf hetero_heat_make(struct hetero_heat *tree, u64 zone);

/* Adds 1 to the zone and to its ancestors. */
void hetero_heat_add(struct hetero_heat *tree, u64 zone);

#endif
