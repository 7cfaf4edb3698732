/* SPDX-License-Identifier: GPL-2.0 */
/* The checksum of a page, which is most of the array's work for each byte that it moves. */
#ifndef HETERO_RAID_CHECKSUM_H
#define HETERO_RAID_CHECKSUM_H

#include <linux/types.h>

/* To be called, any number of times, before the first checksum. */
void raid_checksum_init(void);

/* Equal to hetero_block_crc(). */
u32 raid_checksum(u64 page, const void *data);

#endif
