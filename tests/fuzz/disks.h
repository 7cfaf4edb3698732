/* SPDX-License-Identifier: GPL-2.0 */
/* Sparse disks in memory, which the tool's disk_open() finds by number: "0", "1" and so on. */
#ifndef HETERO_FUZZ_DISKS_H
#define HETERO_FUZZ_DISKS_H

#include "harness.h"
#include "system/disk.h"

#define MAX_DISKS	40

extern const u8 fuzz_uuid[HETERO_UUID_SIZE];

/* All are blank, with that many blocks.  A read beyond the end is a finding. */
void disks_reset(u64 blocks);
void disks_resize(unsigned int disk, u64 blocks);

/* The block's bytes, which may be changed. */
void *disks_block(unsigned int disk, u64 block);
void disks_spoil(unsigned int disk, u64 block);
/* NULL if it was spoiled, and so cannot be read. */
const void *disks_peek(unsigned int disk, u64 block);

/* Seals it, and stores both copies. */
void disks_put_super(unsigned int disk, struct hetero_super *super);

#endif
