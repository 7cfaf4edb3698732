// SPDX-License-Identifier: GPL-2.0
/*
 * Starts a cache at resume and stops it at suspend.  Between the two the devices are
 * this table's alone; outside, the table that replaces it may have them.
 */
#include <linux/sched/mm.h>

#include "cache.h"

static void unclaim_devices(struct hetero_cache *cache)
{
	enum hetero_ssd ssd;

	hetero_dev_unclaim(&cache->hdd.dev);
	hetero_for_each_ssd(ssd, cache)
		hetero_dev_unclaim(&cache->ssd[ssd].dev);
}

static int claim_devices(struct hetero_cache *cache)
{
	int r = hetero_dev_claim(&cache->hdd.dev);
	enum hetero_ssd ssd;

	hetero_for_each_ssd(ssd, cache)
		r = r ?: hetero_dev_claim(&cache->ssd[ssd].dev);
	if (r)
		hetero_announce(cache, "refused: a device is in use by another running volume");
	return r;
}

/* After a mere suspend the index still holds.  With a failed SSD it is all there is. */
static bool can_go_on(struct hetero_cache *cache)
{
	u64 sector;

	if (!cache->loaded)
		return false;
	if (cache->health != HETERO_HEALTHY)
		return true;
	if (!hetero_super_is_unchanged(cache) || hetero_fingerprint_check(cache, &sector) == -ESTALE)
		return false;
	/* As at a start, so that the journal shows up a copy of the superblock that misses this. */
	cache->ssd[HETERO_MAIN_SSD].layout.generation++;
	hetero_checkpoint(cache, 0);
	return true;
}

static int start(struct hetero_cache *cache)
{
	int r = claim_devices(cache);

	if (!r && !can_go_on(cache)) {
		hetero_unload(cache);
		r = hetero_load(cache);
	}
	if (r) {
		unclaim_devices(cache);
		return r;
	}
	if (hetero_can_store(cache)) {
		/* Whoever had the HDD last may have left writes in its cache. */
		hetero_hdd_wrote(&cache->hdd);
		hetero_hdd_flush(&cache->hdd);
		hetero_fingerprint_refresh(cache);
		hetero_journal_commit(cache);
	}
	hetero_power_start(cache);
	return 0;
}

int hetero_preresume(struct dm_target *ti)
{
	struct hetero_cache *cache = ti->private;
	unsigned int noio = memalloc_noio_save();
	int r;

	mutex_lock(&cache->control_lock);
	r = cache->running ? 0 : start(cache);
	mutex_lock(&cache->lock);
	cache->refused = r;
	cache->loaded |= !r;
	cache->running = !r;
	cache->suspending = false;
	if (!r)
		hetero_cleaner_note_dirty(cache);
	hetero_cleaner_poke(cache);
	mutex_unlock(&cache->lock);
	mutex_unlock(&cache->control_lock);
	memalloc_noio_restore(noio);
	return r;
}

static void set_suspending(struct hetero_cache *cache, bool suspending)
{
	mutex_lock(&cache->lock);
	WRITE_ONCE(cache->suspending, suspending);
	hetero_expire_held(cache);
	mutex_unlock(&cache->lock);
}

void hetero_presuspend(struct dm_target *ti)
{
	set_suspending(ti->private, true);
}

void hetero_presuspend_undo(struct dm_target *ti)
{
	set_suspending(ti->private, false);
}

/* No request is left, but the fills that they began may be. */
static void stop_work(struct hetero_cache *cache)
{
	mutex_lock(&cache->lock);
	WRITE_ONCE(cache->running, false);
	mutex_unlock(&cache->lock);

	cancel_delayed_work_sync(&cache->cleaner.work);
	cancel_delayed_work_sync(&cache->held_timeout);
	drain_workqueue(cache->gather_wq);
	drain_workqueue(cache->finish_wq);
	drain_workqueue(cache->start_wq);
	cancel_delayed_work_sync(&cache->journal.commit_work);
	cancel_work_sync(&cache->journal.checkpoint_work);
}

static void save(struct hetero_cache *cache)
{
	bool hdd_is_whole = !hetero_hdd_flush(&cache->hdd);
	enum hetero_ssd ssd;

	if (hetero_can_store(cache)) {
		hetero_fingerprint_renew(cache, false);
		hetero_fingerprint_refresh(cache);
		hetero_journal_commit(cache);
		hetero_checkpoint(cache, hdd_is_whole && !hetero_dirty_sectors(cache) ?
					 HETERO_CACHE_STOPPED_CLEAN : 0);
	}
	if (cache->health == HETERO_HEALTHY)
		return;
	/* dm-bufio must not be left with pages to write when another table has the SSD. */
	hetero_for_each_ssd(ssd, cache)
		hetero_checksums_sync(&cache->ssd[ssd].checksums);
	if (cache->health == HETERO_SSD_RETIRED)
		hetero_ssd_mark_retired(cache);
}

void hetero_postsuspend(struct dm_target *ti)
{
	struct hetero_cache *cache = ti->private;
	unsigned int noio = memalloc_noio_save();

	mutex_lock(&cache->control_lock);
	if (cache->running) {
		/* Before the cleaner stops, since this may need it to make room. */
		hetero_buffer_flush(cache);
		stop_work(cache);
		hetero_power_stop(cache);
		if (!cache->read_only)
			save(cache);
		/* Keeping the devices makes the first resume of another table fail. */
		if (hetero_has_unsaved_writes(cache) || hetero_hdd_owes_user(&cache->hdd))
			hetero_announce(cache, "some unflushed writes are not saved; a new table would lose them, so its first resume is refused");
		else
			unclaim_devices(cache);
	}
	mutex_unlock(&cache->control_lock);
	memalloc_noio_restore(noio);
}
