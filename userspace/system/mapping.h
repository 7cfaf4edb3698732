/* SPDX-License-Identifier: GPL-2.0 */
/* Device-mapper devices.  After a call returns false, mapping_error() says why. */
#ifndef HETERO_SYSTEM_MAPPING_H
#define HETERO_SYSTEM_MAPPING_H

#include <sys/types.h>

#include "cli.h"

#define CACHE_TARGET	"hetero"
#define ARRAY_TARGET	"hetero-raid"
/* Starts the device-mapper UUID of each volume that this tool makes. */
#define UUID_PREFIX	"HETERO-"

struct segment {
	u64 start, sectors;
	char *target, *parameters;
};

struct table {
	unsigned int count;
	struct segment *segment;
	bool read_only;
};

struct mapping {
	char *name, *uuid;
	dev_t dev;
	bool open, suspended;
	struct table table;		/* the live one */
	struct words keys, values;	/* the status, if the target is one of ours */
};

struct table table_of(u64 sectors, const char *target, const char *parameters);

/* Loads the module, or dies. */
void require_target(const char *target);

struct words mapping_names(void);
/* NULL if there is none. */
struct mapping *mapping_get(const char *name);
void mapping_free(struct mapping *mapping);
bool mapping_is(const struct mapping *mapping, const char *target);
bool mapping_is_ours(const struct mapping *mapping);

/* A word of the status line; "" or 0 if it is not there. */
const char *status_text(const struct mapping *mapping, const char *key);
u64 status_number(const struct mapping *mapping, const char *key);
bool status_is(const struct mapping *mapping, const char *key, const char *value);

/* Makes a device with no table. */
bool mapping_add(const char *name, const char *uuid);
bool mapping_load(const char *name, const struct table *table);
bool mapping_clear(const char *name);
bool mapping_suspend(const char *name);
/* udev does not look into a @hidden device. */
bool mapping_resume(const char *name, bool hidden);
bool mapping_remove(const char *name);
/* Makes the loaded table live, or else puts back the one that @old had. */
bool mapping_switch(const struct mapping *old);

bool mapping_message(const char *name, const char *message);
/* The same, but returns the answer, to be freed, or NULL. */
char *mapping_ask(const char *name, const char *message);

const char *mapping_error(void);

#endif
