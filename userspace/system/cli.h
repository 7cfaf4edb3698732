/* SPDX-License-Identifier: GPL-2.0 */
/* How the admin commands talk to their user: flags, questions, progress and interruption. */
#ifndef HETERO_SYSTEM_CLI_H
#define HETERO_SYSTEM_CLI_H

#include <err.h>
#include <stdio.h>

#include "util.h"

/* The command did its work, and found damage or a volume that needs attention. */
#define EXIT_UNHEALTHY		3
#define EXIT_INTERRUPTED	130

/* Also ends with NULL, once it has a word. */
struct words {
	unsigned int count;
	char **word;
};

/* Exactly one of the pointers is set.  A table of these ends with an empty one. */
struct flag {
	const char *name;
	bool *given;
	const char **value;
	struct words *values;
};

/* Returns from @least to @most operands.  --help prints @usage and exits. */
struct words parse_flags(int argc, char **argv, const char *usage, const struct flag *flags,
			 unsigned int least, unsigned int most);

char *__printf(1, 2) text_of(const char *format, ...);
void words_add(struct words *words, const char *word);
struct words words_split(const char *text);
void words_sort(struct words *words);
void words_free(struct words *words);
bool is_number(const char *text);

/* Returns only if the user agrees to the statement, or has done so with --yes. */
void __printf(2, 3) confirm(bool yes, const char *format, ...);

/* After this, SIGINT, SIGTERM, SIGHUP and SIGPIPE only make nap() return false. */
void catch_interrupts(void);
bool nap(unsigned int ms);
double seconds_now(void);

struct size_text format_duration(u64 seconds);
struct size_text format_sectors(u64 sectors);

/* A bar on a terminal, and otherwise a line now and then; both on standard error. */
struct progress {
	const char *verb;
	double began, shown;	/* by seconds_now() */
	u64 first;		/* what was done when it began */
};

void progress_show(struct progress *progress, u64 done, u64 total);
void progress_end(struct progress *progress);

#endif
