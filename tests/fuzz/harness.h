/* SPDX-License-Identifier: GPL-2.0 */
/* What a fuzzer must define, and what it gets. */
#ifndef HETERO_FUZZ_HARNESS_H
#define HETERO_FUZZ_HARNESS_H

#include <assert.h>

#include "util.h"

struct input {
	const u8 *next;
	size_t left;
};

/* Returns whether the product accepted the input.  It may also die(), which is a refusal. */
bool fuzz(struct input *input);

/* Builds each seed with put(), and ends it with end_seed().  A seed must be accepted. */
void make_seeds(void);
void put(const void *data, size_t size);
void end_seed(void);

static inline void text_seed(const char *text)
{
	put(text, strlen(text));
	end_seed();
}

/* What the input lacks is zeroes. */
void take(struct input *input, void *to, size_t size);
u8 take_byte(struct input *input);
/* The rest, as a string. */
char *take_text(struct input *input);

/* Allocations of this run that are not freed yet.  The harness frees them afterwards. */
size_t live_allocations(void);

#endif
