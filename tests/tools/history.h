/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What was done to one sector, and hence what it may hold. Each write, write-zeroes and discard
 * makes a new version; at first a sector holds version 0, zeroes.
 */
#ifndef HISTORY_H
#define HISTORY_H

#include "stamp.h"

struct history {
	uint32_t issued;	/* the newest version sent to the device */
	uint32_t current;	/* what a read must return */
	uint32_t safe;		/* the newest that a flush or FUA covered */
	uint32_t lost;		/* those above safe, up to this one, went in an earlier cut */
	uint32_t zeroed;	/* the newest that was a write-zeroes */
	uint32_t discarded;	/* the newest that was a discard, or 0 */
};

/* The histories of sectors 0 and up. They live in a file, from one run to the next. */
struct history *history_map(const char *path, uint64_t sectors);

/* These exit if the data is wrong. */
void history_expect_current(const struct history *h, const struct sector *data, uint64_t sector);
void history_recover(struct history *h, const struct sector *data, uint64_t sector);

#endif
