// SPDX-License-Identifier: GPL-2.0
/*
 * What happens when an SSD fails.  It may come back looking as if the power had been
 * cut, so the HDD must not change until the user promises not to use it again.
 */
#include "cache.h"

void hetero_ssd_fail(struct hetero_cache *cache, enum hetero_ssd ssd, const char *action)
{
	bool news;

	mutex_lock(&cache->lock);
	if (ssd == HETERO_CLEAN_SSD) {
		news = !cache->placement.clean_ssd_failed;
		WRITE_ONCE(cache->placement.clean_ssd_failed, true);
		hetero_cleaner_poke(cache);
	} else {
		news = cache->health == HETERO_HEALTHY;
		if (news)
			WRITE_ONCE(cache->health, HETERO_SSD_FAILED);
	}
	mutex_unlock(&cache->lock);
	if (!news)
		return;

	if (ssd == HETERO_CLEAN_SSD)
		hetero_announce(cache, "clean_ssd failed %s and is no longer used; no data is lost",
				action);
	else
		hetero_announce(cache, "the SSD failed %s; writes are held until the message retire_ssd",
				action);
	dm_table_event(cache->ti->table);
}

/* After an I/O error: tells a bad sector from a dead SSD. */
void hetero_ssd_probe(struct hetero_cache *cache, enum hetero_ssd ssd)
{
	struct hetero_super *super;

	if (ssd == HETERO_CLEAN_SSD) {
		hetero_ssd_fail(cache, ssd, "a transfer");
	} else if (!cache->read_only) {
		hetero_checkpoint(cache, 0);
	} else {
		super = kmalloc(sizeof(*super), GFP_NOIO | __GFP_NOWARN);
		if (super && hetero_dev_read_super(&cache->ssd[ssd].dev, HETERO_KIND_CACHE, super) ==
			     HETERO_SUPER_UNREADABLE)
			hetero_ssd_fail(cache, ssd, "a read");
		kfree(super);
	}
}

/* If the SSD answers again, this keeps it from ever being attached as it is. */
void hetero_ssd_mark_retired(struct hetero_cache *cache)
{
	struct hetero_flash *main = &cache->ssd[HETERO_MAIN_SSD];

	if (cache->read_only)
		return;
	mutex_lock(&cache->journal.checkpoint_lock);
	main->layout.flags = HETERO_CACHE_RETIRED;
	hetero_layout_encode(&main->layout, main->super);
	hetero_dev_write_super(&main->dev, main->super);
	mutex_unlock(&cache->journal.checkpoint_lock);
}

static void retire(struct hetero_cache *cache)
{
	struct hetero_io *io, *next;
	u64 lost;

	hetero_ssd_mark_retired(cache);

	mutex_lock(&cache->lock);
	WRITE_ONCE(cache->health, HETERO_SSD_RETIRED);
	lost = cache->placement.index.size[HETERO_QUEUE_DIRTY].sectors;
	if (cache->running)
		queue_work(cache->start_wq, &cache->buffer.flush_work);
	list_for_each_entry_safe(io, next, &cache->held, wait)
		hetero_write_queue(io);
	INIT_LIST_HEAD(&cache->held);
	mutex_unlock(&cache->lock);

	hetero_announce(cache, "the SSD is retired; %llu dirty sectors are lost", lost);
	dm_table_event(cache->ti->table);
}

int hetero_ssd_retire(struct hetero_cache *cache, char **error)
{
	if (cache->running && READ_ONCE(cache->health) != HETERO_SSD_RETIRED)
		hetero_ssd_probe(cache, HETERO_MAIN_SSD);
	if (READ_ONCE(cache->health) == HETERO_HEALTHY) {
		*error = "The SSD has not failed; to take it out, drain the volume and remove it";
		return -EBUSY;
	}
	if (READ_ONCE(cache->health) != HETERO_SSD_RETIRED)
		retire(cache);

	/* A suspended volume that still buffers writes has kept its devices, and may never resume. */
	if (cache->loaded && !cache->running && hetero_buffer_flush(cache)) {
		*error = "The SSD is retired, but the HDD did not take the buffered writes; send it again";
		return -EIO;
	}
	return 0;
}

/* Under the lock: fails the writes whose time is up, or all if the volume is suspending. */
void hetero_expire_held(struct hetero_cache *cache)
{
	/* Another table would answer a flush for writes that it never saw. */
	bool requeue = cache->suspending && dm_noflush_suspending(cache->ti) &&
		       !hetero_has_unsaved_writes(cache);
	struct hetero_io *io, *next;

	list_for_each_entry_safe(io, next, &cache->held, wait) {
		long left = io->held_since + cache->options.hold_writes * HZ - jiffies;

		if (left > 0 && !cache->suspending) {
			mod_delayed_work(cache->finish_wq, &cache->held_timeout, left);
			break;
		}
		list_del(&io->wait);
		hetero_io_end(io, requeue ? BLK_STS_DM_REQUEUE : BLK_STS_IOERR);
	}
}

void hetero_held_timeout(struct work_struct *work)
{
	struct hetero_cache *cache = container_of(work, struct hetero_cache, held_timeout.work);

	mutex_lock(&cache->lock);
	hetero_expire_held(cache);
	mutex_unlock(&cache->lock);
}

void hetero_hold(struct hetero_io *io)
{
	struct hetero_cache *cache = io->cache;

	mutex_lock(&cache->lock);
	if (cache->health == HETERO_SSD_RETIRED) {
		hetero_write_queue(io);
	} else {
		io->held_since = jiffies;
		list_add_tail(&io->wait, &cache->held);
		hetero_expire_held(cache);
	}
	mutex_unlock(&cache->lock);
}
