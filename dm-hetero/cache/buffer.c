// SPDX-License-Identifier: GPL-2.0
/* Holds the RAM buffer's pages, and moves what leaves the buffer on to the SSDs. */
#include "cache.h"

#define DESTAGE_BATCH	32
/* The placement numbers slots below twice the buffer's size plus one group of its bitmap. */
#define SPARE_SLOTS	8192

int hetero_buffer_resize(struct hetero_cache *cache, u32 blocks)
{
	struct hetero_buffer *buffer = &cache->buffer;
	u32 nr_slots = 2 * blocks + SPARE_SLOTS;

	if (nr_slots > buffer->nr_slots) {
		struct page **pages = kvcalloc(nr_slots, sizeof(*pages), HETERO_GFP_OPTIONAL);

		if (!pages)
			return -ENOMEM;
		if (buffer->pages)
			memcpy(pages, buffer->pages, buffer->nr_slots * sizeof(*pages));
		kvfree(buffer->pages);
		buffer->pages = pages;
		buffer->nr_slots = nr_slots;
	}
	cache->placement.buffer_blocks = blocks;
	return 0;
}

void hetero_buffer_freed(struct hetero_placement *placement, u32 slot, u32 count)
{
	struct page **pages = hetero_cache_of(placement)->buffer.pages;

	for (; count; count--, slot++) {
		put_page(pages[slot]);
		pages[slot] = NULL;
	}
}

void hetero_buffer_lend(struct hetero_transfer *transfer, unsigned int first, u32 slot)
{
	while (first < transfer->nr_pages)
		hetero_transfer_borrow(transfer, first++, transfer->cache->buffer.pages[slot++]);
}

static void load_departure(struct hetero_transfer *transfer, const struct hetero_extent *extent,
			   const struct hetero_arrival *arrival)
{
	transfer->arrival = *arrival;
	hetero_transfer_span(transfer, arrival->start, arrival->end);
	hetero_buffer_lend(transfer, 0, extent->slot);
}

/* Lets clean data go until there is room for @blocks, but no more than a step of it. */
static void shed_clean(struct hetero_cache *cache, u32 blocks)
{
	struct hetero_arrival arrival;
	struct hetero_extent *extent;
	u32 steps = HETERO_STEP_EXTENTS;

	while (steps-- &&
	       (extent = hetero_placement_next_departure(&cache->placement, blocks, &arrival))) {
		struct hetero_transfer *transfer = NULL;

		if (arrival.place >= HETERO_ON_SSD && hetero_can_store(cache) && cache->running)
			transfer = hetero_transfer_new(cache, NULL);
		if (transfer) {
			load_departure(transfer, extent, &arrival);
			hetero_claim(cache, &transfer->claim, HETERO_CLAIM_FILL, arrival.start,
				     arrival.end);
			hetero_fill_later(transfer);
		}
		hetero_placement_unbuffer(&cache->placement, extent);
	}
}

void hetero_buffer_poke(struct hetero_cache *cache)
{
	if (cache->running && (hetero_placement_has_departures(&cache->placement) ||
			       hetero_placement_should_destage(&cache->placement, 0)))
		queue_work(cache->start_wq, &cache->buffer.shed_work);
}

bool hetero_buffer_insert(struct hetero_transfer *transfer, const struct hetero_arrival *arrival)
{
	struct page_list *pages = hetero_transfer_pages(transfer, arrival->start);
	u32 blocks = hetero_blocks_spanned(arrival->start, arrival->end), i;
	struct hetero_cache *cache = transfer->cache;
	bool taken;

	if (blocks > cache->placement.buffer_blocks || (arrival->dirty && cache->buffer.flushers))
		return false;
	shed_clean(cache, blocks);
	taken = hetero_placement_buffer(&cache->placement, arrival, transfer->slots);
	for (i = 0; taken && i < blocks; i++) {
		if (transfer->slots[i] == HETERO_NO_SLOT)
			continue;
		get_page(pages[i].page);
		cache->buffer.pages[transfer->slots[i]] = pages[i].page;
	}
	hetero_buffer_poke(cache);
	return taken;
}

/* Only the first transfer comes from the reserve: waiting for a second could deadlock. */
static unsigned int pick_dirty(struct hetero_cache *cache, bool all, struct hetero_transfer **batch)
{
	struct hetero_transfer *transfer = hetero_transfer_new(cache, &cache->pools.requests);
	struct hetero_extent *extent = NULL;
	struct hetero_arrival arrival;
	unsigned int count = 0;
	u32 leaving = 0;

	mutex_lock(&cache->lock);
	while (transfer && (extent = hetero_placement_next_destage(&cache->placement, all, extent,
								   leaving, &arrival))) {
		load_departure(transfer, extent, &arrival);
		leaving += transfer->nr_pages;
		batch[count++] = transfer;
		transfer = count < DESTAGE_BATCH && leaving < HETERO_RUN_BLOCKS ?
			   hetero_transfer_new(cache, NULL) : NULL;
	}
	mutex_unlock(&cache->lock);
	hetero_transfer_free(transfer);
	return count;
}

static void end_destage(struct hetero_transfer *transfer)
{
	struct hetero_cache *cache = transfer->cache;
	u64 cursor = transfer->arrival.start;
	struct hetero_extent *extent;

	mutex_lock(&cache->lock);
	hetero_for_each_dirty(extent, &cache->placement.buffer, cursor, transfer->arrival.end)
		extent->cleaning = false;
	mutex_unlock(&cache->lock);
	hetero_transfer_free(transfer);
}

/* Returns 1 after some progress, 0 if there was nothing to do, or an error. */
static int destage_batch(struct hetero_cache *cache, bool all)
{
	struct hetero_transfer *batch[DESTAGE_BATCH];
	unsigned int count = pick_dirty(cache, all, batch), submitted, i;
	struct hetero_batch writes;
	bool progress = false;
	int r = 0, refusal = 0, error;

	hetero_batch_init(&writes);
	for (submitted = 0; submitted < count; submitted++) {
		refusal = hetero_store_reserve(batch[submitted]);
		if (refusal)
			break;
		hetero_store_submit(batch[submitted], &writes, false);
	}
	error = hetero_batch_wait(&writes);
	for (i = 0; i < count; i++) {
		r = i < submitted ? hetero_store_finish(batch[i], error) : refusal;
		if (r == -EIO)
			r = hetero_home_destage(batch[i]);
		progress |= !r;
		end_destage(batch[i]);
	}
	return progress ? 1 : r;
}

static int destage(struct hetero_cache *cache, bool all)
{
	unsigned int waits = 0;
	int r;

	mutex_lock(&cache->buffer.destage_lock);
	while ((r = destage_batch(cache, all))) {
		if (r > 0)
			waits = 0;
		else if (!hetero_cleaner_wait(cache, &waits))
			break;
	}
	mutex_unlock(&cache->buffer.destage_lock);
	return r;
}

int hetero_buffer_flush(struct hetero_cache *cache)
{
	bool dirty;
	int r;

	mutex_lock(&cache->lock);
	dirty = cache->placement.buffer.size[HETERO_QUEUE_DIRTY].extents;
	cache->buffer.flushers += dirty;
	mutex_unlock(&cache->lock);
	if (!dirty)
		return 0;

	r = destage(cache, true);
	mutex_lock(&cache->lock);
	cache->buffer.flushers--;
	mutex_unlock(&cache->lock);
	return r;
}

static void shed_work(struct work_struct *work)
{
	struct hetero_cache *cache = container_of(work, struct hetero_cache, buffer.shed_work);
	bool dirty;

	mutex_lock(&cache->lock);
	shed_clean(cache, 0);
	if (hetero_placement_has_departures(&cache->placement))
		hetero_buffer_poke(cache);
	dirty = hetero_placement_should_destage(&cache->placement, 0);
	mutex_unlock(&cache->lock);
	if (dirty)
		destage(cache, false);
}

static void flush_buffer_work(struct work_struct *work)
{
	hetero_buffer_flush(container_of(work, struct hetero_cache, buffer.flush_work));
}

void hetero_buffer_init(struct hetero_buffer *buffer)
{
	mutex_init(&buffer->destage_lock);
	INIT_WORK(&buffer->shed_work, shed_work);
	INIT_WORK(&buffer->flush_work, flush_buffer_work);
}

void hetero_buffer_empty(struct hetero_buffer *buffer)
{
	while (buffer->nr_slots)
		if (buffer->pages[--buffer->nr_slots])
			put_page(buffer->pages[buffer->nr_slots]);
	kvfree(buffer->pages);
	buffer->pages = NULL;
}
