/* SPDX-License-Identifier: GPL-2.0 */
/*
 * BFQ keeps the HDD idle for a task that it expects to send another request.  If the
 * SSD takes that request, a BFQ with the patch in bfq/ can be told to stop waiting.
 */
#ifndef HETERO_CACHE_IDLE_HINT_H
#define HETERO_CACHE_IDLE_HINT_H

struct hetero_cache;

/* For the module as a whole. */
int hetero_idle_hint_init(void);
void hetero_idle_hint_exit(void);

/* From the map function: the calling task's request does not need the HDD. */
void hetero_idle_hint(struct hetero_cache *cache);

#endif
