/* SPDX-License-Identifier: GPL-2.0 */
/* The trace formats, and what their parsers share. */
#ifndef HETERO_SIMULATE_FORMATS_H
#define HETERO_SIMULATE_FORMATS_H

#include <strings.h>

#include "lines.h"
#include "trace.h"

#define MAX_FIELDS	32

/* A request as the trace has it. */
struct event {
	const char *host;	/* may be empty */
	const char *volume;
	u64 time_ns;		/* from any origin; it may wrap */
	u64 offset, bytes;
	enum operation operation;
	bool meta, flush_before, flush_after;
};

enum column {
	COLUMN_TIME,
	COLUMN_OPERATION,
	COLUMN_ADDRESS,
	COLUMN_SIZE,
	COLUMN_VOLUME,
	COLUMN_HOST,
	COLUMNS
};

struct parser {
	struct lines lines;
	/* CSV */
	char separator;
	unsigned int nr_fields;	/* that a row needs */
	int field_of[COLUMNS];	/* -1 if there is none */
	/* fio */
	bool timed;
	u64 waited_ns;
};

struct format {
	const char *name;
	/* Whether @line, which it may spoil, begins such a trace.  @parse gets it next. */
	bool (*detect)(struct parser *parser, char *line);
	/* Returns false for a line that holds no request. */
	bool (*parse)(struct parser *parser, char *line, struct event *event);
};

extern const struct format format_blkparse, format_fio, format_msr, format_spc;

/* Fields (fields.c) */

/* Both return how many fields there are, up to MAX_FIELDS. */
unsigned int split_words(char *line, char **words);
unsigned int split_row(char *line, char separator, char **fields);

/* These die if the field, which is the line's @what, is no such number. */
u64 field_number(const struct parser *parser, const char *what, const char *field);
u64 field_sectors_in_bytes(const struct parser *parser, const char *what, const char *field);
u64 field_seconds_in_ns(const struct parser *parser, const char *field);

static inline bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

static inline bool is_word(const char *field, const char *word)
{
	return !strcasecmp(field, word);
}

#endif
