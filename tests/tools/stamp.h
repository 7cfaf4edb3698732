/* SPDX-License-Identifier: GPL-2.0 */
/* A stamped sector holds its own number and a version, over and over. Version 0 is zeroes. */
#ifndef STAMP_H
#define STAMP_H

#include <stdbool.h>
#include <stdint.h>

#define SECTOR_BYTES	512
#define VERSION_BITS	24
#define MAX_VERSION	((1U << VERSION_BITS) - 1)

struct sector {
	uint64_t word[SECTOR_BYTES / sizeof(uint64_t)];
};

struct sector *alloc_sectors(uint64_t count);
void stamp(struct sector *data, uint64_t sector, uint32_t version);
bool has_stamp(const struct sector *data, uint64_t sector, uint32_t version);
/* Exits if the data is no version of this sector. */
uint32_t stamped_version(const struct sector *data, uint64_t sector);

#endif
