/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The write buffer in the SCM: slots of one page each, the map from pages to
 * slots (the SAMT), and the order in which they leave.
 *
 * A page is never overwritten in place, which a power cut would tear.  It is
 * staged in a free slot; publishing makes that slot's entry durable and then
 * erases the entry of the slot it replaces.
 */
#ifndef HETERO_RAID_BUFFER_H
#define HETERO_RAID_BUFFER_H

#include <linux/mutex.h>
#include <linux/spinlock.h>

#include "../format/raid.h"
#include "lrug.h"
#include "medium.h"

/* Few enough to leave room for the largest write. */
#define RAID_MAX_SHUNNED_SLOTS	128

struct raid_slot {
	struct raid_entry entry;
	struct hlist_node hash;
	struct lrug_page order;		/* its link also serves the three lists of slots */
	bool starts_request;
	bool worn;			/* it has spoilt a page */
};

struct raid_buffer {
	struct raid_medium *medium;
	u64 scm_id;
	u32 nr_slots;			/* 0 if the array runs without an SCM */
	struct raid_slot *slots;
	struct lrug_group *groups;

	struct mutex write_lock;	/* guards stores to the medium and the next seven */
	struct list_head free, staged, retired;
	u32 nr_free, nr_shunned;
	u64 sequence;			/* the last one given to a slot */
	u64 mark;			/* the journal is known to reach this record */

	spinlock_t lock;		/* guards the rest, and the entries of slots in the SAMT */
	struct hlist_head *samt;
	u32 samt_bits;
	struct lrug lrug;
	u32 nr_held;			/* slots in the SAMT */
	u32 nr_leaving;			/* those of them that write-back has taken */
};

/* A look at a slot, which may be reused at any moment. */
struct raid_sighting {
	struct raid_entry entry;
	u32 slot;
};

size_t raid_buffer_bytes(u32 slots);
int raid_buffer_init(struct raid_buffer *b, struct raid_medium *medium, u64 scm_id, u32 slots);
void raid_buffer_exit(struct raid_buffer *b);

/* Fills an empty buffer from the medium, storing nothing.  Returns the entries it gave up on. */
u32 raid_buffer_load(struct raid_buffer *b, u64 max_pages);

/* These need no lock and do not sleep.  The first returns the index of the page it found. */
u32 raid_buffer_find(struct raid_buffer *b, u64 page, u32 count, struct raid_sighting *seen);
bool raid_buffer_holds(struct raid_buffer *b, u64 page, u64 sequence);
bool raid_buffer_copy(struct raid_buffer *b, const struct raid_sighting *seen, void *data);

/*
 * Read a given page, or the one that should leave next, into memory that
 * nobody else changes.  A damaged page comes back as lost zeroes.
 */
bool raid_buffer_read(struct raid_buffer *b, u64 page, void *data, struct raid_entry *entry);
bool raid_buffer_take(struct raid_buffer *b, void *data, struct raid_entry *entry);

/* The rest need write_lock, and what is staged or retired must be seen through under it. */
void raid_buffer_stage(struct raid_buffer *b, u64 page, const void *data, u8 lost,
		       bool starts_request);
int raid_buffer_publish(struct raid_buffer *b);

void raid_buffer_retire(struct raid_buffer *b, u64 page, u64 sequence);
void raid_buffer_retire_range(struct raid_buffer *b, u64 page, u64 count);
int raid_buffer_settle(struct raid_buffer *b, u64 mark);

/* Rewrites each copy of an entry that is not as it should be.  Returns how many, or an error. */
int raid_buffer_mend(struct raid_buffer *b, u32 first, u32 count);

/* Whether a slot is free or its page intact. */
bool raid_buffer_check(struct raid_buffer *b, u32 slot, void *scratch);

#endif
