// SPDX-License-Identifier: GPL-2.0
/* The pin, unpin and preload messages, and the fetching that they start. */
#include <linux/delay.h>

#include "cache.h"

static void record(struct hetero_cache *cache, enum hetero_record_type type, u64 start, u64 end)
{
	hetero_journal_append(cache, &(struct hetero_record){
		.type = type, .start = start, .end = end,
	});
}

static u64 ssd_sectors(const struct hetero_cache *cache)
{
	return hetero_sector_of(cache->ssd[HETERO_MAIN_SSD].layout.slots);
}

static int preload(struct hetero_cache *cache, u64 start, u64 end, char **error)
{
	if (end - start > ssd_sectors(cache)) {
		*error = "The range is larger than the SSD";
		return -ENOSPC;
	}
	hetero_cleaner_poke(cache);
	return hetero_pins_add(&cache->preload, start, end);
}

static int pin(struct hetero_cache *cache, u64 start, u64 end, char **error)
{
	struct hetero_pins *pins = &cache->placement.pins;
	u64 total = pins->sectors + (end - start) - hetero_pins_overlap(pins, start, end);
	int r;

	if (total > ssd_sectors(cache) / 2) {
		*error = "At most half of the SSD can be pinned; unpin something first";
		return -ENOSPC;
	}
	r = hetero_pins_add(pins, start, end);
	if (r)
		return r;
	record(cache, HETERO_RECORD_PIN, start, end);
	/* If that queue is full, the data still stays from its first use on. */
	preload(cache, start, end, error);
	return 0;
}

static int unpin(struct hetero_cache *cache, u64 start, u64 end, char **error)
{
	int r = hetero_pins_remove(&cache->placement.pins, start, end);

	if (r)
		return r;
	record(cache, HETERO_RECORD_UNPIN, start, end);
	hetero_pins_remove(&cache->preload, start, end);
	while (hetero_placement_unpinned(&cache->placement, &start, end) == -EAGAIN) {
		hetero_journal_unlock(cache);
		cond_resched();
		hetero_journal_lock(cache);
	}
	return 0;
}

/* -ENOMSG if it is none of the three. */
int hetero_pin_message(struct hetero_cache *cache, unsigned int argc, char **argv, char **error)
{
	int (*action)(struct hetero_cache *cache, u64 start, u64 end, char **error);
	u64 start, sectors, length = cache->ti->len;
	int r;

	if (!strcasecmp(argv[0], "pin"))
		action = pin;
	else if (!strcasecmp(argv[0], "unpin"))
		action = unpin;
	else if (!strcasecmp(argv[0], "preload"))
		action = preload;
	else
		return -ENOMSG;

	if (argc != 3 || kstrtou64(argv[1], 10, &start) || kstrtou64(argv[2], 10, &sectors) ||
	    !sectors || start >= length || sectors > length - start) {
		*error = "It takes a first sector and a number of sectors, within the volume";
		return -EINVAL;
	}
	if (!cache->running || !hetero_can_store(cache)) {
		*error = "The volume is suspended or read-only, or its SSD has failed";
		return -EROFS;
	}

	*error = "There are too many separate ranges; the most is " __stringify(HETERO_MAX_PINS);
	hetero_journal_lock(cache);
	r = action(cache, round_down(start, HETERO_BLOCK_SECTORS),
		   min(round_up(start + sectors, HETERO_BLOCK_SECTORS), length), error);
	hetero_journal_unlock(cache);
	if (r)
		return r;
	*error = "The SSD has failed";
	return hetero_journal_commit(cache);
}

/* Under the lock: takes the next run off the queue, and says what of it is not on an SSD. */
static struct hetero_request next_run(struct hetero_cache *cache)
{
	struct hetero_request run = { .start = cache->preload.range[0].start };
	u64 cursor = run.start;

	run.end = min(cache->preload.range[0].end,
		      hetero_sector_of(hetero_block_of(run.start) + HETERO_RUN_BLOCKS));
	hetero_placement_survey(&cache->placement, &run);
	if (run.in_buffer) {
		struct hetero_extent *extent;

		hetero_for_each_extent(extent, &cache->placement.buffer, cursor, run.end)
			if (!extent->dirty)
				hetero_placement_unbuffer(&cache->placement, extent);
		hetero_placement_survey(&cache->placement, &run);
	}
	return run;
}

static void fetch(struct hetero_transfer *fill, u64 start, u64 end)
{
	struct hetero_cache *cache = fill->cache;
	struct hetero_batch batch;
	int r;

	fill->arrival = (struct hetero_arrival){
		.start = start, .end = end, .place = HETERO_ON_SSD, .cause = HETERO_READ,
	};
	mutex_lock(&cache->lock);
	hetero_claim(cache, &fill->claim, HETERO_CLAIM_FILL, start, end);
	mutex_unlock(&cache->lock);

	hetero_hdd_get(&cache->hdd, HETERO_WAKE_PRELOAD, start);
	hetero_batch_init(&batch);
	hetero_batch_add(&batch, &cache->hdd.dev, REQ_OP_READ, start, end - start,
			 hetero_page_chain(fill->pages, hetero_offset_in_block(start)));
	r = hetero_batch_wait(&batch);
	hetero_hdd_put(&cache->hdd);

	mutex_lock(&cache->lock);
	fill->claim.spoiled |= !!r;
	hetero_fill_later(fill);
	mutex_unlock(&cache->lock);
}

/* Fetches one run, and returns whether there is more to do. */
bool hetero_preload_step(struct hetero_cache *cache)
{
	struct hetero_request run = {};
	struct hetero_transfer *fill;
	bool more;

	mutex_lock(&cache->lock);
	if (cache->preload.count)
		run = next_run(cache);
	mutex_unlock(&cache->lock);
	if (!run.end)
		return false;

	if (run.missed) {
		fill = hetero_transfer_try(cache, run.miss_start, run.miss_end);
		if (!fill) {
			/* Earlier runs still hold the pages. */
			msleep(20);
			return true;
		}
		fetch(fill, run.miss_start, run.miss_end);
	}

	mutex_lock(&cache->lock);
	hetero_pins_remove(&cache->preload, run.start, run.end);
	more = cache->preload.count;
	mutex_unlock(&cache->lock);
	return more;
}
