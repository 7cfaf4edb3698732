/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Rebuilds the index from the journal.  It does no I/O of its own, so the
 * userspace tool and the unit tests run this very code.
 */
#ifndef HETERO_CACHE_REPLAY_H
#define HETERO_CACHE_REPLAY_H

#include "../policy/index.h"
#include "../policy/pins.h"
#include "sweep.h"

/* The hash of 4 KiB of the HDD, unless a write may have changed them. */
struct hetero_print {
	u64 sector;
	u32 hash;
	bool known;
};

struct hetero_replay {
	/* Set by the caller. */
	const struct hetero_layout *layout;
	const u8 *uuid;
	u32 clean_ssd_slots;
	struct hetero_index *index;
	struct hetero_pins *pins;
	struct hetero_print *prints;
	/* One copy of a block, or NULL if unreadable; valid until that copy is next asked for. */
	const struct hetero_journal_block *(*read)(struct hetero_replay *replay, unsigned int copy,
						   u64 seq);

	/* Results. */
	u64 head_seq;		/* the first block that was never written */
	u64 generation;		/* the last block's, or that of one found past the damage */
	u64 repair_seq;		/* the first block with a bad copy, or U64_MAX */
	bool hdd_unflushed;
	struct hetero_sweep sweep;
	u64 mapped;
	bool whole;		/* a sweep was replayed from its beginning to its end */
};

/*
 * -EUCLEAN: the journal is damaged at @head_seq.  -ESTALE: the layout is older than the
 * journal, and its flags cannot be believed.  -ENOMEM: the index outgrew its budget.
 */
int hetero_replay_run(struct hetero_replay *replay);

/*
 * Each start writes the superblock before the journal, so this shows a copy that missed a start.
 * It cannot tell what clean data that start gave up, nor whether anything is dirty.
 */
static inline bool hetero_replay_outdates_layout(const struct hetero_replay *replay)
{
	return replay->generation > replay->layout->generation;
}

/*
 * The good copy of block @seq, or NULL.  Sets bit n of @bad if copy n is not the
 * same, and bit n of @unreadable if it could not be read.
 */
const struct hetero_journal_block *hetero_replay_block(struct hetero_replay *replay, u64 generation,
						       u64 seq, unsigned int *bad,
						       unsigned int *unreadable);

#endif
