/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the admin commands share.  A cache's record has one of three states, and is
 * always saved before the volume does what the old state rules out:
 *
 *   active   the SSD may hold the only copy of something
 *   clean    the HDD is whole, and the SSD agrees with it
 *   retired  the HDD may be written without the SSD, which is never believed again
 */
#ifndef HETERO_ADMIN_VOLUME_H
#define HETERO_ADMIN_VOLUME_H

#include "commands.h"
#include "system/find.h"
#include "system/mapping.h"
#include "system/record.h"

/* The devices that serve a volume are named after it. */
#define GUARD	"guard"
#define LOWER	"hdd"

/* volume.c */

/* Takes the lock.  Dies unless there is a sound record. */
struct record *volume_record(const char *name);
bool record_describes(const struct record *record, const struct mapping *mapping);
/* NULL if it is stopped.  Dies if the name is another device's. */
struct mapping *volume_mapping(const struct record *record);
/* Dies unless it runs one of our targets.  It need not have a record. */
struct mapping *volume_running(const char *name);
/* Those with a record and those that run, sorted. */
struct words volume_names(void);
/* Whether the file at @path is stored on the device. */
bool volume_holds(dev_t dev, const char *path);
/* Whether the system cannot come up, or save a record, without it. */
bool volume_is_vital(const struct record *record, const struct mapping *mapping);
void volume_announce(const struct record *record);
void volume_remind_of_initramfs(const struct record *record);

/* The name to record for a device.  A @headerless one can be found by nothing else. */
const char *name_to_record(const char *path, bool headerless, bool force);
/* Opens a block device that is no HDD of a volume, and no SSD of any but @owner. */
struct disk *claim_disk(const char *path, const char *owner, unsigned int how);
/* The same for one that is to be erased, and so holds nothing unless by @force. */
struct disk *claim_flash(const char *path, const char *owner, u64 least_bytes, bool force);

/* table.c */

/* "<#words> <key> <value>...", with one more option if @key is set. */
char *option_words(const struct record *record, const char *key, const char *value);
/* Dies if the target refuses an option, naming its line if the record is @saved. */
void check_options(const struct record *record, bool saved);
/* Starts the volume with @table, or moves it there from @old. */
bool volume_activate(const struct record *record, const struct mapping *old,
		     const struct table *table);
struct mapping *part_get(const char *volume, const char *part);
bool part_add(const char *volume, const char *part, const struct table *table, bool live);
void part_remove(const char *volume, const char *part);
/* Keeps everybody else from opening the HDD exclusively, as mount, LVM and md must. */
void guard_hdd(const struct record *record);

/* cache.c */
bool cache_writes_back(const struct record *record);
void cache_note_state(struct record *record, const char *state);
bool cache_has_failed(const struct mapping *mapping);
/* Comes before any message that lets a running cache write back. */
void cache_allow_dirty(const struct mapping *mapping);
/* Corrects a state that the running volume belies.  False if that cannot be saved. */
bool cache_reconcile(struct record *record, const struct mapping *mapping);
/* NULL if it is absent. */
char *cache_find(const struct record *record, enum hetero_ssd which);
/* Gives the record a new UUID, and formats the SSDs; @clean may be NULL. */
void cache_format(struct record *record, struct disk *ssd, struct disk *clean);
/* Sets flags in the superblock of the SSD, if that is there and answers. */
void cache_mark(const struct record *record, u32 flags);
bool cache_ssd_has(const struct record *record, u32 flags);
/* Of a stopped cache: the SSD's word if it is there, and else the record's. */
bool cache_may_be_dirty(const struct record *record);
struct table cache_bare_table(const struct record *record, const struct mapping *old);
/* Both start the volume, or change the table of @old. */
bool cache_engage(struct record *record, const struct mapping *old, const char *ssd);
bool cache_bypass(const struct record *record, const struct mapping *old);
void cache_check_attached(const struct record *record, bool force);

/* start.c */
void cache_start(struct record *record, bool without_ssd, bool yes);

/* drain.c: gives up the lock while it waits */
void volume_drain(const char *name);

/* detach.c: leaves the volume, if it runs, on its bare HDD, and its record retired */
struct record *cache_leave(const char *name, bool yes);

/* array.c */
struct array_request {
	const char *scm, *size;
	struct words ssds;
	bool force, yes, dry_run;
};

void array_create(struct record *record, const struct array_request *request);
/* Finds and opens its devices. */
struct array *array_assemble(const struct record *record, unsigned int how);
bool array_is_complete(const struct record *record);
void array_start(struct record *record, const char *new_scm, bool yes);
void array_grow(struct record *record, const struct mapping *mapping, const char *size);
int array_replace(struct record *record, const char *new, const char *old, bool force, bool yes);
/* Shows the progress under @key until it ends, and returns the exit status. */
int array_follow(const char *name, const char *key, const char *verb);

/* status.c */
const char *volume_type(const struct record *record, const struct mapping *mapping);
const char *volume_state(const struct record *record, const struct mapping *mapping);
bool volume_is_healthy(const struct mapping *mapping);
/* "-" before the first read. */
struct size_text format_ratio(u64 hits, u64 misses);
void print_status(const char *name, const struct record *record, const struct mapping *mapping);

/* metrics.c */
void print_as_json(const struct words *names);
void print_as_prometheus(const struct words *names);

#endif
