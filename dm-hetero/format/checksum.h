/* SPDX-License-Identifier: GPL-2.0 */
/* The checksums of both formats. */
#ifndef HETERO_FORMAT_CHECKSUM_H
#define HETERO_FORMAT_CHECKSUM_H

#include "../portable.h"

/* Makes hetero_block_crc() faster where it can.  Call it before anything else runs. */
void hetero_checksum_init(void);

/* Standard CRC32C of a structure, leaving out its own 4-byte field at @crc. */
u32 hetero_crc_around(const void *data, size_t size, const __le32 *crc);

/* CRC32C of a 4 KiB block, tied to @block so that misplaced data fails too. */
u32 hetero_block_crc(u64 block, const void *data);

/* For a block in pieces: run crc32c() over them from this value, and invert the result. */
static inline u32 hetero_block_crc_seed(u64 block)
{
	return ~(u32)(block ^ (block >> 32));
}

#endif
