// SPDX-License-Identifier: GPL-2.0
/*
 * Every record states what was true when it was appended, and a block is written
 * only after the data it names is durable.  So replay applies the records in
 * order, reads no data, and any prefix of the journal gives a sound cache.
 */
#include "replay.h"

/* Replay cuts ranges in other steps than the target did, and so needs a few more extents. */
#define EXTRA_EXTENTS	8
/* No commit is longer than a unit, so a later one must begin within two. */
#define LOOK_AHEAD	(2 * HETERO_JOURNAL_UNIT)
#define ALL_COPIES	((1U << HETERO_COPIES) - 1)

const struct hetero_journal_block *hetero_replay_block(struct hetero_replay *replay, u64 generation,
						       u64 seq, unsigned int *bad,
						       unsigned int *unreadable)
{
	const struct hetero_journal_block *best = NULL;
	unsigned int copy;

	*bad = ALL_COPIES;
	*unreadable = 0;
	for (copy = 0; copy < HETERO_COPIES; copy++) {
		const struct hetero_journal_block *block = replay->read(replay, copy, seq);

		if (!block) {
			*unreadable |= 1U << copy;
		} else if (best && !memcmp(best, block, sizeof(*block))) {
			*bad &= ~(1U << copy);
		} else if (hetero_journal_is_valid(block, replay->uuid, generation, seq)) {
			best = block;
			generation = le64_to_cpu(block->generation) + 1;
			*bad = ALL_COPIES & ~(1U << copy);
		}
	}
	return best;
}

static bool is_forgotten(const struct hetero_replay *replay, enum hetero_ssd ssd)
{
	return replay->head_seq < replay->layout->forget_seq[ssd];
}

static void drop(struct hetero_index *index, u64 start, u64 end)
{
	struct hetero_extent *extent;
	u64 cursor = start;

	hetero_for_each_extent(extent, index, cursor, end)
		hetero_index_remove(index, hetero_index_isolate(index, extent, start, end));
}

static void clean(struct hetero_replay *replay, u64 start, u64 end)
{
	struct hetero_extent *extent;
	u64 cursor = start;

	hetero_for_each_dirty(extent, replay->index, cursor, end) {
		extent = hetero_index_isolate(replay->index, extent, start, end);
		if (is_forgotten(replay, HETERO_MAIN_SSD))
			hetero_index_remove(replay->index, extent);
		else
			hetero_index_set_clean(replay->index, extent);
	}
}

static __always_inline int map(struct hetero_replay *replay, const struct hetero_record *record)
{
	enum hetero_ssd ssd = hetero_slot_ssd(record->slot);
	u32 slots = ssd == HETERO_MAIN_SSD ? replay->layout->slots : replay->clean_ssd_slots;
	const struct hetero_extent model = {
		.sector = record->start,
		.sectors = record->end - record->start,
		.slot = record->slot,
		.dirty = record->dirty,
	};

	replay->mapped++;
	if (!record->dirty && is_forgotten(replay, ssd)) {
		hetero_index_settle(replay->index);
		drop(replay->index, record->start, record->end);
		return 0;
	}
	if (hetero_slot_number(record->slot) + hetero_blocks_spanned(record->start, record->end) > slots)
		return -EUCLEAN;
	if (record->type == HETERO_RECORD_MAP) {
		drop(replay->index, record->start, record->end);
		hetero_index_insert(replay->index, &model);
		return 0;
	}
	while (!hetero_index_append(replay->index, &model))
		drop(replay->index, record->start, record->end);
	return 0;
}

static int apply(struct hetero_replay *replay, const struct hetero_record *record)
{
	struct hetero_sweep *sweep = &replay->sweep;

	if (record->type == HETERO_RECORD_RESTATE) {
		sweep->cursor = record->end;
		/* After one whole sweep, the changes alone keep the index true. */
		if (replay->whole)
			return 0;
	} else {
		hetero_index_settle(replay->index);
		hetero_sweep_count(sweep, record);
	}
	if (!hetero_index_reserve(replay->index, 3))
		return -ENOMEM;

	switch (record->type) {
	case HETERO_RECORD_RESTATE:
	case HETERO_RECORD_MAP:
		return map(replay, record);
	case HETERO_RECORD_DROP:
		drop(replay->index, record->start, record->end);
		break;
	case HETERO_RECORD_CLEAN:
		clean(replay, record->start, record->end);
		break;
	/* A pin that does not fit yet comes again when the sweep restates them all. */
	case HETERO_RECORD_PIN:
		hetero_pins_add(replay->pins, record->start, record->end);
		break;
	case HETERO_RECORD_UNPIN:
		hetero_pins_remove(replay->pins, record->start, record->end);
		break;
	case HETERO_RECORD_PRINT:
		replay->prints[record->print] =
			(struct hetero_print){ record->start, record->hash, record->known };
		break;
	case HETERO_RECORD_SWEEP_BEGIN:
		sweep->running = true;
		sweep->seq = replay->head_seq;
		sweep->cursor = 0;
		break;
	case HETERO_RECORD_SWEEP_END:
		if (sweep->running)
			sweep->whole_seq = sweep->seq;
		replay->whole |= sweep->running;
		sweep->running = false;
		break;
	}
	return 0;
}

static int apply_block(struct hetero_replay *replay, const struct hetero_journal_block *block)
{
	struct hetero_record record;
	u32 offset = 0;
	int r;

	while ((r = hetero_journal_next(block, &offset, &record)) > 0) {
		r = apply(replay, &record);
		if (r)
			return r;
		if (replay->whole)
			hetero_journal_skip_restates(block, &offset);
	}
	replay->generation = le64_to_cpu(block->generation);
	replay->hdd_unflushed = le16_to_cpu(block->flags) & HETERO_JOURNAL_HDD_UNFLUSHED;
	return r;
}

/* Tells the journal's end from a block that was durable once and has lost both copies. */
static bool head_was_durable(struct hetero_replay *replay)
{
	unsigned int bad, unreadable;
	u64 seq;

	for (seq = replay->head_seq + 1; seq <= replay->head_seq + LOOK_AHEAD; seq++) {
		const struct hetero_journal_block *block =
			hetero_replay_block(replay, replay->generation, seq, &bad, &unreadable);

		if (block && le64_to_cpu(block->commit_seq) > replay->head_seq) {
			replay->generation = le64_to_cpu(block->generation);
			return true;
		}
	}
	return replay->head_seq < replay->layout->checksums_seq;
}

/* A superblock that missed its writes has a tail which the journal may have gone round and past. */
static bool head_was_overtaken(struct hetero_replay *replay)
{
	unsigned int copy;

	for (copy = 0; copy < HETERO_COPIES; copy++) {
		const struct hetero_journal_block *block = replay->read(replay, copy, replay->head_seq);

		if (block && le64_to_cpu(block->seq) > replay->head_seq &&
		    hetero_journal_is_valid(block, replay->uuid, 0, le64_to_cpu(block->seq)))
			return true;
	}
	return false;
}

static int replay_blocks(struct hetero_replay *replay)
{
	const struct hetero_journal_block *block;
	unsigned int bad, unreadable;

	while ((block = hetero_replay_block(replay, replay->generation, replay->head_seq, &bad,
					    &unreadable))) {
		int r = apply_block(replay, block);

		if (r)
			return r;
		if (bad)
			replay->repair_seq = min(replay->repair_seq, replay->head_seq);
		replay->head_seq++;
	}
	if (head_was_overtaken(replay))
		return -ESTALE;
	return head_was_durable(replay) || unreadable == ALL_COPIES ? -EUCLEAN : 0;
}

int hetero_replay_run(struct hetero_replay *replay)
{
	int r;

	replay->head_seq = replay->layout->tail_seq;
	replay->generation = 0;
	replay->repair_seq = U64_MAX;
	replay->hdd_unflushed = false;
	replay->sweep = (struct hetero_sweep){ .whole_seq = replay->head_seq };
	replay->mapped = 0;
	replay->whole = false;

	replay->index->max_count += EXTRA_EXTENTS;
	hetero_index_begin_load(replay->index);
	r = replay_blocks(replay);
	hetero_index_end_load(replay->index);
	replay->index->max_count -= EXTRA_EXTENTS;
	return r;
}
