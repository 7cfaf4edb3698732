/* SPDX-License-Identifier: GPL-2.0 */
/* The SSDs of an array: transfers to several at once, their health, and their labels. */
#ifndef HETERO_RAID_MEMBERS_H
#define HETERO_RAID_MEMBERS_H

#include "../common/device.h"
#include "../format/raid.h"

struct raid_members {
	struct dm_target *ti;
	const struct raid_geometry *g;
	struct hetero_dev *devs[RAID_MAX_MEMBERS];	/* by index; NULL if absent */
	bool read_only;
	wait_queue_head_t progress;	/* for every wait in the array, which halting must end */
	atomic64_t written_blocks, repaired_blocks, lost_blocks;
	struct bio_set bios;
	void *probe;			/* a block that is read into and never looked at */

	spinlock_t lock;		/* guards changes to the next four */
	unsigned long readable;		/* a bit for each member that is in sync */
	unsigned long writable;		/* and for one being rebuilt */
	unsigned long broken;		/* failed since the start */
	bool halted;			/* nothing more is committed */

	struct mutex label_lock;	/* guards the rest */
	struct raid_label label;
	struct hetero_super *super;
	struct hetero_super *copies;	/* one for each member, with its label */
	struct hetero_super_write label_writes[RAID_MAX_MEMBERS];
	unsigned long recorded;		/* @writable, as the labels have it */
};

/* Transfers that are waited for together, and tell which members failed. */
struct raid_io {
	struct raid_members *members;
	atomic_t pending;
	unsigned long failed;
	struct completion done;
	u8 indexes[RAID_MAX_MEMBERS];
};

static inline bool raid_readable(const struct raid_members *m, u32 member)
{
	return test_bit(member, &m->readable);
}

static inline bool raid_writable(const struct raid_members *m, u32 member)
{
	return test_bit(member, &m->writable);
}

static inline bool raid_halted(const struct raid_members *m)
{
	return READ_ONCE(m->halted);
}

static inline bool raid_may_write(const struct raid_members *m)
{
	return !m->read_only && !raid_halted(m);
}

/* A read from a member that is not readable fails; a write to one not writable is left out. */
void raid_io_init(struct raid_io *io, struct raid_members *m);
void raid_io_add(struct raid_io *io, blk_opf_t opf, struct raid_address at, u64 blocks,
		 struct dm_io_memory memory);
void raid_io_add_pages(struct raid_io *io, blk_opf_t opf, struct raid_address at, u32 blocks,
		       struct page **pages);
bool raid_io_finished(struct raid_io *io);
unsigned long raid_io_wait(struct raid_io *io);

/*
 * Waits for writes, and drops the members that failed them.  If it returns 0,
 * every member that lacks these writes is marked as failed in durable labels.
 */
int raid_io_settle(struct raid_io *io);

bool raid_members_read(struct raid_members *m, struct raid_address at, u32 blocks, void *data);
int raid_members_write(struct raid_members *m, struct raid_address at, void *data);
int raid_members_flush(struct raid_members *m);

/* Drops the members that no longer answer. */
int raid_members_probe(struct raid_members *m);

/*
 * To be called before data is given up as lost.  Returns -EIO if the cause may
 * be a dead device instead, which could come back with the data.
 */
int raid_members_confirm_loss(struct raid_members *m);

void raid_members_halt(struct raid_members *m, const char *why);
void raid_members_promote(struct raid_members *m);

/* These need label_lock.  The first repeats the label; the second makes a new generation. */
int raid_members_align_labels(struct raid_members *m);
int raid_members_write_labels(struct raid_members *m);

#define raid_log(level, ti, format, ...) \
	level("%s: " format, dm_table_device_name((ti)->table), ##__VA_ARGS__)

#define DM_MSG_PREFIX "hetero-raid"

#endif
