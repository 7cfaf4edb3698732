/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The ranges of the HDD that are being written, or read to be cached.  Whatever
 * overlaps a write in time and place is spoiled, and may not be cached as clean.
 * All calls are made under the cache's lock.
 */
#ifndef HETERO_CACHE_CLAIMS_H
#define HETERO_CACHE_CLAIMS_H

#include <linux/rbtree.h>
#include <linux/wait.h>

struct hetero_cache;

enum hetero_claim_kind {
	HETERO_CLAIM_FILL = 1,
	HETERO_CLAIM_HOME = 2,		/* a request that goes to the HDD */
	HETERO_CLAIM_CLEANER = 4,
	/* From the buffer to the HDD: the cleaner keeps off, and requests wait. */
	HETERO_CLAIM_DESTAGE = HETERO_CLAIM_HOME | HETERO_CLAIM_CLEANER,
};

#define HETERO_CLAIM_WRITES	(HETERO_CLAIM_HOME | HETERO_CLAIM_CLEANER)

struct hetero_claim {
	struct rb_node node;
	u64 start, end, subtree_last;
	enum hetero_claim_kind kind;
	bool spoiled;
	struct list_head readers;	/* hetero_io.wait: reads that this fill will serve */
};

struct hetero_claims {
	struct rb_root_cached tree;
	unsigned long cleaner_releases;
	wait_queue_head_t released;
};

void hetero_claim(struct hetero_cache *cache, struct hetero_claim *claim,
		  enum hetero_claim_kind kind, u64 start, u64 end);
void hetero_unclaim(struct hetero_cache *cache, struct hetero_claim *claim);

/* Whether a claim of one of @kinds overlaps @start to @end. */
bool hetero_is_claimed(struct hetero_cache *cache, unsigned int kinds, u64 start, u64 end);

/* An unspoiled fill that holds all of @start to @end, or NULL. */
struct hetero_claim *hetero_fill_covering(struct hetero_cache *cache, u64 start, u64 end);

/* Drops the lock for as long as the cleaner is writing within @start to @end. */
void hetero_wait_for_cleaner(struct hetero_cache *cache, u64 start, u64 end);

#endif
