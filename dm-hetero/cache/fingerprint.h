/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Hashes of the places on the HDD that filesystems and partition tables rewrite,
 * by which a start notices another disk, or one changed behind the cache's back.
 * Before the target itself writes such a place, the journal durably calls it unknown;
 * soon afterwards it is read back.
 */
#ifndef HETERO_CACHE_FINGERPRINT_H
#define HETERO_CACHE_FINGERPRINT_H

#include "replay.h"

struct hetero_cache;

struct hetero_fingerprint {
	struct hetero_print print[HETERO_PRINTS];
	DECLARE_BITMAP(wanted, HETERO_PRINTS);	/* to be read back */
	unsigned long wanted_since;
	unsigned int failures;			/* refreshes in a row that left some unknown */
};

/* Under the lock; the last two append to the journal. */
bool hetero_fingerprint_watches(struct hetero_cache *cache, u64 start, u64 end);
void hetero_fingerprint_touch(struct hetero_cache *cache, u64 start, u64 end);
void hetero_fingerprint_record(struct hetero_cache *cache);

/* Reads back what is wanted.  It must not run beside a batch of the cleaner. */
void hetero_fingerprint_refresh(struct hetero_cache *cache);

/* One of the cleaner's chores: does that when the HDD has a moment. */
unsigned int hetero_fingerprint_step(struct hetero_cache *cache);

/* Marks as wanted what is unknown or out of place for this volume, or everything. */
void hetero_fingerprint_renew(struct hetero_cache *cache, bool everything);

/* -ESTALE with the @sector that differs, or -EIO if the HDD cannot be read at all. */
int hetero_fingerprint_check(struct hetero_cache *cache, u64 *sector);

#endif
