// SPDX-License-Identifier: GPL-2.0
/*
 * Decides when to clean.  A little dirty data is left alone, so that the HDD is too.
 * More is cleaned while the HDD is idle; much, or old, or a drain, takes turns with
 * the volume's users.
 */
#include <linux/delay.h>

#include "../policy/pacing.h"
#include "cache.h"

#define POLL_MS		1000
#define RETRY_S		30	/* after a pass that could not write everything */
#define BUFFER_AGE_S	5	/* of dirty data in RAM */
#define WAIT_MS		20
#define MAX_WAITS	1500

void hetero_cleaner_poke(struct hetero_cache *cache)
{
	if (cache->running)
		mod_delayed_work(cache->background_wq, &cache->cleaner.work, 0);
}

/* Where the policy wants room made, unless the elevator has more pressing work; or U64_MAX. */
static u64 detour(struct hetero_cache *cache)
{
	struct hetero_cleaner *cleaner = &cache->cleaner;

	if (cleaner->crowded || cleaner->in_pass || cleaner->unwritable.end ||
	    cache->placement.hdd_asleep)
		return U64_MAX;
	return hetero_placement_in_the_way(&cache->placement);
}

void hetero_cleaner_note_dirty(struct hetero_cache *cache)
{
	struct hetero_cleaner *cleaner = &cache->cleaner;

	if (!cleaner->has_dirty) {
		cleaner->has_dirty = true;
		cleaner->dirty_since = ktime_get_boottime_seconds();
		cleaner->buffer_flushed = cleaner->dirty_since;
		hetero_cleaner_poke(cache);
	} else if (!cleaner->crowded &&
		   hetero_placement_dirtiness(&cache->placement) >= HETERO_CROWDED) {
		cleaner->crowded = true;
		hetero_cleaner_poke(cache);
	} else if (!cleaner->on_detour && detour(cache) != U64_MAX) {
		cleaner->on_detour = true;
		hetero_cleaner_poke(cache);
	}
}

void hetero_cleaner_drain(struct hetero_cache *cache)
{
	cache->draining = true;
	cache->cleaner.drained = false;
	cache->cleaner.retry_at = 0;
	hetero_cleaner_poke(cache);
}

bool hetero_cleaner_wait(struct hetero_cache *cache, unsigned int *waits)
{
	if (!hetero_can_store(cache) || ++*waits > MAX_WAITS)
		return false;
	mutex_lock(&cache->lock);
	cache->cleaner.starved = true;
	hetero_cleaner_poke(cache);
	mutex_unlock(&cache->lock);
	msleep(WAIT_MS);
	return true;
}

static void begin_pass(struct hetero_cleaner *cleaner, bool yields)
{
	cleaner->pass_yields = yields && (cleaner->pass_yields || !cleaner->in_pass);
	if (cleaner->in_pass)
		return;
	cleaner->in_pass = true;
	cleaner->pass_failed = false;
	cleaner->pass_began = ktime_get_boottime_seconds();
	cleaner->cursor = 0;
}

void hetero_cleaner_tidy(struct hetero_cache *cache)
{
	if (hetero_dirty_sectors(cache)) {
		begin_pass(&cache->cleaner, true);
		hetero_cleaner_poke(cache);
	}
}

bool hetero_cleaner_is_done(struct hetero_cache *cache)
{
	return !cache->cleaner.in_pass && !cache->preload.count &&
	       bitmap_empty(cache->fingerprint.wanted, HETERO_PRINTS);
}

/* Why all dirty data must go home now, if it must. */
static enum hetero_wake_reason reason_for_pass(struct hetero_cache *cache, time64_t now)
{
	struct hetero_cleaner *cleaner = &cache->cleaner;
	u32 max_age = cache->options.max_dirty_age;

	if (!hetero_writes_back(cache))
		return HETERO_WAKE_DRAIN;
	if (max_age && now - cleaner->dirty_since >= max_age)
		return HETERO_WAKE_DIRTY_AGE;
	/* A start of the motor should buy as long a sleep as it can. */
	if (cache->placement.hdd_asleep && (cleaner->crowded || cleaner->starved))
		return HETERO_WAKE_DIRTY_LIMIT;
	return HETERO_WAKE_NONE;
}

static enum hetero_urgency assess(struct hetero_cache *cache, enum hetero_wake_reason *reason)
{
	u32 dirtiness = hetero_placement_dirtiness(&cache->placement);
	struct hetero_cleaner *cleaner = &cache->cleaner;
	time64_t now = ktime_get_boottime_seconds();
	bool starved = cleaner->starved;

	if (cache->placement.buffer.size[HETERO_QUEUE_DIRTY].extents &&
	    (!hetero_writes_back(cache) || now - cleaner->buffer_flushed >= BUFFER_AGE_S)) {
		cleaner->buffer_flushed = now;
		queue_work(cache->start_wq, &cache->buffer.flush_work);
	}
	cleaner->filling = dirtiness >= (cleaner->filling ? HETERO_FILLING_LOW : HETERO_FILLING);
	cleaner->crowded = dirtiness >= (cleaner->crowded ? HETERO_CROWDED_LOW : HETERO_CROWDED);
	*reason = reason_for_pass(cache, now);
	cleaner->starved = false;
	if (*reason != HETERO_WAKE_NONE && now >= cleaner->retry_at)
		begin_pass(cleaner, false);
	cleaner->on_detour = detour(cache) != U64_MAX;
	if (cleaner->on_detour)
		cleaner->cursor = detour(cache);

	if (!cleaner->in_pass && now < cleaner->retry_at)
		return HETERO_REST;
	if (starved || (dirtiness >= HETERO_NEARLY_FULL && hetero_writes_back(cache)))
		return HETERO_HURRY;
	if (cleaner->crowded || cleaner->on_detour || (cleaner->in_pass && !cleaner->pass_yields))
		return HETERO_TAKE_TURNS;
	if (cleaner->in_pass || (cleaner->filling && !cache->placement.hdd_asleep))
		return HETERO_WHEN_IDLE;
	return HETERO_REST;
}

/* The elevator has reached the end of the disk.  Returns whether that is worth an event. */
static bool end_round(struct hetero_cache *cache)
{
	struct hetero_cleaner *cleaner = &cache->cleaner;
	bool failed = cleaner->pass_failed;

	if (cleaner->in_pass)
		cleaner->dirty_since = cleaner->pass_began;
	if (failed)
		cleaner->retry_at = ktime_get_boottime_seconds() + RETRY_S;
	else if (cleaner->in_pass)
		cleaner->unwritable = (struct hetero_range){};
	cleaner->in_pass = false;
	cleaner->pass_failed = false;
	cleaner->cursor = 0;
	return failed;
}

/* Nothing is dirty.  Returns whether that ends a drain. */
static bool rest(struct hetero_cache *cache)
{
	struct hetero_cleaner *cleaner = &cache->cleaner;

	cleaner->has_dirty = false;
	cleaner->filling = false;
	cleaner->crowded = false;
	cleaner->on_detour = false;
	cleaner->in_pass = false;
	cleaner->pass_failed = false;
	cleaner->unwritable = (struct hetero_range){};
	return cache->draining && !cleaner->drained && !cache->dirtying;
}

/* Says so only when a restart would find nothing dirty either. */
static void end_drain(struct hetero_cache *cache)
{
	bool drained;

	if (hetero_journal_commit(cache))
		return;
	mutex_lock(&cache->lock);
	drained = !hetero_dirty_sectors(cache) && rest(cache);
	cache->cleaner.drained = drained;
	mutex_unlock(&cache->lock);
	if (drained)
		dm_table_event(cache->ti->table);
}

/* Each chore does one step, and returns the milliseconds until it wants another. */
static unsigned int clean(struct hetero_cache *cache)
{
	struct hetero_cleaner *cleaner = &cache->cleaner;
	enum hetero_wake_reason reason;
	enum hetero_urgency urgency;
	bool lightest, event;

	mutex_lock(&cache->lock);
	if (!hetero_dirty_sectors(cache)) {
		bool waiting = cache->draining && !cleaner->drained;

		event = rest(cache);
		mutex_unlock(&cache->lock);
		if (event)
			end_drain(cache);
		return waiting ? WAIT_MS : HETERO_NEVER;
	}
	urgency = assess(cache, &reason);
	lightest = cache->placement.policy->cleans_lightest && !cleaner->in_pass &&
		   !cleaner->unwritable.end;
	mutex_unlock(&cache->lock);

	if (urgency == HETERO_REST)
		return POLL_MS;
	if (urgency == HETERO_WHEN_IDLE && !hetero_hdd_is_idle(&cache->hdd, HETERO_IDLE_MS))
		return HETERO_IDLE_MS;
	if (hetero_write_back(cache, urgency, lightest, reason ?: HETERO_WAKE_DIRTY_LIMIT))
		return urgency == HETERO_HURRY || hetero_hdd_is_idle(&cache->hdd, HETERO_QUIET_MS) ?
		       0 : HETERO_TURN_MS;

	mutex_lock(&cache->lock);
	event = end_round(cache);
	mutex_unlock(&cache->lock);
	if (event)
		dm_table_event(cache->ti->table);
	return WAIT_MS;
}

/* The extents of a failed clean SSD keep their sectors from being cached again. */
static unsigned int forget_clean_ssd(struct hetero_cache *cache)
{
	struct hetero_extent *extent = NULL;
	unsigned int steps;

	if (!READ_ONCE(cache->placement.clean_ssd_failed))
		return HETERO_NEVER;
	hetero_journal_lock(cache);
	for (steps = 0; steps < HETERO_STEP_EXTENTS; steps++) {
		extent = hetero_index_lightest(&cache->placement.index, HETERO_QUEUE_CLEAN_SSD, NULL);
		if (!extent)
			break;
		hetero_placement_evict(&cache->placement, extent);
	}
	hetero_journal_unlock(cache);
	return extent ? 0 : HETERO_NEVER;
}

static unsigned int retire_generations(struct hetero_cache *cache)
{
	bool more;

	mutex_lock(&cache->lock);
	more = hetero_placement_retire_generations(&cache->placement);
	mutex_unlock(&cache->lock);
	return more ? 1 : HETERO_NEVER;
}

static unsigned int preload(struct hetero_cache *cache)
{
	if (!hetero_preload_step(cache))
		return HETERO_NEVER;
	return hetero_hdd_is_idle(&cache->hdd, WAIT_MS) ? 0 : WAIT_MS;
}

static void cleaner_work(struct work_struct *work)
{
	struct hetero_cache *cache = container_of(work, struct hetero_cache, cleaner.work.work);
	unsigned int delay_ms = HETERO_NEVER;

	if (hetero_can_store(cache)) {
		delay_ms = clean(cache);
		delay_ms = min(delay_ms, hetero_fingerprint_step(cache));
		delay_ms = min(delay_ms, forget_clean_ssd(cache));
		delay_ms = min(delay_ms, preload(cache));
	}
	delay_ms = min(delay_ms, retire_generations(cache));
	delay_ms = min(delay_ms, hetero_power_step(cache));

	mutex_lock(&cache->lock);
	if (cache->running && delay_ms != HETERO_NEVER)
		queue_delayed_work(cache->background_wq, &cache->cleaner.work,
				   msecs_to_jiffies(delay_ms));
	mutex_unlock(&cache->lock);
}

void hetero_cleaner_init(struct hetero_cleaner *cleaner)
{
	INIT_DELAYED_WORK(&cleaner->work, cleaner_work);
	init_waitqueue_head(&cleaner->batch.wait);
}
