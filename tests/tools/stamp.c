// SPDX-License-Identifier: GPL-2.0
/* Writes and reads the stamps by which a test knows what a sector holds. */
#include <inttypes.h>
#include <stdlib.h>
#include "fatal.h"
#include "stamp.h"

#define WORDS		(SECTOR_BYTES / sizeof(uint64_t))
#define PAGE_BYTES	4096

struct sector *alloc_sectors(uint64_t count)
{
	void *memory;

	if (posix_memalign(&memory, PAGE_BYTES, count * SECTOR_BYTES))
		fatalx(2, "out of memory");
	return memory;
}

static uint64_t stamp_word(uint64_t sector, uint32_t version)
{
	return version ? sector << VERSION_BITS | version : 0;
}

static bool is_all(const struct sector *data, uint64_t word)
{
	uint64_t difference = 0;

#pragma GCC unroll 64
	for (size_t i = 0; i < WORDS; i++)
		difference |= data->word[i] ^ word;
	return !difference;
}

void stamp(struct sector *data, uint64_t sector, uint32_t version)
{
	uint64_t word = stamp_word(sector, version);

#pragma GCC unroll 64
	for (size_t i = 0; i < WORDS; i++)
		data->word[i] = word;
}

bool has_stamp(const struct sector *data, uint64_t sector, uint32_t version)
{
	return is_all(data, stamp_word(sector, version));
}

uint32_t stamped_version(const struct sector *data, uint64_t sector)
{
	uint64_t word = data->word[0];

	if (!is_all(data, word))
		fatalx(1, "sector %" PRIu64 " is garbage", sector);
	if (word && word >> VERSION_BITS != sector)
		fatalx(1, "sector %" PRIu64 " holds the data of sector %" PRIu64,
		       sector, word >> VERSION_BITS);
	return word & MAX_VERSION;
}
