// SPDX-License-Identifier: GPL-2.0
/* Collects cached sectors from the buffer and the SSDs into a transfer, and checks them. */
#include "cache.h"

static_assert(BITS_PER_TYPE(u32) >= HETERO_MAX_PARTS);

u64 hetero_gather_add(struct hetero_transfer *transfer, const struct hetero_extent *extent,
		      bool in_buffer, u64 start, u64 end)
{
	unsigned int room = HETERO_RUN_BLOCKS - transfer->nr_pages, first = transfer->nr_pages;
	u32 slot = hetero_extent_slot(extent, start);

	if (!room || transfer->nr_parts == HETERO_MAX_PARTS)
		return start;
	end = min(end, hetero_sector_of(hetero_block_of(start) + room));
	transfer->parts[transfer->nr_parts++] = (struct hetero_part){
		.start = start,
		.sectors = end - start,
		.slot = in_buffer ? HETERO_NO_SLOT : slot,
		.page = first,
		.dirty = extent->dirty,
	};
	hetero_transfer_extend(transfer, hetero_blocks_spanned(start, end));

	if (in_buffer) {
		hetero_buffer_lend(transfer, first, slot);
	} else if (!transfer->reads_ssd) {
		transfer->reads_ssd = true;
		transfer->epoch = hetero_reader_enter(transfer->cache);
	}
	return end;
}

static void submit(struct hetero_transfer *transfer, const struct hetero_part *part,
		   struct hetero_batch *batch)
{
	struct hetero_cache *cache = transfer->cache;

	hetero_batch_add(batch, &cache->ssd[hetero_slot_ssd(part->slot)].dev, REQ_OP_READ,
			 hetero_slot_sector(cache, part->slot),
			 hetero_sector_of(hetero_blocks_spanned(part->start, hetero_part_end(part))),
			 hetero_page_chain(transfer->pages + part->page, 0));
}

static bool block_is_sound(struct hetero_checksums *table, u32 slot, u32 crc)
{
	unsigned int copy;
	u32 expected;

	for (copy = 0; copy < HETERO_COPIES; copy++)
		if (!hetero_checksums_get(table, copy, slot, 1, &expected) && crc == expected)
			return true;
	return false;
}

static bool part_is_sound(struct hetero_transfer *transfer, const struct hetero_part *part)
{
	struct hetero_cache *cache = transfer->cache;
	struct hetero_checksums *table = &cache->ssd[hetero_slot_ssd(part->slot)].checksums;
	u32 blocks = hetero_blocks_spanned(part->start, hetero_part_end(part)), i;
	u32 slot = hetero_slot_number(part->slot), *expected = transfer->slots;
	bool known = !hetero_checksums_get(table, 0, slot, blocks, expected);

	for (i = 0; i < blocks; i++) {
		u64 block = hetero_block_of(part->start) + i;
		u32 crc = hetero_block_crc(block, page_address(transfer->pages[part->page + i].page));

		if ((known && crc == expected[i]) || block_is_sound(table, slot + i, crc))
			continue;
		hetero_warn(cache, "the %s copy of sector %llu fails its checksum",
			    part->dirty ? "only" : "cached", hetero_sector_of(block));
		mutex_lock(&cache->lock);
		cache->stats.checksum_errors++;
		mutex_unlock(&cache->lock);
		return false;
	}
	return true;
}

static bool part_is_readable(struct hetero_transfer *transfer, const struct hetero_part *part)
{
	struct hetero_batch batch;

	hetero_batch_init(&batch);
	submit(transfer, part, &batch);
	if (!hetero_batch_wait(&batch))
		return true;
	hetero_ssd_probe(transfer->cache, hetero_slot_ssd(part->slot));
	return false;
}

u32 hetero_gather_read(struct hetero_transfer *transfer)
{
	const struct hetero_part *parts = transfer->parts;
	struct hetero_batch batch;
	unsigned int i;
	u32 bad = 0;
	bool failed;

	if (!transfer->reads_ssd)
		return 0;
	hetero_transfer_get_pages(transfer);
	hetero_batch_init(&batch);
	for (i = 0; i < transfer->nr_parts; i++)
		if (parts[i].slot != HETERO_NO_SLOT)
			submit(transfer, &parts[i], &batch);
	failed = hetero_batch_wait(&batch);

	for (i = 0; i < transfer->nr_parts; i++)
		if (parts[i].slot != HETERO_NO_SLOT &&
		    ((failed && !part_is_readable(transfer, &parts[i])) ||
		     !part_is_sound(transfer, &parts[i])))
			bad |= BIT(i);
	hetero_reader_leave(transfer->cache, transfer->epoch);
	return bad;
}
