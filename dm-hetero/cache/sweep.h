/* SPDX-License-Identifier: GPL-2.0 */
/* When a sweep begins and how fast it goes, which sets the length of the journal at a start. */
#ifndef HETERO_CACHE_SWEEP_H
#define HETERO_CACHE_SWEEP_H

#include "../format/journal.h"

/* Blocks restated for each block of changes. */
#define HETERO_SWEEP_PACE		8
/* A small index is not swept more often than this. */
#define HETERO_SWEEP_MIN_INTERVAL	1024

/* How far the journal has restated the index. */
struct hetero_sweep {
	bool running;
	u64 seq;	/* the block in which it began */
	u64 cursor;	/* the next sector */
	u64 whole_seq;	/* the block in which the last finished sweep began */
	u64 written;	/* blocks of data since the last one began */
};

/* With an eighth more for the blocks that commits close part full. */
static inline u64 hetero_sweep_blocks(u64 extents)
{
	u64 blocks = DIV_ROUND_UP_ULL(extents, HETERO_RECORDS_PER_BLOCK);

	return blocks + blocks / 8;
}

static inline void hetero_sweep_count(struct hetero_sweep *sweep, const struct hetero_record *record)
{
	if (record->type == HETERO_RECORD_MAP)
		sweep->written += hetero_blocks_spanned(record->start, record->end);
	else if (record->type == HETERO_RECORD_SWEEP_BEGIN)
		sweep->written = 0;
}

/*
 * Whether to begin one, with @length blocks in the journal.  Changes are slow to replay,
 * so it begins as soon as it costs under 2% of the data written: four records for a block.
 */
static inline bool hetero_sweep_is_due(const struct hetero_sweep *sweep, u64 length, u32 extents)
{
	u64 blocks = hetero_sweep_blocks(extents);

	return length >= 2 * blocks + HETERO_SWEEP_MIN_INTERVAL ||
	       (length >= blocks + HETERO_SWEEP_MIN_INTERVAL && sweep->written >= extents / 2);
}

#endif
