// SPDX-License-Identifier: GPL-2.0
/*
 * Spin-down.  A disk that cannot be stopped goes through the same states without the
 * commands, so that the cache leaves it just as alone, for its own timer to stop.
 */
#include <linux/delay.h>
#include <linux/suspend.h>

#include "cache.h"
#include "trace.h"

#define HOUR_S		3600
#define DAY_S		(24 * HOUR_S)
#define AWAKE_POLL_MS	1000
#define ASLEEP_POLL_MS	10000	/* to notice that another user has started the disk */
#define START_TRIES	5
#define START_PAUSE_MS	1000
/* md writes its superblock and bitmap up to two daemon periods after the last write. */
#define ARRAY_SETTLE_S	12

static const char *const reasons[] = {
	[HETERO_WAKE_NONE] = "-",
	[HETERO_WAKE_READ] = "read",
	[HETERO_WAKE_WRITE] = "write",
	[HETERO_WAKE_DIRTY_LIMIT] = "dirty_limit",
	[HETERO_WAKE_DIRTY_AGE] = "dirty_age",
	[HETERO_WAKE_DRAIN] = "drain",
	[HETERO_WAKE_PRELOAD] = "preload",
	[HETERO_WAKE_OTHER_USER] = "other_user",
	[HETERO_WAKE_SUSPEND] = "suspend",
	[HETERO_WAKE_OPTION] = "option",
};

/* Returns the counter of the current hour, having emptied those that have come round again. */
static u32 *this_hour(struct hetero_power *power, time64_t now)
{
	u32 hour = div_u64(now, HOUR_S);

	if (hour - power->hour > HETERO_START_HOURS)
		power->hour = hour - HETERO_START_HOURS;
	while (power->hour != hour)
		power->starts_in_hour[++power->hour % HETERO_START_HOURS] = 0;
	return &power->starts_in_hour[hour % HETERO_START_HOURS];
}

/*
 * The first half of a day's starts is free.  Then the timeout grows, towards the mean
 * time between starts that the limit allows, and at the limit the disk stays up.
 */
static u32 timeout_s(struct hetero_cache *cache, time64_t now)
{
	u32 limit = cache->options.max_starts, starts = 0, over, i;

	this_hour(&cache->power, now);
	for (i = 0; i < HETERO_START_HOURS; i++)
		starts += cache->power.starts_in_hour[i];
	if (!limit || 2 * starts <= limit)
		return cache->options.spin_down;
	if (starts >= limit)
		return U32_MAX;
	over = 2 * starts - limit;
	return cache->options.spin_down + div64_u64((u64)DAY_S * over * over, (u64)limit * limit * limit);
}

static void set_problem(struct hetero_cache *cache, enum hetero_spin_problem problem,
			const char *news)
{
	bool changed;

	mutex_lock(&cache->lock);
	changed = cache->power.problem != problem;
	cache->power.problem = problem;
	mutex_unlock(&cache->lock);
	if (changed && news)
		hetero_announce(cache, "%s", news);
	if (changed)
		dm_table_event(cache->ti->table);
}

static void start_motor(struct hetero_cache *cache)
{
	unsigned int tries = 1;

	while (hetero_spindles_start(&cache->power.spindles)) {
		set_problem(cache, HETERO_SPIN_FAILED, "the HDD failed to start; trying again");
		/* With allow_restart still set, every request is one more attempt. */
		if (tries++ == START_TRIES)
			break;
		msleep(START_PAUSE_MS);
	}
}

static void begin_idling(struct hetero_cache *cache, time64_t now)
{
	cache->power.idle_since = now;
	cache->power.tidied = false;
}

static void wake_work(struct work_struct *work)
{
	struct hetero_cache *cache = container_of(work, struct hetero_cache, hdd.wake_work);
	struct hetero_power *power = &cache->power;
	struct hetero_wake wake;
	time64_t now;

	mutex_lock(&power->motor_lock);
	wake = hetero_hdd_wanted(&cache->hdd);
	if (wake.reason == HETERO_WAKE_NONE) {
		mutex_unlock(&power->motor_lock);
		return;
	}
	trace_hetero_wake(cache->ti, reasons[wake.reason], wake.sector);
	now = ktime_get_boottime_seconds();
	if (power->stopped)
		start_motor(cache);

	mutex_lock(&cache->lock);
	if (power->stopped) {
		power->starts++;
		(*this_hour(power, ktime_get_boottime_seconds()))++;
		power->asleep_s += now - power->stopped_at;
	}
	power->stopped = false;
	power->last_wake = wake;
	begin_idling(cache, ktime_get_boottime_seconds());
	cache->placement.hdd_asleep = false;
	hetero_cleaner_poke(cache);
	mutex_unlock(&cache->lock);

	hetero_hdd_open(&cache->hdd);
	mutex_unlock(&power->motor_lock);
}

/* With the gate closed.  Returns whether the disk now sleeps. */
static bool stop_motor(struct hetero_cache *cache)
{
	struct hetero_power *power = &cache->power;
	bool stoppable = hetero_spindles_can_stop(&power->spindles);

	if (hetero_hdd_flush(&cache->hdd) || (stoppable && hetero_spindles_stop(&power->spindles))) {
		set_problem(cache, HETERO_SPIN_FAILED, "the HDD failed to stop; it will be tried again");
		if (stoppable)
			hetero_spindles_start(&power->spindles);
		return false;
	}
	set_problem(cache, HETERO_SPIN_FINE, NULL);
	trace_hetero_sleep(cache->ti);

	mutex_lock(&cache->lock);
	power->stopped = stoppable;
	power->stopped_at = ktime_get_boottime_seconds();
	power->activity = hetero_spindles_activity(&power->spindles);
	cache->placement.hdd_asleep = true;
	mutex_unlock(&cache->lock);
	return true;
}

static void fall_asleep(struct hetero_cache *cache)
{
	struct hetero_power *power = &cache->power;

	if (hetero_spindles_can_stop(&power->spindles) &&
	    hetero_spindles_are_shared(&power->spindles)) {
		set_problem(cache, HETERO_SPIN_SHARED,
			    "the HDD is not stopped: somebody else has it open, and it would not restart by itself");
		return;
	}

	mutex_lock(&power->motor_lock);
	if (hetero_hdd_close(&cache->hdd, power->served) && !stop_motor(cache)) {
		mutex_lock(&cache->lock);
		begin_idling(cache, ktime_get_boottime_seconds());
		mutex_unlock(&cache->lock);
		hetero_hdd_open(&cache->hdd);
	}
	mutex_unlock(&power->motor_lock);
}

/* Under the lock: sees who has used the disks since the last look. */
static void look(struct hetero_cache *cache, time64_t now)
{
	struct hetero_power *power = &cache->power;
	unsigned long activity = hetero_spindles_activity(&power->spindles);
	unsigned long served = READ_ONCE(cache->hdd.served), uses = READ_ONCE(cache->hdd.uses);

	if (served != power->served)
		begin_idling(cache, now);
	if (activity != power->activity) {
		power->quiet_since = now;
		if (uses == power->uses)
			power->idle_since = now;
	}
	power->served = served;
	power->uses = uses;
	power->activity = activity;
}

/* Under the lock.  Has the cleaner make one pass first. */
static bool is_ready_to_sleep(struct hetero_cache *cache)
{
	struct hetero_power *power = &cache->power;
	time64_t now = ktime_get_boottime_seconds();

	look(cache, now);
	if (now - power->idle_since < timeout_s(cache, now) || cache->suspending)
		return false;
	if (hetero_can_store(cache)) {
		if (!power->tidied)
			hetero_cleaner_tidy(cache);
		power->tidied = true;
		if (!hetero_cleaner_is_done(cache))
			return false;
	}
	return !power->spindles.named || now - power->quiet_since >= ARRAY_SETTLE_S;
}

static void wake(struct hetero_cache *cache, enum hetero_wake_reason reason)
{
	hetero_hdd_get(&cache->hdd, reason, 0);
	hetero_hdd_put(&cache->hdd);
}

unsigned int hetero_power_step(struct hetero_cache *cache)
{
	struct hetero_power *power = &cache->power;
	bool enabled, asleep, ready = false, disturbed;

	mutex_lock(&cache->lock);
	enabled = cache->options.spin_down;
	asleep = cache->placement.hdd_asleep;
	disturbed = asleep && hetero_spindles_activity(&power->spindles) != power->activity;
	if (enabled && !power->was_enabled)
		begin_idling(cache, ktime_get_boottime_seconds());
	power->was_enabled = enabled;
	if (enabled && !asleep)
		ready = is_ready_to_sleep(cache);
	mutex_unlock(&cache->lock);

	if (asleep && (!enabled || disturbed))
		wake(cache, enabled ? HETERO_WAKE_OTHER_USER : HETERO_WAKE_OPTION);
	else if (ready)
		fall_asleep(cache);
	if (!enabled)
		return HETERO_NEVER;
	return asleep && !disturbed ? ASLEEP_POLL_MS : AWAKE_POLL_MS;
}

/* The disk's driver flushes it on the way down, which a stopped disk may refuse. */
static int system_sleep(struct notifier_block *block, unsigned long event, void *unused)
{
	struct hetero_cache *cache = container_of(block, struct hetero_cache, power.system_sleep);
	bool preparing = event == PM_SUSPEND_PREPARE || event == PM_HIBERNATION_PREPARE ||
			 event == PM_RESTORE_PREPARE;

	/* The image would hold an index that later writes, or the next boot, make stale. */
	if (event == PM_HIBERNATION_PREPARE && !cache->read_only) {
		hetero_announce(cache, "hibernation is refused while this volume is writable; stop it first");
		return notifier_from_errno(-EBUSY);
	}
	if (preparing && !cache->power.held_for_system_sleep)
		hetero_hdd_get(&cache->hdd, HETERO_WAKE_SUSPEND, 0);
	else if (!preparing && cache->power.held_for_system_sleep)
		hetero_hdd_put(&cache->hdd);
	cache->power.held_for_system_sleep = preparing;
	return NOTIFY_OK;
}

void hetero_power_init(struct hetero_cache *cache)
{
	mutex_init(&cache->power.motor_lock);
	cache->power.system_sleep.notifier_call = system_sleep;
	hetero_hdd_init(&cache->hdd, wake_work);
}

void hetero_power_start(struct hetero_cache *cache)
{
	begin_idling(cache, ktime_get_boottime_seconds());
	register_pm_notifier(&cache->power.system_sleep);
}

void hetero_power_stop(struct hetero_cache *cache)
{
	unregister_pm_notifier(&cache->power.system_sleep);
	system_sleep(&cache->power.system_sleep, PM_POST_SUSPEND, NULL);
	wake(cache, HETERO_WAKE_SUSPEND);
	flush_work(&cache->hdd.wake_work);
}

static const char *spin_down_state(const struct hetero_cache *cache)
{
	if (!cache->options.spin_down)
		return "off";
	if (!hetero_spindles_can_stop(&cache->power.spindles))
		return "unsupported";
	if (cache->power.problem == HETERO_SPIN_FINE)
		return "on";
	return cache->power.problem == HETERO_SPIN_SHARED ? "shared" : "failed";
}

unsigned int hetero_power_status(struct hetero_cache *cache, char *result, unsigned int maxlen,
				 unsigned int sz)
{
	struct hetero_power *power = &cache->power;
	time64_t now = ktime_get_boottime_seconds();
	u32 timeout = cache->options.spin_down ? timeout_s(cache, now) : U32_MAX;

	DMEMIT(" hdd=%s spin_down=%s", power->stopped ? "asleep" : "awake", spin_down_state(cache));
	if (timeout == U32_MAX)
		DMEMIT(" timeout_s=-");
	else
		DMEMIT(" timeout_s=%u", timeout);
	DMEMIT(" starts=%llu asleep_s=%llu wake_reason=%s wake_sector=%llu", power->starts,
	       power->asleep_s + (power->stopped ? now - power->stopped_at : 0),
	       reasons[power->last_wake.reason], power->last_wake.sector);
	return sz;
}
