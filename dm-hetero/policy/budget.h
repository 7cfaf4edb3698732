/* SPDX-License-Identifier: GPL-2.0 */
/* Allocations that count against a limit.  The caller serialises them. */
#ifndef HETERO_POLICY_BUDGET_H
#define HETERO_POLICY_BUDGET_H

#include "../portable.h"

/*
 * For memory that one can do without.  Reclaim may be waiting for the caller, to swap,
 * so the allocator must give up.  vmalloc honours that for all but its page tables.
 */
#define HETERO_GFP_OPTIONAL	(GFP_NOIO | __GFP_NORETRY | __GFP_NOMEMALLOC | __GFP_NOWARN)

struct hetero_budget {
	u64 limit, used;	/* bytes */
};

static inline u64 hetero_budget_left(const struct hetero_budget *budget)
{
	return budget->limit > budget->used ? budget->limit - budget->used : 0;
}

/* Zeroed memory, or NULL.  Safe on the I/O path, where failure means "evict instead". */
static inline void *hetero_budget_alloc(struct hetero_budget *budget, size_t size)
{
	void *memory;

	if (size > hetero_budget_left(budget))
		return NULL;
	memory = kvzalloc(size, HETERO_GFP_OPTIONAL);
	if (memory)
		budget->used += size;
	return memory;
}

static inline void hetero_budget_free(struct hetero_budget *budget, void *memory, size_t size)
{
	if (memory)
		budget->used -= size;
	kvfree(memory);
}

#endif
