// SPDX-License-Identifier: GPL-2.0
/* The checksum of a block against the kernel's own CRC32C. */
#include <kunit/test.h>
#include <linux/prandom.h>

#include "format/checksum.h"

static void the_fast_checksum_equals_the_format_s(struct kunit *test)
{
	u8 *data = kunit_kmalloc(test, HETERO_BLOCK_SIZE + 8, GFP_KERNEL);
	struct rnd_state random;
	u64 i;

	KUNIT_ASSERT_NOT_NULL(test, data);
	hetero_checksum_init();
	prandom_seed_state(&random, 1);
	for (i = 0; i < 64; i++) {
		u64 block = i << i % 30;

		prandom_bytes_state(&random, data, HETERO_BLOCK_SIZE + 8);
		KUNIT_EXPECT_EQ(test, hetero_block_crc(block, data + i % 8),
				~crc32c(hetero_block_crc_seed(block), data + i % 8, HETERO_BLOCK_SIZE));
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE(the_fast_checksum_equals_the_format_s),
	{}
};

static struct kunit_suite checksum_suite = { .name = "checksum", .test_cases = cases };
kunit_test_suite(checksum_suite);
