/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A running hetero-raid array.  Documentation/raid-design.md tells the whole story.
 *
 * Writes land in the SCM (write.c, buffer.c) and are durable there.  Write-back
 * and the collector pack pages into units of whole stripes (writeback.c,
 * collect.c, unit.c).  The committer flushes the units, points the flash map at
 * them, journals that, and only then lets go of the SCM slots and the segments
 * that the pages came from (commit.c, journal.c).  A page is therefore always in
 * the SCM or at the place the map gives, and reads look in that order (read.c).
 *
 * An array exists from resume to suspend; all that it knows comes from its
 * devices (assemble.c, start.c).
 *
 * Lock order: buffer.write_lock or famt.merge_lock, famt.store.write_lock, then
 * famt.store.cache_lock or members.label_lock.  Spinlocks come last, never nest,
 * and are not taken in interrupts.
 */
#ifndef HETERO_RAID_ARRAY_H
#define HETERO_RAID_ARRAY_H

#include <linux/bio.h>
#include <linux/mempool.h>
#include <linux/workqueue.h>

#include "buffer.h"
#include "famt.h"
#include "parity.h"
#include "space.h"

#define RAID_MAX_BIO_PAGES	256U
#define RAID_FRESH_UNITS	4
#define RAID_COLD_UNITS		3
#define RAID_UNITS		(RAID_FRESH_UNITS + RAID_COLD_UNITS)

struct raid_options {
	u32 given;
	u32 memory_limit;
	u32 idle_ms;
	u32 accept_scm_loss;
};

/* What the table line says.  A device given as "-" is not open. */
struct raid_config {
	struct dm_target *ti;
	struct raid_options options;
	struct hetero_dev scm;
	u32 nr_ssds;
	struct hetero_dev ssds[RAID_MAX_MEMBERS];
};

/* What became of an SSD of the table, unless it is a member's index. */
enum {
	RAID_SSD_MISSING = RAID_MAX_MEMBERS,
	RAID_SSD_UNREADABLE,
	RAID_SSD_STALE,
	RAID_SSD_BLANK,
};

enum raid_source {
	RAID_FROM_SCM,
	RAID_FROM_VICTIM,
	RAID_FROM_BIO,
};

struct raid_move {
	u64 page;
	u64 origin;		/* the location in the victim */
	struct raid_place place;
	u64 sequence;		/* of the slot that the data came from, or 0 */
};

struct raid_unit {
	struct list_head link;
	enum raid_stream stream;
	enum raid_source source;
	struct bio *bio;
	unsigned int epoch;	/* of the map, before any origin in a victim was looked up */
	u32 number;
	u32 count;
	struct raid_move moves[RAID_UNIT_POSITIONS];
	struct page **pages;	/* the summary, the moves' pages, padding, parity */
	struct raid_io io;
};

/* A unit on flash, and which of its pages are live. */
struct raid_survey {
	u32 unit;
	u32 rows;
	bool known;			/* the summary could be read */
	DECLARE_BITMAP(live, RAID_UNIT_POSITIONS);
	struct raid_move found[RAID_UNIT_POSITIONS];
	struct raid_grid grid;		/* indexed by position */
};

struct raid_journal {
	u64 next;			/* the sequence of the next record */
	u64 frozen_at;			/* where the newest checkpoint, perhaps unfinished, starts */
	u64 frozen_mark;
	u32 pending;			/* changes in @records */
	struct raid_record *records;
	void *table;
	bool merging;			/* the checkpointer owns the frozen fields and @table */
	bool checkpoint_wanted;
};

struct raid_collector {
	struct raid_survey survey;
	struct raid_unit *unit;		/* being filled */
	u32 victim;
	u32 passed;			/* its units */
	unsigned int epoch;		/* of the map, when this step began */
	u32 withheld;			/* credit of the victims that wait for @unit */
};

enum raid_scrub_order {
	RAID_SCRUB_CARRY_ON,
	RAID_SCRUB_START,
	RAID_SCRUB_STOP,
};

struct raid_patrol {
	struct raid_survey survey;
	void *scratch;
	u32 step;
	unsigned long saved_at;		/* jiffies */
	enum raid_scrub_order order;	/* from a message */
	bool scrubbing;
};

/* Each waits for others, so each has a workqueue and a rescuer of its own. */
enum raid_worker {
	RAID_PATROL,
	RAID_WRITER,
	RAID_WRITEBACK,
	RAID_COLLECTOR,
	RAID_COMMITTER,
	RAID_CHECKPOINTER,
	RAID_DISCARDER,
	RAID_WORKERS,
};

struct raid_work {
	struct work_struct work;
	struct workqueue_struct *queue;
	struct raid_array *array;
};

struct raid_array {
	struct raid_config *config;
	struct raid_geometry g;
	u8 roles[RAID_MAX_MEMBERS];	/* by position in the table */
	struct raid_members members;
	struct raid_medium medium;
	struct raid_buffer buffer;
	struct raid_famt famt;
	struct raid_space space;
	struct raid_journal journal;
	struct raid_collector collector;
	struct raid_patrol patrol;

	struct raid_work workers[RAID_WORKERS];
	struct workqueue_struct *read_queue;
	struct delayed_work idle_work;
	unsigned long last_io;		/* jiffies */
	bool draining, stopping;
	bool idle;			/* since the idle timer last ran, there has been no I/O */
	atomic64_t user_sectors;

	struct bio_set clones;
	mempool_t page_pool, row_pool;
	void *bounce;			/* under buffer.write_lock */
	atomic_t queued_writes;
	struct raid_unit *units[RAID_UNITS];

	spinlock_t lock;		/* guards the lists */
	struct bio_list writes, direct_writes, discards;
	struct list_head spare_units[RAID_STREAMS];
	struct list_head sent_units;	/* in the order they were allocated */
};

/* What a read carries. */
struct raid_read {
	struct raid_array *array;
	struct bio *bio;
	struct work_struct work;
	atomic_t pending;
	u32 count;
	u32 started;			/* pages that have been looked up on flash */
	DECLARE_BITMAP(buffered, RAID_MAX_BIO_PAGES);
	DECLARE_BITMAP(unchecked, RAID_MAX_BIO_PAGES);
	DECLARE_BITMAP(doubtful, RAID_MAX_BIO_PAGES);
	bool failed;			/* a member failed one of the reads */
	u32 crcs[RAID_MAX_BIO_PAGES];
};

static inline bool raid_winding_down(struct raid_array *r)
{
	return READ_ONCE(r->stopping) || !raid_may_write(&r->members);
}

/* Evaluates to false if the array stopped or halted first. */
#define raid_wait(r, condition) ({							\
	bool __met;									\
	wait_event_idle((r)->members.progress, (__met = (condition)) || raid_winding_down(r));	\
	__met; })

static inline void raid_wake(struct raid_array *r)
{
	wake_up_all(&r->members.progress);
}

static inline u64 raid_bio_page(struct bio *bio)
{
	return hetero_block_of(bio->bi_iter.bi_sector);
}

static inline u32 raid_bio_pages(struct bio *bio)
{
	return DIV_ROUND_UP(bio_sectors(bio), HETERO_BLOCK_SECTORS);
}

/* The sectors of its page that a bio of less than a page covers. */
static inline u8 raid_bio_sectors(struct bio *bio)
{
	return (BIT(bio_sectors(bio)) - 1) << (bio->bi_iter.bi_sector & (HETERO_BLOCK_SECTORS - 1));
}

static inline void raid_end_bio(struct bio *bio, int err)
{
	bio->bi_status = err ? BLK_STS_IOERR : BLK_STS_OK;
	bio_endio(bio);
}

/* array.c */
struct raid_array *raid_array_new(struct raid_config *config);
int raid_array_equip(struct raid_array *r, u64 scm_id, u32 slots);
void raid_array_quiesce(struct raid_array *r);
void raid_array_free(struct raid_array *r);
u64 raid_memory_limit(const struct raid_config *config);
void raid_kick(struct raid_array *r, enum raid_worker worker);
void raid_queue_bio(struct raid_array *r, struct bio_list *list, struct bio *bio,
		    enum raid_worker worker);
struct bio *raid_next_bio(struct raid_array *r, struct bio_list *list);

/* assemble.c */
struct raid_scm {
	enum { RAID_SCM_OURS, RAID_SCM_NEW, RAID_SCM_NONE } state;
	u64 id;
	u32 slots;
};

int raid_check_table(struct raid_config *config);
int raid_assemble(struct raid_array *r, struct raid_scm *scm);
void raid_enrol_blank(struct raid_array *r);

/* start.c */
struct raid_array *raid_start(struct raid_config *config);
void raid_stop(struct raid_array *r);
int raid_write_scm_label(struct raid_array *r);

/* read.c and write.c: a bio is a part of one page, or whole pages */
void raid_read(struct raid_array *r, struct bio *bio);
void raid_write(struct raid_array *r, struct bio *bio);
void raid_copy_from_bio(void *data, struct bio *bio, struct bvec_iter *iter, u32 bytes);
void raid_writer_work(struct raid_array *r);

/* writeback.c */
void raid_writeback_consider(struct raid_array *r);
void raid_writeback_work(struct raid_array *r);
void raid_idle_work(struct work_struct *work);

/* unit.c */
struct raid_unit *raid_unit_get(struct raid_array *r, enum raid_source source);
struct page **raid_unit_next_page(struct raid_unit *unit);
bool raid_unit_send(struct raid_array *r, struct raid_unit *unit);
void raid_unit_put(struct raid_array *r, struct raid_unit *unit, int err);

/* commit.c */
void raid_commit_work(struct raid_array *r);
void raid_unpin(struct raid_array *r, u32 segment);
void raid_discarder_work(struct raid_array *r);

/* journal.c: only the committer, or whoever starts or stops the array, calls the first three */
int raid_journal_make_room(struct raid_array *r);
int raid_journal_add(struct raid_array *r, const struct raid_change *change);
int raid_journal_commit(struct raid_array *r);
void raid_checkpointer_work(struct raid_array *r);
int raid_checkpoint(struct raid_array *r);
bool raid_checkpoint_served(struct raid_array *r);
int raid_journal_replay(struct raid_array *r);
int raid_journal_restart(struct raid_array *r);

/* collect.c */
void raid_collector_work(struct raid_array *r);

/* repair.c: memory read into is a page that nobody else changes */
bool raid_reconstruct(struct raid_array *r, u32 unit, u32 wanted, u32 row, void *data);
int raid_read_place(struct raid_array *r, u64 page, const struct raid_place *place, void *data);
int raid_read_summary(struct raid_array *r, u32 unit, struct raid_summary *summary);
int raid_read_page(struct raid_array *r, u64 page, void *data, u8 *lost);

/* survey.c */
int raid_survey_unit(struct raid_array *r, struct raid_survey *survey, u32 unit);
int raid_survey_by(struct raid_array *r, struct raid_survey *survey,
		   const struct raid_summary *summary);
void raid_survey_read(struct raid_io *io, struct raid_survey *survey, u32 column, u32 row,
		      u32 rows);
bool raid_survey_intact(struct raid_survey *survey, u32 position);

/* mend.c: for the patrol, which has pinned the segment */
int raid_mend_unit(struct raid_array *r, u32 unit);

/* patrol.c */
u32 raid_patrol_steps(struct raid_array *r);
void raid_patrol_work(struct raid_array *r);
int raid_patrol_save(struct raid_array *r);

static inline bool raid_rebuilding(struct raid_array *r)
{
	return READ_ONCE(r->members.writable) & ~READ_ONCE(r->members.readable);
}

/* status.c */
void raid_emit_status(struct raid_array *r, char *result, unsigned int maxlen);

#endif
