/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A target's <key> <value> options.  One table of descriptors drives the table
 * line, the messages and what "dmsetup table" prints.
 */
#ifndef HETERO_COMMON_OPTIONS_H
#define HETERO_COMMON_OPTIONS_H

#include <linux/device-mapper.h>
#include <linux/stringify.h>

enum hetero_option_type {
	HETERO_OPTION_NUMBER,	/* stored as a u32 */
	HETERO_OPTION_CHOICE,	/* stored as a u32 that indexes the choices */
	HETERO_OPTION_TEXT,	/* stored as a char * that hetero_options_free() frees */
};

/* A table of these has at most 32 entries and ends with one that has no key. */
struct hetero_option {
	const char *key;
	enum hetero_option_type type;
	size_t offset;
	bool live;		/* a message may change it */
	u32 min, max;
	const char *(*choice)(u32 index);	/* NULL past the last */
	char *error;
};

/* The key is the member's name.  The structure of values starts with "u32 given". */
#define HETERO_NUMBER(values, member, is_live, low, high, unit)				\
	HETERO_NUMBER_AT(#member, offsetof(values, member), is_live, low, high, unit)

#define HETERO_NUMBER_AT(name, where, is_live, low, high, unit) {			\
	.key = name, .type = HETERO_OPTION_NUMBER, .offset = where,			\
	.live = is_live, .min = (low), .max = (high),					\
	.error = name " must be " unit " from " __stringify(low) " to " __stringify(high) }

#define HETERO_CHOICE(values, member, is_live, names, listed) {				\
	.key = #member, .type = HETERO_OPTION_CHOICE, .offset = offsetof(values, member),	\
	.live = is_live, .choice = names, .error = #member " must be " listed }

#define HETERO_TEXT(values, member) {							\
	.key = #member, .type = HETERO_OPTION_TEXT, .offset = offsetof(values, member) }

/* Reads "<#words> [<key> <value>]...", which must be the end of the table line. */
int hetero_options_parse(const struct hetero_option *table, void *values,
			 struct dm_arg_set *args, char **error);

/* Applies a "<key> <value>" message. */
int hetero_options_message(const struct hetero_option *table, void *values,
			   unsigned int argc, char **argv, char **error);

/* Whether the table line or a message set the option at @offset. */
bool hetero_option_given(const struct hetero_option *table, const void *values, size_t offset);

/* Appends " <#words> [<key> <value>]..." for the options given; returns the new length. */
unsigned int hetero_options_emit(const struct hetero_option *table, const void *values,
				 char *result, unsigned int maxlen, unsigned int sz);

void hetero_options_free(const struct hetero_option *table, void *values);

#endif
