/* SPDX-License-Identifier: GPL-2.0 */
/* What most suites need: memory that ends with the case, and seeded random numbers. */
#ifndef HETERO_KUNIT_COMMON_H
#define HETERO_KUNIT_COMMON_H

#include <kunit/test.h>
#include <linux/prandom.h>

static inline void *test_alloc(struct kunit *test, size_t size)
{
	void *memory = kunit_kzalloc(test, size, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, memory);
	return memory;
}

static inline u32 random_below(struct rnd_state *random, u32 limit)
{
	return prandom_u32_state(random) % limit;
}

#endif
