// SPDX-License-Identifier: GPL-2.0
/* An interval tree of the HDD transfers that must know of each other. */
#include <linux/interval_tree_generic.h>

#include "cache.h"

#define CLAIM_FIRST(claim)	((claim)->start)
#define CLAIM_LAST(claim)	((claim)->end - 1)

INTERVAL_TREE_DEFINE(struct hetero_claim, node, u64, subtree_last, CLAIM_FIRST, CLAIM_LAST,
		     static, claim_tree)

#define for_each_overlap(claim, cache, start, end)					\
	for (claim = claim_tree_iter_first(&(cache)->claims.tree, start, (end) - 1); claim;	\
	     claim = claim_tree_iter_next(claim, start, (end) - 1))

void hetero_claim(struct hetero_cache *cache, struct hetero_claim *claim,
		  enum hetero_claim_kind kind, u64 start, u64 end)
{
	struct hetero_claim *other;

	lockdep_assert_held(&cache->lock);
	*claim = (struct hetero_claim){ .start = start, .end = end, .kind = kind };
	INIT_LIST_HEAD(&claim->readers);
	for_each_overlap(other, cache, start, end) {
		if (other->kind & HETERO_CLAIM_WRITES)
			claim->spoiled = true;
		if (kind & HETERO_CLAIM_WRITES)
			other->spoiled = true;
	}
	claim_tree_insert(claim, &cache->claims.tree);
}

void hetero_unclaim(struct hetero_cache *cache, struct hetero_claim *claim)
{
	struct hetero_io *io, *next;

	lockdep_assert_held(&cache->lock);
	claim_tree_remove(claim, &cache->claims.tree);
	list_for_each_entry_safe(io, next, &claim->readers, wait)
		hetero_read_resume(io);
	if (claim->kind & HETERO_CLAIM_CLEANER) {
		WRITE_ONCE(cache->claims.cleaner_releases, cache->claims.cleaner_releases + 1);
		wake_up_all(&cache->claims.released);
	}
}

bool hetero_is_claimed(struct hetero_cache *cache, unsigned int kinds, u64 start, u64 end)
{
	struct hetero_claim *claim;

	for_each_overlap(claim, cache, start, end)
		if (claim->kind & kinds)
			return true;
	return false;
}

struct hetero_claim *hetero_fill_covering(struct hetero_cache *cache, u64 start, u64 end)
{
	struct hetero_claim *claim;

	for_each_overlap(claim, cache, start, end)
		if (claim->kind == HETERO_CLAIM_FILL && !claim->spoiled &&
		    claim->start <= start && claim->end >= end)
			return claim;
	return NULL;
}

void hetero_wait_for_cleaner(struct hetero_cache *cache, u64 start, u64 end)
{
	while (hetero_is_claimed(cache, HETERO_CLAIM_CLEANER, start, end)) {
		unsigned long releases = cache->claims.cleaner_releases;

		mutex_unlock(&cache->lock);
		wait_event(cache->claims.released,
			   READ_ONCE(cache->claims.cleaner_releases) != releases);
		mutex_lock(&cache->lock);
	}
}
