/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The hetero target: an SSD cache over an HDD that keeps its own format.
 * Documentation/design.md has the reasoning; these are the rules it rests on.
 *
 *  1. Data goes to unused slots, and is mapped only once it has been written.
 *  2. A journal block is written only when the data it names is durable, and the
 *     HDD durably holds what it calls clean.
 *  3. A slot is reused only when the record that freed it is durable and no read
 *     of it is in flight.
 *  4. The HDD is written only where no durable record calls a copy clean.
 *  5. Dirty data is dropped or called clean only when the HDD durably holds its
 *     replacement.
 *  6. Data read from the HDD is not cached if a write to the HDD overlapped it.
 *
 * Lock order: control_lock, power.motor_lock or buffer.destage_lock,
 * journal.checkpoint_lock or hdd.flush_lock, checksums.trim_lock or lock, hdd.lock.
 * A reserve's lock is held only to wait for its pages.
 * The cache's lock is never held across I/O, so the map function and status may take it.
 *
 * Workers sleep for what they need.  A worker waits only for workqueues later in
 * this list, and runs a commit itself unless one is under way.
 *
 *  start_wq		writes, flushes, fills, destaging, and reads that go round again
 *  gather_wq		reads of the SSDs into private pages
 *  finish_wq		what follows a request's I/O on the HDD
 *  background_wq	the cleaner, timed commits and checkpoints; frozen in system sleep
 *  hdd.wake_wq		starts the motor
 */
#ifndef HETERO_CACHE_CACHE_H
#define HETERO_CACHE_CACHE_H

#include <linux/bio.h>
#include <linux/blkdev.h>
#include <linux/device-mapper.h>

#include "../policy/placement.h"
#include "buffer.h"
#include "checksums.h"
#include "claims.h"
#include "cleaner.h"
#include "fingerprint.h"
#include "hdd.h"
#include "hot.h"
#include "idle_hint.h"
#include "journal.h"
#include "options.h"
#include "power.h"
#include "transfer.h"

#define DM_MSG_PREFIX "hetero"

#define hetero_err(cache, format, ...) \
	DMERR_LIMIT("%s: " format, dm_table_device_name((cache)->ti->table), ##__VA_ARGS__)
#define hetero_warn(cache, format, ...) \
	DMWARN_LIMIT("%s: " format, dm_table_device_name((cache)->ti->table), ##__VA_ARGS__)
/* For refusals and changes of state, which no rate limit may swallow. */
#define hetero_announce(cache, format, ...) \
	DMERR("%s: " format, dm_table_device_name((cache)->ti->table), ##__VA_ARGS__)

/* The longest discard or write-zeroes that is handled in one go. */
#define HETERO_MAX_RANGE_SECTORS	(1U << 21)
/* The longest hit that is read straight into the caller's pages. */
#define HETERO_DIRECT_BLOCKS		32

enum hetero_health {
	HETERO_HEALTHY,
	HETERO_SSD_FAILED,	/* writes are held */
	HETERO_SSD_RETIRED,	/* writes go to the HDD */
};

struct hetero_flash {
	struct hetero_dev dev;
	struct hetero_super *super;
	struct hetero_layout layout;
	struct hetero_checksums checksums;
	bool unreadable;	/* a clean SSD that the volume starts without */
	bool unflushed;		/* a record names data that may be in its volatile cache */
};

/* Reads in flight from the SSDs, counted on either side of the closing of limbo. */
struct hetero_readers {
	atomic_t count[2];
	unsigned int epoch;
	bool limbo_closed;
	u64 limbo_seq;
	wait_queue_head_t gone;
};

struct hetero_stats {
	u64 read_hits, read_misses;
	u64 cached_writes, home_writes;
	u64 checksum_errors;
	u64 ssd_written_sectors;
	atomic64_t idle_hints;
};

struct hetero_cache {
	struct dm_target *ti;
	bool read_only;
	struct hetero_hdd hdd;
	struct hetero_flash ssd[HETERO_SSDS];
	struct hetero_pools pools;
	struct workqueue_struct *start_wq, *gather_wq, *finish_wq, *background_wq;
	struct mutex control_lock;	/* serialises messages, suspend and resume */

	struct mutex lock;		/* guards all below */
	struct hetero_options options;
	bool loaded;			/* the placement is in step with the SSD */
	bool running, suspending, refused;
	bool draining;
	enum hetero_health health;
	struct hetero_placement placement;
	struct hetero_journal journal;
	struct hetero_readers readers;
	struct hetero_claims claims;
	struct hetero_buffer buffer;
	struct hetero_hot hot;
	struct hetero_cleaner cleaner;
	struct hetero_power power;
	struct hetero_fingerprint fingerprint;
	struct hetero_pins preload;	/* still to be fetched */
	struct hetero_transfer *mapping;	/* whose arrival is being mapped */
	unsigned int dirtying;		/* writes that will become dirty data */
	unsigned int writes_since_flush;
	bool flush_heavy;
	struct list_head held;		/* hetero_io.wait, oldest first */
	struct delayed_work held_timeout;
	struct hetero_stats stats;
};

/* A request on its way through the target. */
struct hetero_io {
	struct hetero_cache *cache;
	struct bio *bio;
	u64 start, end;
	bool direct;		/* the bio itself went to an SSD */
	bool whole;		/* if any of it misses, the HDD reads all */
	u32 hot_ticket;		/* it is to leave a copy in RAM */
	struct hetero_verdict verdict;
	struct work_struct work;
	struct list_head wait;
	unsigned long held_since;
	union {
		struct {
			struct bvec_iter iter;
			unsigned int epoch;
			u32 crcs[HETERO_DIRECT_BLOCKS];
		} hit;
		struct hetero_read {
			u64 cursor, round_end;
			u64 hdd_start, hdd_end;	/* the part of this round that the HDD serves */
			struct hetero_transfer *pieces, *fill;
			atomic_t pending;
			blk_status_t hdd_status;
			u32 bad_parts;
			bool avoid_clean;	/* a clean copy was bad */
			bool overreached;	/* the HDD was asked for more than missed */
			bool exact;		/* and failed, so now it is not */
		} read;
		struct hetero_home {
			struct hetero_claim claim;
			struct hetero_transfer *copy;
			unsigned int failed_flushes;	/* the HDD's, as it began */
			blk_status_t status;
			bool over_dirty;
			bool reaches_hdd;
			bool keeps_copy;
			bool fua;
		} home;
	};
};

static inline struct hetero_cache *hetero_cache_of(struct hetero_placement *placement)
{
	return container_of(placement, struct hetero_cache, placement);
}

static inline bool hetero_has_ssd(const struct hetero_cache *cache, enum hetero_ssd ssd)
{
	return cache->ssd[ssd].dev.dm;
}

#define hetero_for_each_ssd(ssd, cache) \
	for ((ssd) = 0; (ssd) < HETERO_SSDS && hetero_has_ssd(cache, ssd); (ssd)++)

static inline bool hetero_can_read(const struct hetero_cache *cache, u32 slot)
{
	return cache->health == HETERO_HEALTHY &&
	       (hetero_slot_ssd(slot) == HETERO_MAIN_SSD || !cache->placement.clean_ssd_failed);
}

static inline bool hetero_can_store(const struct hetero_cache *cache)
{
	return READ_ONCE(cache->health) == HETERO_HEALTHY && !cache->read_only;
}

static inline bool hetero_writes_back(const struct hetero_cache *cache)
{
	return cache->options.mode == HETERO_WRITEBACK && !cache->draining;
}

static inline u64 hetero_dirty_sectors(const struct hetero_cache *cache)
{
	return cache->placement.index.size[HETERO_QUEUE_DIRTY].sectors +
	       cache->placement.buffer.size[HETERO_QUEUE_DIRTY].sectors;
}

/* Whether a power cut would undo cached writes.  Those on a retired SSD are lost anyway. */
static inline bool hetero_has_unsaved_writes(const struct hetero_cache *cache)
{
	return cache->placement.buffer.size[HETERO_QUEUE_DIRTY].extents ||
	       (cache->health != HETERO_SSD_RETIRED &&
		cache->journal.dirty_seq > cache->journal.durable_seq);
}

static inline sector_t hetero_slot_sector(const struct hetero_cache *cache, u32 slot)
{
	return hetero_sector_of((u64)cache->ssd[hetero_slot_ssd(slot)].layout.data_start +
				hetero_slot_number(slot));
}

static inline struct hetero_request hetero_io_request(const struct hetero_io *io)
{
	return (struct hetero_request){
		.start = io->start,
		.end = io->end,
		.write = op_is_write(bio_op(io->bio)),
		.meta = io->bio->bi_opf & REQ_META,
	};
}

static inline void hetero_io_queue(struct hetero_io *io, struct workqueue_struct *wq,
				   work_func_t step)
{
	io->work.func = step;
	queue_work(wq, &io->work);
}

static inline void hetero_io_end(struct hetero_io *io, blk_status_t status)
{
	io->bio->bi_status = status;
	bio_endio(io->bio);
}

/* Gives the sectors from @end on back to device-mapper; only the map function may. */
static inline void hetero_io_shorten(struct hetero_io *io, u64 end)
{
	if (end < io->end) {
		dm_accept_partial_bio(io->bio, end - io->start);
		io->end = end;
	}
}

/* read.c */
int hetero_read_map(struct hetero_io *io);
void hetero_read_resume(struct hetero_io *io);
void hetero_read_again(struct hetero_io *io);

/* hit.c */
struct hetero_shortcut {
	struct page *copy;
	u32 slot;
};

struct hetero_shortcut hetero_hit_find(struct hetero_io *io, const struct hetero_request *request);
bool hetero_hit_take(struct hetero_io *io, const struct hetero_shortcut *shortcut, int *result);
int hetero_hit_end(struct hetero_io *io, blk_status_t *status);

/* write.c: writes, flushes, discards and write-zeroes */
void hetero_write_map(struct hetero_io *io);
void hetero_write_queue(struct hetero_io *io);

/* home.c: the same when they go to the HDD */
bool hetero_home_claim_at_once(struct hetero_io *io);
void hetero_home_submit(struct hetero_io *io);
void hetero_home_write(struct hetero_io *io);
int hetero_home_destage(struct hetero_transfer *transfer);

/* store.c: changing what the SSDs hold */
extern const struct hetero_observer hetero_cache_observer;
int hetero_drop(struct hetero_cache *cache, u64 start, u64 end, bool dirty);
int hetero_store_reserve(struct hetero_transfer *transfer);
void hetero_store_submit(struct hetero_transfer *transfer, struct hetero_batch *batch, bool fua);
int hetero_store_finish(struct hetero_transfer *transfer, int error);
void hetero_fill_later(struct hetero_transfer *transfer);

/* limbo.c: when slots can be used again */
unsigned int hetero_reader_enter(struct hetero_cache *cache);
void hetero_reader_leave(struct hetero_cache *cache, unsigned int epoch);
void hetero_limbo_close(struct hetero_cache *cache);
void hetero_limbo_release(struct hetero_cache *cache);
int hetero_limbo_wait(struct hetero_cache *cache);

/* failure.c */
void hetero_ssd_fail(struct hetero_cache *cache, enum hetero_ssd ssd, const char *action);
void hetero_ssd_probe(struct hetero_cache *cache, enum hetero_ssd ssd);
int hetero_ssd_retire(struct hetero_cache *cache, char **error);
void hetero_ssd_mark_retired(struct hetero_cache *cache);
void hetero_hold(struct hetero_io *io);
void hetero_held_timeout(struct work_struct *work);
void hetero_expire_held(struct hetero_cache *cache);

/* pin.c */
int hetero_pin_message(struct hetero_cache *cache, unsigned int argc, char **argv, char **error);
bool hetero_preload_step(struct hetero_cache *cache);

/* superblock.c */
int hetero_read_supers(struct hetero_cache *cache, char **error);
bool hetero_is_new(const struct hetero_flash *ssd);
bool hetero_super_is_unchanged(struct hetero_cache *cache);
bool hetero_clean_ssd_is_paired(struct hetero_cache *cache);
int hetero_write_supers(struct hetero_cache *cache);

/* recovery.c */
int hetero_load(struct hetero_cache *cache);
void hetero_unload(struct hetero_cache *cache);

/* suspend.c */
int hetero_preresume(struct dm_target *ti);
void hetero_presuspend(struct dm_target *ti);
void hetero_presuspend_undo(struct dm_target *ti);
void hetero_postsuspend(struct dm_target *ti);

/* control.c */
int hetero_plan_cache_memory(struct hetero_cache *cache, const struct hetero_options *options,
			     struct hetero_memory_plan *plan, char **error);
int hetero_apply_memory_plan(struct hetero_cache *cache, const struct hetero_memory_plan *plan);
void hetero_status(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
		   unsigned int maxlen);
int hetero_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
		   unsigned int maxlen);

#endif
