// SPDX-License-Identifier: GPL-2.0
/* Decides when slots that were given up can be used again. */
#include "cache.h"

/* Under the lock: slots that are mapped now keep their data until the reader leaves. */
unsigned int hetero_reader_enter(struct hetero_cache *cache)
{
	atomic_inc(&cache->readers.count[cache->readers.epoch]);
	return cache->readers.epoch;
}

/* From any context. */
void hetero_reader_leave(struct hetero_cache *cache, unsigned int epoch)
{
	struct hetero_readers *readers = &cache->readers;

	if (atomic_dec_and_test(&readers->count[epoch]) && wq_has_sleeper(&readers->gone))
		wake_up_all(&readers->gone);
}

/* Under the lock, as a commit begins. */
void hetero_limbo_close(struct hetero_cache *cache)
{
	struct hetero_readers *readers = &cache->readers;
	struct hetero_space *space = cache->placement.space;

	hetero_limbo_release(cache);
	if (readers->limbo_closed || !(hetero_space_in_limbo(&space[HETERO_MAIN_SSD]) ||
				       hetero_space_in_limbo(&space[HETERO_CLEAN_SSD])))
		return;
	hetero_space_close_limbo(&space[HETERO_MAIN_SSD]);
	hetero_space_close_limbo(&space[HETERO_CLEAN_SSD]);
	readers->limbo_closed = true;
	readers->limbo_seq = hetero_journal_end(&cache->journal);
	WRITE_ONCE(readers->epoch, !readers->epoch);
	wake_up_all(&readers->gone);
}

/* Under the lock: releases the closed limbo if its time has come. */
void hetero_limbo_release(struct hetero_cache *cache)
{
	struct hetero_readers *readers = &cache->readers;

	if (!readers->limbo_closed || cache->journal.durable_seq < readers->limbo_seq ||
	    atomic_read_acquire(&readers->count[!readers->epoch]))
		return;
	hetero_space_release_limbo(&cache->placement.space[HETERO_MAIN_SSD]);
	hetero_space_release_limbo(&cache->placement.space[HETERO_CLEAN_SSD]);
	readers->limbo_closed = false;
}

/* Does what the closed limbo is waiting for.  The caller must hold no pages of a reserve. */
int hetero_limbo_wait(struct hetero_cache *cache)
{
	struct hetero_readers *readers = &cache->readers;
	unsigned int epoch;
	u64 seq;
	int r;

	mutex_lock(&cache->lock);
	hetero_limbo_close(cache);
	seq = readers->limbo_seq;
	epoch = readers->epoch;
	mutex_unlock(&cache->lock);

	r = hetero_journal_commit_to(cache, seq);
	if (r)
		return r;
	wait_event(readers->gone,
		   !atomic_read(&readers->count[!epoch]) || READ_ONCE(readers->epoch) != epoch);

	mutex_lock(&cache->lock);
	hetero_limbo_release(cache);
	mutex_unlock(&cache->lock);
	return 0;
}
