/* SPDX-License-Identifier: GPL-2.0 */
/* A stopped array, read from its members and its SCM. */
#ifndef HETERO_OFFLINE_ARRAY_H
#define HETERO_OFFLINE_ARRAY_H

#include "format/raid.h"
#include "system/disk.h"

/* A page that the journal or the SCM has newer than the map. */
struct update {
	u64 page, order;
	struct raid_place place;
	bool in_scm;		/* the location is then a slot */
};

struct array {
	struct raid_label label;		/* the newest */
	u8 uuid[HETERO_UUID_SIZE];
	struct disk *member[RAID_MAX_MEMBERS];	/* NULL if missing or stale */
	struct disk *scm;
	u32 scm_slots;

	/* Set by array_load(). */
	void *table;
	struct update *update;			/* by page, then oldest first */
	size_t updates;
	u64 journal_end, scm_mark;
	const char *doubt;			/* why the latest writes may be missing */
	struct raid_map_sector *map[2];		/* the copies of one block */
	u64 map_block;
	u8 *scratch;
	u64 repairable;				/* pages whose stripe has a bad block */
};

/* Sorts the devices into their places.  Dies if they are not of one array. */
struct array *array_open(const struct words *paths, unsigned int how);
bool array_in_sync(const struct array *array, u32 member);
/* Reads the table, the journal and the SCM's entries.  Dies if too few members are there. */
void array_load(struct array *array);

/*
 * Reads a page of the volume, and returns a bit for each sector that is lost.  Sets @used
 * unless it is unmapped.  With @verify it also looks at the page's parity.
 */
u8 array_read_page(struct array *array, u64 page, u8 *data, bool *used, bool verify);

/* array-commands.c: each returns the exit status */
int array_dump(struct array *array);
int array_check(struct array *array);
int array_rescue(struct array *array, const char *image, bool force, bool yes);

#endif
