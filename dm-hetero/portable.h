/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that format/ and policy/ may use from the kernel.  The userspace tool
 * compiles the same files against its own kernel-shim.h.
 */
#ifndef HETERO_PORTABLE_H
#define HETERO_PORTABLE_H

#ifdef __KERNEL__
#include <asm/byteorder.h>
#include <linux/bitmap.h>
#include <linux/build_bug.h>
#include <linux/crc32c.h>
#include <linux/errno.h>
#include <linux/hash.h>
#include <linux/kernel.h>
#include <linux/list.h>
#include <linux/log2.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/types.h>
#else
#include "kernel-shim.h"
#endif

/* A block is 4 KiB on every device; a sector is 512 bytes. */
#define HETERO_BLOCK_SIZE	4096U
#define HETERO_BLOCK_SHIFT	3
#define HETERO_BLOCK_SECTORS	(1U << HETERO_BLOCK_SHIFT)
#define HETERO_MIB_BLOCKS	256U

static inline u64 hetero_block_of(u64 sector)
{
	return sector >> HETERO_BLOCK_SHIFT;
}

static inline u64 hetero_sector_of(u64 block)
{
	return block << HETERO_BLOCK_SHIFT;
}

/* How many blocks the sectors from @start up to @end touch. */
static inline u32 hetero_blocks_spanned(u64 start, u64 end)
{
	return hetero_block_of(end - 1) - hetero_block_of(start) + 1;
}

#endif
