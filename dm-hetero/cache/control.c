// SPDX-License-Identifier: GPL-2.0
/* The hetero target's status line and messages. */
#include "cache.h"

int hetero_plan_cache_memory(struct hetero_cache *cache, const struct hetero_options *options,
			     struct hetero_memory_plan *plan, char **error)
{
	enum hetero_ssd ssd;
	u64 blocks = 0;

	hetero_for_each_ssd(ssd, cache)
		blocks += min(hetero_dev_blocks(&cache->ssd[ssd].dev), HETERO_MAX_SSD_BLOCKS);
	return hetero_plan_memory(options, blocks, plan, error);
}

int hetero_apply_memory_plan(struct hetero_cache *cache, const struct hetero_memory_plan *plan)
{
	enum hetero_ssd ssd;
	int r = hetero_hot_resize(&cache->hot, plan->hot_blocks) ?:
		hetero_buffer_resize(cache, plan->buffer_blocks);

	if (r)
		return r;
	cache->placement.budget.limit = plan->placement_bytes;
	WRITE_ONCE(cache->pools.max_pages, plan->transfer_pages);
	hetero_for_each_ssd(ssd, cache)
		WRITE_ONCE(cache->ssd[ssd].checksums.max_resident, plan->checksum_pages);
	return 0;
}

static const char *state_name(const struct hetero_cache *cache)
{
	if (!cache->loaded)
		return cache->refused ? "refused" : "inactive";
	if (cache->health != HETERO_HEALTHY)
		return cache->health == HETERO_SSD_FAILED ? "ssd_failed" : "ssd_retired";
	if (cache->draining)
		return cache->cleaner.drained ? "drained" : "draining";
	return "ok";
}

static const char *clean_ssd_state(const struct hetero_cache *cache)
{
	if (!hetero_has_ssd(cache, HETERO_CLEAN_SSD))
		return "-";
	return cache->loaded && cache->placement.clean_ssd_failed ? "failed" : "ok";
}

/* The sizes in the status line; all zero until the cache is loaded. */
struct usage {
	u64 dirty, cached, buffered, capacity, pinned, preload;	/* sectors */
	u64 memory_bytes;
	u32 extents;
};

static struct usage measure(struct hetero_cache *cache)
{
	const struct hetero_placement *placement = &cache->placement;
	struct usage usage = {
		.dirty = hetero_dirty_sectors(cache),
		.pinned = placement->pins.sectors,
		.preload = cache->preload.sectors,
		.extents = placement->index.count,
	};
	u64 pages = hetero_space_used(&placement->buffer_space) + atomic_read(&cache->pools.pages) +
		    cache->hot.pages + HETERO_JOURNAL_BUFFER;
	enum hetero_ssd ssd;
	unsigned int queue;

	for (queue = 0; queue < HETERO_QUEUES; queue++) {
		usage.cached += placement->index.size[queue].sectors;
		usage.buffered += placement->buffer.size[queue].sectors;
	}
	hetero_for_each_ssd(ssd, cache) {
		usage.capacity += hetero_sector_of(placement->space[ssd].slots);
		pages += atomic_read(&cache->ssd[ssd].checksums.nr_resident);
	}
	usage.memory_bytes = sizeof(*cache) + placement->budget.used + pages * PAGE_SIZE +
			     cache->buffer.nr_slots * sizeof(struct page *) +
			     cache->hot.size * sizeof(*cache->hot.entries);
	return usage;
}

static void emit_info(struct hetero_cache *cache, char *result, unsigned int maxlen)
{
	const struct hetero_range *unwritable = &cache->cleaner.unwritable;
	const struct hetero_stats *stats = &cache->stats;
	struct usage usage = {};
	unsigned int sz = 0;

	if (cache->loaded)
		usage = measure(cache);
	DMEMIT("state=%s mode=%s policy=%s", state_name(cache), hetero_mode_name(cache->options.mode),
	       hetero_policy_at(cache->options.policy)->name);
	DMEMIT(" dirty_sectors=%llu cached_sectors=%llu buffered_sectors=%llu capacity_sectors=%llu",
	       usage.dirty, usage.cached, usage.buffered, usage.capacity);
	DMEMIT(" pinned_sectors=%llu preload_sectors=%llu", usage.pinned, usage.preload);
	DMEMIT(" read_hits=%llu read_misses=%llu cached_writes=%llu hdd_writes=%llu",
	       stats->read_hits, stats->read_misses, stats->cached_writes, stats->home_writes);
	DMEMIT(" ssd_written_sectors=%llu checksum_errors=%llu extents=%u memory_kib=%llu",
	       stats->ssd_written_sectors, stats->checksum_errors, usage.extents,
	       usage.memory_bytes >> 10);
	DMEMIT(" clean_ssd=%s idle_hints=%lld", clean_ssd_state(cache),
	       atomic64_read(&stats->idle_hints));
	sz = hetero_power_status(cache, result, maxlen, sz);
	if (unwritable->end)
		DMEMIT(" unwritable=%llu+%llu", unwritable->start, unwritable->end - unwritable->start);
	else
		DMEMIT(" unwritable=-");
}

void hetero_status(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
		   unsigned int maxlen)
{
	struct hetero_cache *cache = ti->private;
	const char *hdd = cache->hdd.dev.dm->name, *ssd = cache->ssd[HETERO_MAIN_SSD].dev.dm->name;
	unsigned int sz = 0;

	mutex_lock(&cache->lock);
	switch (type) {
	case STATUSTYPE_INFO:
		emit_info(cache, result, maxlen);
		break;
	case STATUSTYPE_TABLE:
		DMEMIT("%s %s", hdd, ssd);
		hetero_options_emit(hetero_option_table, &cache->options, result, maxlen, sz);
		break;
	case STATUSTYPE_IMA:
		DMEMIT_TARGET_NAME_VERSION(ti->type);
		DMEMIT(",hdd=%s,ssd=%s,mode=%s;", hdd, ssd, hetero_mode_name(cache->options.mode));
		break;
	}
	mutex_unlock(&cache->lock);
}

/* Under the lock: brings a loaded cache in line with @options, or leaves it as it was. */
static int apply_options(struct hetero_cache *cache, const struct hetero_options *options,
			 const struct hetero_memory_plan *plan, char **error)
{
	struct hetero_placement *placement = &cache->placement;

	if (plan->placement_bytes < placement->budget.used) {
		*error = "The index already takes more memory than that would leave; reload the table to shrink it";
		return -EBUSY;
	}
	/* One message changes one option, so at most one of these has anything to do. */
	if (hetero_placement_set_policy(placement, hetero_policy_at(options->policy)) ||
	    hetero_apply_memory_plan(cache, plan)) {
		*error = "Too little memory; raise memory_limit";
		return -ENOMEM;
	}
	placement->tuning = options->tuning;
	return 0;
}

static int set_option(struct hetero_cache *cache, unsigned int argc, char **argv, char **error)
{
	struct hetero_options options = cache->options;
	struct hetero_memory_plan plan;
	int r = hetero_options_message(hetero_option_table, &options, argc, argv, error) ?:
		hetero_plan_cache_memory(cache, &options, &plan, error);

	mutex_lock(&cache->lock);
	if (!r && cache->loaded)
		r = apply_options(cache, &options, &plan, error);
	if (!r) {
		cache->options = options;
		if (!strcasecmp(argv[0], "mode"))
			cache->draining = false;
		hetero_expire_held(cache);
		hetero_buffer_poke(cache);
		hetero_cleaner_poke(cache);
	}
	mutex_unlock(&cache->lock);
	return r;
}

static int drain(struct hetero_cache *cache, char **error)
{
	if (!hetero_can_store(cache)) {
		*error = cache->read_only ? "A read-only table cannot be drained" : "The SSD has failed";
		return -EROFS;
	}
	mutex_lock(&cache->lock);
	hetero_cleaner_drain(cache);
	mutex_unlock(&cache->lock);
	return 0;
}

static int dispatch(struct hetero_cache *cache, unsigned int argc, char **argv, char **error)
{
	bool is_drain = !strcasecmp(argv[0], "drain"), is_retire = !strcasecmp(argv[0], "retire_ssd");
	int r;

	if ((is_drain || is_retire) && argc > 1) {
		*error = "It takes no value";
		return -EINVAL;
	}
	if (is_drain)
		return drain(cache, error);
	if (is_retire)
		return hetero_ssd_retire(cache, error);
	r = hetero_pin_message(cache, argc, argv, error);
	return r == -ENOMSG ? set_option(cache, argc, argv, error) : r;
}

int hetero_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
		   unsigned int maxlen)
{
	struct hetero_cache *cache = ti->private;
	char *error = "";
	int r;

	mutex_lock(&cache->control_lock);
	r = dispatch(cache, argc, argv, &error);
	mutex_unlock(&cache->control_lock);
	if (r)
		hetero_announce(cache, "message %.32s: %s", argv[0], error);
	return r;
}
