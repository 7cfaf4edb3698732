// SPDX-License-Identifier: GPL-2.0
/* Writes a transfer's arrival to an SSD, maps it, and journals what the placement changes. */
#include "../policy/tier.h"
#include "cache.h"
#include "trace.h"

static void record_mapped(struct hetero_placement *placement, const struct hetero_extent *extent,
			  const struct hetero_arrival *arrival)
{
	struct hetero_cache *cache = hetero_cache_of(placement);
	const struct hetero_transfer *transfer = cache->mapping;
	struct hetero_journal *journal = &cache->journal;
	u64 start = hetero_extent_start(extent), end = hetero_extent_end(extent);

	hetero_journal_append(cache, &(struct hetero_record){
		.type = HETERO_RECORD_MAP,
		.start = start,
		.end = end,
		.slot = extent->slot,
		.dirty = extent->dirty,
		.crcs = transfer->crcs + (hetero_block_of(start) - hetero_block_of(arrival->start)),
	});
	if (transfer->unflushed)
		cache->ssd[hetero_slot_ssd(extent->slot)].unflushed = true;
	if (extent->dirty)
		journal->dirty_seq = hetero_journal_end(journal);
	else	/* It may have come from the HDD's volatile cache. */
		journal->hdd_write = hetero_hdd_unflushed(&cache->hdd, false);
	trace_hetero_admit(cache->ti, start, end);
}

static void record_dropped(struct hetero_placement *placement, const struct hetero_extent *extent,
			   bool evicted)
{
	struct hetero_cache *cache = hetero_cache_of(placement);
	u64 start = hetero_extent_start(extent), end = hetero_extent_end(extent);

	hetero_journal_append(cache, &(struct hetero_record){
		.type = HETERO_RECORD_DROP,
		.start = start,
		.end = end,
	});
	if (extent->dirty)
		cache->journal.dirty_seq = hetero_journal_end(&cache->journal);
	if (evicted)
		trace_hetero_evict(cache->ti, start, end);
}

const struct hetero_observer hetero_cache_observer = {
	.mapped = record_mapped,
	.dropped = record_dropped,
	.buffer_freed = hetero_buffer_freed,
};

/* Drops the clean data from @start to @end, and the dirty too if @dirty.  Only that can fail. */
int hetero_drop(struct hetero_cache *cache, u64 start, u64 end, bool dirty)
{
	unsigned int waits = 0;
	int r;

	do {
		hetero_journal_lock(cache);
		r = hetero_placement_drop(&cache->placement, &start, end, dirty);
		hetero_journal_unlock(cache);
	} while (r == -EAGAIN || (r == -ENOMEM && hetero_cleaner_wait(cache, &waits)));
	return r;
}

/* Takes the arrival's slots.  The caller must hold no pages of a reserve. */
int hetero_store_reserve(struct hetero_transfer *transfer)
{
	struct hetero_cache *cache = transfer->cache;

	for (;;) {
		int r = -EIO;

		hetero_journal_lock(cache);
		if (hetero_can_store(cache))
			r = hetero_placement_reserve(&cache->placement, &transfer->arrival,
						     transfer->slots);
		if (!r)
			hetero_hot_forget(&cache->hot, transfer->slots,
					  hetero_arrival_blocks(&transfer->arrival));
		hetero_journal_unlock(cache);
		if (r != -EAGAIN)
			return r;
		r = hetero_limbo_wait(cache);
		if (r)
			return r;
	}
}

void hetero_store_submit(struct hetero_transfer *transfer, struct hetero_batch *batch, bool fua)
{
	struct page_list *pages = hetero_transfer_pages(transfer, transfer->arrival.start);
	struct hetero_cache *cache = transfer->cache;
	struct hetero_flash *ssd = &cache->ssd[hetero_slot_ssd(transfer->slots[0])];
	u64 first = hetero_block_of(transfer->arrival.start);
	u32 blocks = hetero_arrival_blocks(&transfer->arrival), i, run;

	transfer->unflushed = !fua;
	for (i = 0; i < blocks; i += run) {
		run = hetero_slot_run(transfer->slots + i, blocks - i);
		hetero_checksums_prefetch(&ssd->checksums, hetero_slot_number(transfer->slots[i]), run);
		hetero_batch_add(batch, &ssd->dev, REQ_OP_WRITE | REQ_SYNC | (fua ? REQ_FUA : 0),
				 hetero_slot_sector(cache, transfer->slots[i]), hetero_sector_of(run),
				 hetero_page_chain(pages + i, 0));
	}
	/* The pages are ours, so this can run while the SSD works. */
	for (i = 0; i < blocks; i++)
		transfer->crcs[i] = cpu_to_le32(hetero_block_crc(first + i,
								 page_address(pages[i].page)));
}

static int set_checksums(struct hetero_transfer *transfer, struct hetero_checksums *table)
{
	u32 blocks = hetero_arrival_blocks(&transfer->arrival), i, run;
	int r = 0;

	for (i = 0; !r && i < blocks; i += run) {
		run = hetero_slot_run(transfer->slots + i, blocks - i);
		r = hetero_checksums_set(table, hetero_slot_number(transfer->slots[i]), run,
					 transfer->crcs + i);
	}
	return r;
}

/* Maps the arrival if its write ended without @error, and gives its slots back otherwise. */
int hetero_store_finish(struct hetero_transfer *transfer, int error)
{
	const struct hetero_arrival *arrival = &transfer->arrival;
	enum hetero_ssd ssd = hetero_slot_ssd(transfer->slots[0]);
	struct hetero_cache *cache = transfer->cache;
	int r = error ?: set_checksums(transfer, &cache->ssd[ssd].checksums);

	if (r)
		hetero_ssd_probe(cache, ssd);

	hetero_journal_lock(cache);
	if (!hetero_can_store(cache))
		r = -EIO;
	if (r || (!arrival->dirty && transfer->claim.spoiled)) {
		hetero_placement_unreserve(&cache->placement, arrival, transfer->slots);
	} else {
		cache->mapping = transfer;
		r = hetero_placement_store(&cache->placement, arrival, transfer->slots);
		cache->stats.ssd_written_sectors += hetero_sector_of(hetero_arrival_blocks(arrival));
	}
	if (arrival->dirty)
		hetero_cleaner_note_dirty(cache);
	hetero_journal_unlock(cache);
	return r;
}

/* Caches clean data if it can, then ends the transfer and its claim. */
static void fill_work(struct work_struct *work)
{
	struct hetero_transfer *transfer = container_of(work, struct hetero_transfer, work);
	struct hetero_cache *cache = transfer->cache;
	struct hetero_batch batch;

	if (!hetero_store_reserve(transfer)) {
		hetero_batch_init(&batch);
		hetero_store_submit(transfer, &batch, false);
		hetero_store_finish(transfer, hetero_batch_wait(&batch));
	}
	mutex_lock(&cache->lock);
	hetero_unclaim(cache, &transfer->claim);
	mutex_unlock(&cache->lock);
	hetero_transfer_free(transfer);
}

/* Under the lock: takes over an optional transfer of clean data, with its claim. */
void hetero_fill_later(struct hetero_transfer *transfer)
{
	struct hetero_cache *cache = transfer->cache;

	if (transfer->claim.spoiled || transfer->arrival.place < HETERO_ON_SSD) {
		hetero_unclaim(cache, &transfer->claim);
		hetero_transfer_free(transfer);
		return;
	}
	INIT_WORK(&transfer->work, fill_work);
	queue_work(cache->start_wq, &transfer->work);
}
