// SPDX-License-Identifier: GPL-2.0
/*
 * A cache's journal, replayed as the module does and judged by a plain reading of format.md; then
 * the tool's dump and check of the same SSD.
 *
 * The input: struct start, and for each journal block a struct head and its records.
 */
#include "disks.h"
#include "offline/cache.h"
#include "policy/placement.h"

#define SSD		0
#define HDD		1
#define HDD_BLOCKS	4096

struct start {
	__le16 tail_seq;
	u8 checksums_after, forget_after[HETERO_SSDS];
	u8 memory;		/* that the index may take, in units of 16 KiB */
	u8 with_tool;
};

struct head {
	u8 after_tail;		/* its place */
	u8 copies;		/* bits 0 and 1: written; 2 and 3: unreadable */
	u8 commit_after_tail, generation, flags;
	u8 words;		/* of records, 8 bytes each */
};

static struct hetero_layout layout;

static void take_block(struct input *input)
{
	struct hetero_journal_block block;
	struct head head;
	unsigned int copy;
	u64 seq;

	take(input, &head, sizeof(head));
	seq = layout.tail_seq + head.after_tail;
	hetero_journal_open(&block, fuzz_uuid, head.generation, seq);
	block.bytes = cpu_to_le16(head.words * 8);
	take(input, block.records, head.words * 8);
	hetero_journal_seal(&block, layout.tail_seq + head.commit_after_tail, head.flags);
	for (copy = 0; copy < HETERO_COPIES; copy++) {
		u64 place = hetero_journal_place(&layout, copy, seq);

		if (head.copies & BIT(copy))
			memcpy(disks_block(SSD, place), &block, sizeof(block));
		if (head.copies & BIT(HETERO_COPIES + copy))
			disks_spoil(SSD, place);
	}
}

static bool take_ssd(struct input *input, const struct start *start)
{
	struct hetero_super super;
	enum hetero_ssd ssd;

	disks_reset(HETERO_MIN_SSD_BLOCKS);
	disks_resize(HDD, HDD_BLOCKS);
	hetero_layout_plan(&layout, HETERO_MAIN_SSD, HETERO_MIN_SSD_BLOCKS, 0);
	layout.tail_seq = le16_to_cpu(start->tail_seq);
	layout.checksums_seq = layout.tail_seq + start->checksums_after;
	for (ssd = 0; ssd < HETERO_SSDS; ssd++)
		layout.forget_seq[ssd] = layout.tail_seq + start->forget_after[ssd];
	hetero_super_init(&super, HETERO_KIND_CACHE, fuzz_uuid);
	hetero_layout_encode(&layout, &super);
	disks_put_super(SSD, &super);
	while (input->left)
		take_block(input);
	return !hetero_layout_decode(&layout, &super, HETERO_MIN_SSD_BLOCKS);
}

static const struct hetero_journal_block *read_block(struct hetero_replay *replay, unsigned int copy,
						     u64 seq)
{
	return disks_peek(SSD, hetero_journal_place(&layout, copy, seq));
}

struct entry {
	u64 seq;
	struct hetero_record record;
};

struct history {
	size_t count;
	struct entry entry[1024];
};

/* Replay passes over what is restated after a whole sweep, which in a true journal is no news. */
static void list_records(struct hetero_replay *replay, struct history *history)
{
	unsigned int bad, unreadable;
	bool begun = false, whole = false;
	u64 seq, generation = 0;

	for (seq = layout.tail_seq; seq < replay->head_seq; seq++) {
		const struct hetero_journal_block *block =
			hetero_replay_block(replay, generation, seq, &bad, &unreadable);
		struct hetero_record record;
		u32 offset = 0;

		generation = le64_to_cpu(block->generation);
		while (hetero_journal_next(block, &offset, &record) > 0) {
			assert(history->count < ARRAY_SIZE(history->entry));
			if (!whole || record.type != HETERO_RECORD_RESTATE)
				history->entry[history->count++] = (struct entry){ seq, record };
			begun |= record.type == HETERO_RECORD_SWEEP_BEGIN;
			whole |= begun && record.type == HETERO_RECORD_SWEEP_END;
			if (whole)
				hetero_journal_skip_restates(block, &offset);
		}
	}
}

static void check_sector(const struct hetero_index *index, const struct history *history, u64 sector)
{
	const struct hetero_extent *extent = hetero_index_first(index, sector, sector + 1);
	const struct entry *entry;
	u32 slot = HETERO_NO_SLOT;
	bool dirty = false;

	for (entry = history->entry; entry < history->entry + history->count; entry++) {
		const struct hetero_record *record = &entry->record;

		if (record->type > HETERO_RECORD_CLEAN || sector < record->start ||
		    sector >= record->end || (record->type == HETERO_RECORD_CLEAN && !dirty))
			continue;
		dirty = record->type <= HETERO_RECORD_RESTATE && record->dirty;
		if (record->type <= HETERO_RECORD_RESTATE)
			slot = record->slot + hetero_block_of(sector) - hetero_block_of(record->start);
		if (record->type == HETERO_RECORD_DROP ||
		    (!dirty && entry->seq < layout.forget_seq[hetero_slot_ssd(record->type ==
							HETERO_RECORD_CLEAN ? slot : record->slot)]))
			slot = HETERO_NO_SLOT;
	}
	assert(slot == (extent ? hetero_extent_slot(extent, sector) : HETERO_NO_SLOT));
	assert(dirty == (extent && extent->dirty));
	assert(dirty == !!hetero_index_first_dirty(index, sector, sector + 1));
}

/* The mapping can change only at the edge of a record. */
static void check_index(struct hetero_replay *replay)
{
	static struct history history;
	const struct entry *entry;

	history.count = 0;
	list_records(replay, &history);
	for (entry = history.entry; entry < history.entry + history.count; entry++) {
		check_sector(replay->index, &history, entry->record.start);
		check_sector(replay->index, &history, entry->record.end);
	}
}

static bool replay_as_module(const struct start *start)
{
	static struct hetero_placement placement;
	static struct hetero_print prints[HETERO_PRINTS];
	static const struct hetero_observer observer;
	const struct hetero_placement_config config = {
		.hdd_sectors = hetero_sector_of(HDD_BLOCKS),
		.slots = { layout.slots, layout.slots },
		.max_extents = layout.max_extents,
		.memory_bytes = start->memory << 14,
		.policy = &hetero_policy_lru,
		.tuning = &hetero_default_tuning,
		.observer = &observer,
	};
	struct hetero_replay replay = {
		.layout = &layout,
		.uuid = fuzz_uuid,
		.clean_ssd_slots = layout.slots,
		.index = &placement.index,
		.pins = &placement.pins,
		.prints = prints,
		.read = read_block,
	};
	size_t allocations = live_allocations();
	int r = hetero_placement_init(&placement, &config) ?: hetero_replay_run(&replay);
	u32 swept = 0;

	if (!r) {
		check_index(&replay);
		r = hetero_placement_take_mapped_slots(&placement, replay.sweep.cursor, &swept);
	}
	assert(placement.budget.used <= config.memory_bytes);
	hetero_placement_exit(&placement);
	assert(live_allocations() == allocations);
	return !r;
}

static void inspect_as_tool(void)
{
	struct disk *ssd = disk_open("0", 0);
	struct cache *cache;

	disk_read_super(ssd);
	cache = cache_open(ssd, NULL, false);
	cache_dump(cache, true);
	cache_check(cache, disk_open("1", 0));
}

bool fuzz(struct input *input)
{
	struct start start;
	bool accepted;

	take(input, &start, sizeof(start));
	if (!take_ssd(input, &start))
		return false;
	accepted = replay_as_module(&start);
	if (start.with_tool == 1)
		inspect_as_tool();
	return accepted;
}

static void put_block(u8 number, const struct hetero_record *records, unsigned int count)
{
	struct hetero_journal_block block;

	hetero_journal_open(&block, fuzz_uuid, 0, 0);
	while (count--)
		hetero_journal_add(&block, records++);
	put(&(struct head){ number, 3, number, 1, 0, le16_to_cpu(block.bytes) / 8 },
	    sizeof(struct head));
	put(block.records, le16_to_cpu(block.bytes));
}

void make_seeds(void)
{
	static const __le32 crcs[8];
	const struct hetero_record records[] = {
		{ HETERO_RECORD_SWEEP_BEGIN },
		{ HETERO_RECORD_RESTATE, 100, 200, .slot = 20, .dirty = true },
		{ HETERO_RECORD_RESTATE, 200, 232, .slot = hetero_slot(HETERO_CLEAN_SSD, 5) },
		{ HETERO_RECORD_PRINT, 0, 8, .print = 3, .known = true },
		{ HETERO_RECORD_PIN, 64, 256 },
		{ HETERO_RECORD_SWEEP_END },
		{ HETERO_RECORD_MAP, 3, 40, .slot = 1, .dirty = true, .crcs = crcs },
		{ HETERO_RECORD_MAP, 120, 136, .slot = 50, .crcs = crcs },
		{ HETERO_RECORD_CLEAN, 8, 110 },
		{ HETERO_RECORD_DROP, 150, 210 },
		{ HETERO_RECORD_UNPIN, 80, 96 },
	};
	u8 variant;

	for (variant = 0; variant < 4; variant++) {
		put(&(struct start){ cpu_to_le16(85 * variant), 1, { variant / 2 }, U8_MAX,
				     variant == 3 }, sizeof(struct start));
		put_block(0, records, 6);
		put_block(1, records + 6, 2);
		put_block(2, records + 8, 3);
		end_seed();
	}
}
