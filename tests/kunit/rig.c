// SPDX-License-Identifier: GPL-2.0
/* Drives a placement, and moves the data as it says. */
#include "rig.h"

static struct rig *rig_of(struct hetero_placement *placement)
{
	return container_of(placement, struct rig, placement);
}

static struct rig_slot *slot_at(struct rig *rig, u32 slot)
{
	KUNIT_ASSERT_LT(rig->test, hetero_slot_number(slot),
			rig->placement.space[hetero_slot_ssd(slot)].slots);
	return &rig->slots[hetero_slot_ssd(slot)][hetero_slot_number(slot)];
}

static void journal(struct rig *rig, const struct hetero_extent *extent, bool mapped)
{
	u64 sector;

	for (sector = extent->sector; sector < hetero_extent_end(extent); sector++) {
		u32 *slot = &rig->journal[sector];

		if (*slot != HETERO_NO_SLOT) {
			slot_at(rig, *slot)->sectors--;
			slot_at(rig, *slot)->free_after = rig->commits + 1;
		}
		*slot = mapped ? hetero_extent_slot(extent, sector) : HETERO_NO_SLOT;
		if (mapped)
			slot_at(rig, *slot)->sectors++;
	}
}

static void mapped(struct hetero_placement *placement, const struct hetero_extent *extent,
		   const struct hetero_arrival *arrival)
{
	journal(rig_of(placement), extent, true);
}

static void dropped(struct hetero_placement *placement, const struct hetero_extent *extent,
		    bool evicted)
{
	struct rig *rig = rig_of(placement);

	KUNIT_ASSERT_FALSE(rig->test, evicted && extent->dirty);
	rig->evictions += evicted;
	journal(rig, extent, false);
}

static void buffer_freed(struct hetero_placement *placement, u32 slot, u32 count)
{
	struct rig *rig = rig_of(placement);

	for (; count; count--, slot++) {
		KUNIT_ASSERT_TRUE(rig->test, test_bit(slot, rig->has_page));
		__clear_bit(slot, rig->has_page);
	}
}

static const struct hetero_observer observer = { mapped, dropped, buffer_freed };

static void destroy(void *data)
{
	struct rig *rig = data;

	hetero_placement_exit(&rig->placement);
}

struct rig *rig_create(struct kunit *test, struct hetero_placement_config config)
{
	struct rig *rig = test_alloc(test, sizeof(*rig));
	unsigned int ssd;
	size_t size;

	config.hdd_sectors = config.hdd_sectors ?: 16384;
	config.slots[HETERO_MAIN_SSD] = config.slots[HETERO_MAIN_SSD] ?: 1024;
	config.max_extents = config.max_extents ?: 4096;
	config.memory_bytes = config.memory_bytes ?: 1 << 20;
	config.tuning = config.tuning ?: &hetero_default_tuning;
	config.observer = &observer;

	size = config.hdd_sectors * sizeof(u32);
	rig->test = test;
	rig->truth = test_alloc(test, size);
	rig->hdd = test_alloc(test, size);
	rig->journal = memset(test_alloc(test, size), 0xff, size);
	rig->pages = test_alloc(test, RIG_BUFFER_SLOTS * sizeof(*rig->pages));
	for (ssd = 0; ssd < HETERO_SSDS; ssd++)
		rig->slots[ssd] = test_alloc(test, (config.slots[ssd] + 1) * sizeof(struct rig_slot));
	for (; rig->writes < config.hdd_sectors; rig->writes++)
		rig->truth[rig->writes] = rig->writes;
	memcpy(rig->hdd, rig->truth, size);

	KUNIT_ASSERT_EQ(test, kunit_add_action_or_reset(test, destroy, rig), 0);
	KUNIT_ASSERT_EQ(test, hetero_placement_init(&rig->placement, &config), 0);
	return rig;
}

static u32 content(struct rig *rig, const struct hetero_piece *piece, u64 sector)
{
	u32 slot, offset = sector % HETERO_BLOCK_SECTORS;

	if (!piece->extent)
		return rig->hdd[sector];
	slot = hetero_extent_slot(piece->extent, sector);
	return piece->place == HETERO_IN_BUFFER ? rig->pages[slot][offset] :
						  slot_at(rig, slot)->data[offset];
}

static void verify(struct rig *rig, u64 sector, u64 end)
{
	while (sector < end) {
		struct hetero_piece piece = hetero_placement_find(&rig->placement, sector, end);

		for (; sector < piece.end; sector++)
			KUNIT_ASSERT_EQ_MSG(rig->test, content(rig, &piece, sector),
					    rig->truth[sector], "sector %llu in place %d", sector,
					    piece.place);
	}
}

void rig_commit(struct rig *rig)
{
	unsigned int ssd;

	for (ssd = 0; ssd < HETERO_SSDS; ssd++) {
		hetero_space_close_limbo(&rig->placement.space[ssd]);
		hetero_space_release_limbo(&rig->placement.space[ssd]);
	}
	rig->commits++;
}

void rig_clean(struct rig *rig, u64 start, u64 end)
{
	struct hetero_piece piece = { .place = HETERO_ON_SSD };
	u64 sector;

	hetero_for_each_dirty(piece.extent, &rig->placement.index, start, end) {
		for (sector = piece.extent->sector; sector < start; sector++)
			rig->hdd[sector] = content(rig, &piece, sector);
		hetero_index_set_clean(&rig->placement.index, piece.extent);
	}
}

/* Clean data comes from the HDD, even where the cache has something newer. */
static void fill(struct rig *rig, const struct hetero_arrival *arrival, u32 block, u32 *data)
{
	u64 sector = hetero_sector_of(hetero_block_of(arrival->start) + block);
	const u32 *source = arrival->dirty ? rig->truth : rig->hdd;
	unsigned int i;

	for (i = 0; i < HETERO_BLOCK_SECTORS; i++, sector++)
		data[i] = sector >= arrival->start && sector < arrival->end ? source[sector] : U32_MAX;
}

static u32 blocks_of(const struct hetero_arrival *arrival)
{
	return hetero_blocks_spanned(arrival->start, arrival->end);
}

static bool take_off(struct rig *rig, struct rig_flight *flight)
{
	const struct hetero_arrival *arrival = &flight->arrival;
	u32 block, tries = 0;
	int r;

	KUNIT_ASSERT_LE(rig->test, blocks_of(arrival), HETERO_RUN_BLOCKS);
	while ((r = hetero_placement_reserve(&rig->placement, arrival, flight->slots)) == -EAGAIN) {
		KUNIT_ASSERT_LT_MSG(rig->test, tries++, 100, "commits bring no room");
		rig_commit(rig);
	}
	for (block = 0; !r && block < blocks_of(arrival); block++) {
		struct rig_slot *slot = slot_at(rig, flight->slots[block]);

		KUNIT_ASSERT_EQ(rig->test, slot->sectors, 0);
		KUNIT_ASSERT_LE(rig->test, slot->free_after, rig->commits);
		fill(rig, arrival, block, slot->data);
	}
	return !r;
}

static bool store(struct rig *rig, const struct hetero_arrival *arrival)
{
	struct rig_flight flight = { .arrival = *arrival };

	return take_off(rig, &flight) &&
	       !hetero_placement_store(&rig->placement, arrival, flight.slots);
}

bool rig_begin_destage(struct rig *rig, bool all, struct rig_flight *flight)
{
	if (!hetero_placement_next_destage(&rig->placement, all, NULL, 0, &flight->arrival))
		return false;
	if (take_off(rig, flight))
		return true;
	rig_clean(rig, 0, U64_MAX);
	return take_off(rig, flight);
}

void rig_end_destage(struct rig *rig, const struct rig_flight *flight)
{
	if (hetero_placement_store(&rig->placement, &flight->arrival, flight->slots))
		rig_clean(rig, 0, U64_MAX);
}

static void destage(struct rig *rig, bool all)
{
	struct rig_flight flight;
	u32 steps = 0;

	while (rig_begin_destage(rig, all, &flight)) {
		KUNIT_ASSERT_LT_MSG(rig->test, steps++, RIG_BUFFER_SLOTS, "the buffer never empties");
		rig_end_destage(rig, &flight);
	}
}

void rig_flush(struct rig *rig)
{
	destage(rig, true);
	KUNIT_ASSERT_EQ(rig->test, rig->placement.buffer.size[HETERO_QUEUE_DIRTY].extents, 0);
	rig_commit(rig);
}

static void make_room_in_buffer(struct rig *rig, u32 blocks)
{
	struct hetero_arrival arrival;
	struct hetero_extent *extent;

	destage(rig, false);
	while ((extent = hetero_placement_next_departure(&rig->placement, blocks, &arrival))) {
		hetero_placement_unbuffer(&rig->placement, extent);
		if (arrival.place != HETERO_ON_HDD)
			store(rig, &arrival);
	}
}

static bool buffer(struct rig *rig, const struct hetero_arrival *arrival)
{
	u32 slots[HETERO_RUN_BLOCKS], block;

	KUNIT_ASSERT_LE(rig->test, blocks_of(arrival), HETERO_RUN_BLOCKS);
	if (!hetero_placement_buffer(&rig->placement, arrival, slots))
		return false;
	for (block = 0; block < blocks_of(arrival); block++) {
		if (slots[block] == HETERO_NO_SLOT)
			continue;
		KUNIT_ASSERT_LT(rig->test, slots[block], RIG_BUFFER_SLOTS);
		KUNIT_ASSERT_FALSE(rig->test, test_bit(slots[block], rig->has_page));
		__set_bit(slots[block], rig->has_page);
		fill(rig, arrival, block, rig->pages[slots[block]]);
	}
	return true;
}

static void change(struct rig *rig, u64 sector, u64 end)
{
	for (; sector < end; sector++)
		rig->truth[sector] = rig->writes++;
}

void rig_write_around(struct rig *rig, u64 start, u64 end)
{
	u64 cursor = start;
	u32 tries = 0;
	int r;

	while ((r = hetero_placement_drop(&rig->placement, &cursor, end, true))) {
		KUNIT_ASSERT_LT_MSG(rig->test, tries++, 100, "a drop never ends");
		if (r == -ENOMEM) {
			rig_flush(rig);
			rig_clean(rig, 0, U64_MAX);
		}
	}
	change(rig, start, end);
	memcpy(rig->hdd + start, rig->truth + start, (end - start) * sizeof(u32));
}

void rig_land(struct rig *rig, const struct hetero_arrival *arrival)
{
	bool for_buffer = arrival->place == HETERO_IN_BUFFER;

	if (for_buffer)
		make_room_in_buffer(rig, blocks_of(arrival));
	if (arrival->dirty)
		change(rig, arrival->start, arrival->end);
	if (for_buffer && (buffer(rig, arrival) || !arrival->dirty))
		return;
	if (!store(rig, arrival) && arrival->dirty)
		rig_write_around(rig, arrival->start, arrival->end);
}

static struct hetero_verdict ask(struct rig *rig, struct hetero_request *request)
{
	struct hetero_verdict verdict;
	u64 end = request->end;

	hetero_placement_survey(&rig->placement, request);
	verdict = hetero_placement_access(&rig->placement, request);
	KUNIT_ASSERT_TRUE(rig->test, request->end > request->start && request->end <= end);
	return verdict;
}

void rig_read(struct rig *rig, u64 start, u64 end)
{
	while (start < end) {
		struct hetero_request request = { .start = start, .end = end };
		struct hetero_verdict verdict = ask(rig, &request);
		struct hetero_arrival arrivals[3];
		unsigned int i, count;

		verify(rig, start, request.end);
		count = hetero_verdict_arrivals(&verdict, start, request.end, arrivals);
		for (i = 0; i < count; i++)
			rig_land(rig, &arrivals[i]);
		make_room_in_buffer(rig, 0);
		start = request.end;
	}
}

void rig_write(struct rig *rig, u64 start, u64 end)
{
	while (start < end) {
		struct hetero_request request = { .start = start, .end = end, .write = true };
		struct hetero_verdict verdict = ask(rig, &request);
		struct hetero_arrival arrival = hetero_verdict_write(&verdict, true);

		if (verdict.keep == HETERO_ON_HDD)
			rig_write_around(rig, start, request.end);
		else
			rig_land(rig, &arrival);
		make_room_in_buffer(rig, 0);
		start = request.end;
	}
}

/* The journal maps just what the index holds, and clean data equals the HDD's. */
static void check_index(struct rig *rig)
{
	struct hetero_piece piece = { .place = HETERO_ON_SSD };
	u64 cursor = 0, sector, indexed = 0, journalled = 0;

	hetero_for_each_extent(piece.extent, &rig->placement.index, cursor, U64_MAX) {
		for (sector = piece.extent->sector; sector < cursor; sector++, indexed++) {
			KUNIT_ASSERT_EQ(rig->test, rig->journal[sector],
					hetero_extent_slot(piece.extent, sector));
			KUNIT_ASSERT_TRUE(rig->test, piece.extent->dirty ||
					  content(rig, &piece, sector) == rig->hdd[sector]);
		}
	}
	for (sector = 0; sector < rig->placement.hdd_sectors; sector++)
		journalled += rig->journal[sector] != HETERO_NO_SLOT;
	KUNIT_ASSERT_EQ(rig->test, journalled, indexed);
}

static void check_buffer(struct rig *rig)
{
	struct hetero_placement *placement = &rig->placement;
	DECLARE_BITMAP(used, RIG_BUFFER_SLOTS) = {};
	struct hetero_extent *extent;
	u64 cursor = 0;

	hetero_for_each_extent(extent, &placement->buffer, cursor, U64_MAX) {
		bitmap_set(used, extent->slot, hetero_extent_blocks(extent));
		KUNIT_ASSERT_TRUE(rig->test, extent->dirty ||
				  !hetero_index_first(&placement->index, extent->sector, cursor));
	}
	KUNIT_ASSERT_MEMEQ(rig->test, used, rig->has_page, sizeof(used));
	KUNIT_ASSERT_EQ(rig->test, hetero_space_used(&placement->buffer_space),
			bitmap_weight(used, RIG_BUFFER_SLOTS));
}

void rig_check(struct rig *rig)
{
	struct hetero_placement *placement = &rig->placement;
	u32 ssd, slot, used;

	verify(rig, 0, placement->hdd_sectors);
	check_index(rig);
	check_buffer(rig);
	for (ssd = 0; ssd < HETERO_SSDS; ssd++) {
		for (slot = 0, used = 0; slot < placement->space[ssd].slots; slot++)
			used += rig->slots[ssd][slot].sectors > 0;
		KUNIT_ASSERT_EQ(rig->test, hetero_space_used(&placement->space[ssd]), used);
	}
	KUNIT_ASSERT_LE(rig->test, placement->budget.used, placement->budget.limit);
}
