/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Appending to the journal, committing it, and sweeping the index into it so that
 * its old blocks can be reused.  A "seq" numbers journal blocks.
 */
#ifndef HETERO_CACHE_JOURNAL_H
#define HETERO_CACHE_JOURNAL_H

#include <linux/mutex.h>
#include <linux/workqueue.h>

#include "replay.h"

#define HETERO_JOURNAL_BUFFER	HETERO_JOURNAL_UNIT
/* The blocks that may be filled under one hetero_journal_lock(). */
#define HETERO_JOURNAL_STEP	8
#define HETERO_TOUCH_BITS	10

struct hetero_cache;

struct hetero_journal {
	struct hetero_journal_block *buffer;	/* a ring of the blocks not yet durable */
	u64 open_seq;		/* takes the next record; closed ones are not touched again */
	bool is_open;
	u64 durable_seq;	/* all before it are */
	u64 dirty_seq;		/* a flush must commit up to it */
	u64 hdd_write;		/* which the HDD must hold before the next commit */
	bool committing;
	unsigned long commits;
	wait_queue_head_t committed;
	struct delayed_work commit_work;

	/* By hashed MiB of the HDD: up to where a commit must go to settle what it holds. */
	u64 touched[1 << HETERO_TOUCH_BITS];

	struct hetero_sweep sweep;
	u64 sweep_seen_seq;	/* blocks before it have been charged to @sweep_debt */
	u32 sweep_debt;		/* in blocks */
	u64 sweep_credit;	/* index.created less this is the most extents left to restate */
	u64 sweep_end_seq;	/* the last whole sweep counts once this is durable */
	u64 tail_seq, checksums_seq;	/* as the superblock has them */
	struct mutex checkpoint_lock;	/* guards the SSDs' superblocks and layouts */
	struct work_struct checkpoint_work;
};

int hetero_journal_init(struct hetero_journal *journal);
void hetero_journal_exit(struct hetero_journal *journal);
void hetero_journal_start(struct hetero_cache *cache, u64 head_seq, const struct hetero_sweep *sweep,
			  u32 swept);

/* Under the lock: committing up to this makes all records so far durable. */
static inline u64 hetero_journal_end(const struct hetero_journal *journal)
{
	return journal->open_seq + journal->is_open;
}

static inline u32 hetero_journal_room(const struct hetero_journal *journal)
{
	return HETERO_JOURNAL_BUFFER - (hetero_journal_end(journal) - journal->durable_seq);
}

/* Takes the cache's lock once there is room for a step of records.  May do I/O. */
void hetero_journal_lock(struct hetero_cache *cache);
void hetero_journal_unlock(struct hetero_cache *cache);

/* Between those two.  Nothing is recorded if the table is read-only or the SSD has failed. */
void hetero_journal_append(struct hetero_cache *cache, const struct hetero_record *record);

/* Under the lock: what to commit before the SSD is sure to agree about these sectors, or 0. */
u64 hetero_journal_unsettled(struct hetero_cache *cache, u64 start, u64 end);

/* Without the lock.  These fail only if the SSD has. */
int hetero_journal_commit_to(struct hetero_cache *cache, u64 seq);
int hetero_journal_commit(struct hetero_cache *cache);

/* sweep.c; the first three under the lock */
void hetero_sweep_step(struct hetero_cache *cache);
bool hetero_sweep_is_behind(struct hetero_cache *cache);
bool hetero_checkpoint_is_due(struct hetero_cache *cache);

/* Syncs the checksum tables, and moves the journal's tail up in the superblock. */
int hetero_checkpoint(struct hetero_cache *cache, u32 flags);
void hetero_checkpoint_if_due(struct hetero_cache *cache);

#endif
