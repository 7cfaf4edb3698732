/* SPDX-License-Identifier: GPL-2.0 */
/* The file that describes a volume: /etc/hetero/NAME.conf.  See hetero.conf(5). */
#ifndef HETERO_SYSTEM_RECORD_H
#define HETERO_SYSTEM_RECORD_H

#include "cli.h"

/* Comments and blank lines have no key, and are written back as they came. */
struct line {
	char *text, *key, *value;
	const char *comment;
};

struct record {
	char *name, *path;
	unsigned int count;
	struct line *line;
	char *problem;		/* if set, nothing else in the record may be acted on */
};

const char *records_folder(void);
struct words record_names(void);
bool is_volume_name(const char *name);

/* One command at a time reads, decides and writes. */
void records_lock(void);
bool records_try_lock(void);
void records_unlock(void);

struct record *record_new(const char *name);
/* NULL if there is no such file. */
struct record *record_read(const char *name);
/* The same, but a mistake in the file is fatal. */
struct record *record_load(const char *name);
void record_free(struct record *record);

/* NULL if the key is not there. */
const char *record_get(const struct record *record, const char *key);
bool record_is(const struct record *record, const char *key, const char *value);
/* A NULL @value takes the key out. */
void record_set(struct record *record, const char *key, const char *value);

/* Any key that is not the tool's own is the target's. */
bool is_option(const char *key);
/* Takes KEY=VALUE from the command line, and returns the key. */
const char *record_set_option(struct record *record, const char *word);

/* The paths of all its devices. */
struct words record_devices(const struct record *record);

/* Both are atomic and durable.  The first fails with errno set, the second dies. */
bool record_write(const struct record *record, const char *folder);
void record_save(const struct record *record);
void record_delete(const struct record *record);

/* record-parse.c: fills the lines from a file's bytes, or sets the problem. */
void record_parse(struct record *record, char *bytes, size_t size);

#endif
