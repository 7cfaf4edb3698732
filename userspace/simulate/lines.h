/* SPDX-License-Identifier: GPL-2.0 */
/* The lines of a text, whatever its encoding and line ending. */
#ifndef HETERO_SIMULATE_LINES_H
#define HETERO_SIMULATE_LINES_H

#include "stream.h"

#define LINES_BUFFER	(1 << 16)

struct lines {
	struct stream *stream;
	u64 number;		/* of the line last returned */
	unsigned int unit;	/* bytes in a code unit: 1, or 2 or 4 for UTF-16 or UTF-32 */
	bool big_endian;
	bool after_cr;
	char *next, *end;
	char text[2 * LINES_BUFFER + 1];
};

void lines_open(struct lines *lines, const char *path);
void lines_close(struct lines *lines);

/* The next line that is not blank, without its ending or indentation; NULL after the last. */
char *lines_next(struct lines *lines);

/* Dies, naming the file and the line. */
void __noreturn __printf(2, 3) bad_line(const struct lines *lines, const char *format, ...);

#endif
