/* SPDX-License-Identifier: GPL-2.0 */
/* What all subcommands share: fatal errors, memory, and numbers as people write them. */
#ifndef HETERO_UTIL_H
#define HETERO_UTIL_H

#include "portable.h"

#define EXIT_USAGE	2

#define SECTOR_SIZE	512U
#define MIB		(1ULL << 20)

/* Print "hetero: " and a line, then exit with EXIT_FAILURE or EXIT_USAGE. */
void __noreturn __printf(1, 2) die(const char *format, ...);
void __noreturn __printf(1, 2) die_usage(const char *format, ...);

/* These die when memory runs out.  xcalloc() zeroes. */
void *xcalloc(size_t count, size_t size);
void *xreallocarray(void *memory, size_t count, size_t size);

/* The value of @option, or death by die_usage().  A size is like "512M" or "1.5 GiB". */
u64 parse_number(const char *option, const char *text, u64 least, u64 most);
u64 parse_size(const char *option, const char *text, u64 least, u64 most);

/* A copy of @text, to be freed, with U+FFFD for each byte that is not part of a character. */
char *valid_utf8(const char *text);

struct size_text {
	char text[24];
};

/* Like "128 MiB" or "1.5 GiB". */
struct size_text format_size(u64 bytes);

#endif
