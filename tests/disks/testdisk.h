/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Modelled disks for a throwaway guest. They keep their contents in RAM, take as long as a hard
 * disk or an SSD would, count what they are sent, and fail or lose power on command.
 *
 * Lock order: media_lock, then lock.
 */
#ifndef TESTDISK_H
#define TESTDISK_H

#include <linux/blk-mq.h>
#include <linux/hrtimer.h>
#include <linux/prandom.h>
#include <linux/xarray.h>

#define SSD_CHANNELS	8
#define MAX_BAD_RANGES	8

struct counters {
	u64 reads, writes, flushes, discards, errors;
	u64 read_sectors, write_sectors, discard_sectors;
	u64 backward_writes;	/* those that began below the end of the write before */
	u64 wakes, asleep_ns;
};

struct bad_range {
	enum req_op op;
	sector_t start, end;
};

struct disk {
	struct gendisk *gendisk;
	struct blk_mq_tag_set tag_set;
	bool is_hdd;

	struct mutex media_lock;	/* guards the next four */
	struct xarray pages;		/* an absent page is zeroes */
	struct list_head changes;	/* those a power cut could still undo, oldest first */
	struct wear *wear;
	u64 erases;

	spinlock_t lock;		/* guards the rest */
	bool dead;
	unsigned int slow_ms;
	struct bad_range bad[MAX_BAD_RANGES];
	unsigned int nr_bad;
	struct counters count;
	sector_t write_end;
	u64 last_used_ns;
	u64 flushed_before;		/* a moment, as power_moment() tells it */

	bool busy;			/* HDD: one command is served, and the others wait */
	struct list_head waiting;
	sector_t head;
	u64 channel_free_ns[SSD_CHANNELS], link_free_ns;
};

/* What each request carries. */
struct command {
	struct hrtimer timer;
	struct list_head waiting;
	u64 queued_ns;
	u64 issued;			/* a moment */
	struct change *change;
};

/* main.c: which disks there are */
extern struct disk *disks;
extern unsigned int nr_disks;

#define for_each_test_disk(d) for (struct disk *d = disks; d < disks + nr_disks; d++)

/* callers.c: from within which function a request was sent. These may sleep. */
int callers_watch(const char *function);
bool callers_match(void);

/* control.c: /proc/testdisk */
int control_init(void);
void control_exit(void);

/* queue.c: a request's way through a disk */
extern const struct blk_mq_ops queue_ops;
u64 queue_asleep_ns(struct disk *d, u64 now_ns);

/* media.c: the bytes, and what a power cut leaves of them. Callers hold media_lock ... */
void media_start(struct disk *d, struct request *rq);
void media_corrupt(struct disk *d, sector_t sector);
void media_rewind(struct disk *d, unsigned int keep_percent, struct rnd_state *random);
void media_free(struct disk *d);
/* ... but for this one, lock. */
void media_done(struct disk *d, struct request *rq);

/* power.c: when the power fails, for all disks and the persistent memory at once */
extern bool volatile_cache;
int power_init(void);
void power_exit(void);
u64 power_moment(void);
bool power_is_cut(void);
int power_cut(void);
int power_cut_after(int requests, const char *function);
void power_count_request(void);
int power_on(unsigned int keep_percent, u64 seed);

/* timing.c: when a request completes. Callers hold lock. */
bool timing_start(struct disk *d, struct request *rq, u64 now_ns);
void timing_done(struct disk *d, u64 now_ns);

/* wear.c: how many erases a flash translation layer would need. Callers hold media_lock. */
struct wear *wear_create(sector_t sectors);
void wear_destroy(struct wear *wear);
unsigned int wear_account(struct wear *wear, struct request *rq);

#endif
