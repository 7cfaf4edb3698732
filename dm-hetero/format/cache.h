/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The layout of a cache's SSD and the body of its superblock.
 * Documentation/format.md is the specification.
 */
#ifndef HETERO_FORMAT_CACHE_H
#define HETERO_FORMAT_CACHE_H

#include "super.h"

#define HETERO_MIN_SSD_BLOCKS	(32ULL * HETERO_MIB_BLOCKS)
#define HETERO_MAX_SSD_BLOCKS	(1ULL << 30)	/* 4 TiB; the rest of a larger SSD is not used */
#define HETERO_MAX_HDD_SECTORS	(1ULL << 39)	/* 256 TiB */
#define HETERO_MAX_PINS		1024
#define HETERO_PRINTS		112

#define HETERO_CRCS_PER_BLOCK	(HETERO_BLOCK_SIZE / (u32)sizeof(__le32))
/* The journal and the checksum table each exist twice, one copy after the other. */
#define HETERO_COPIES		2
/* A journal's length is a multiple of this. */
#define HETERO_JOURNAL_UNIT	32U

enum hetero_ssd {
	HETERO_MAIN_SSD,
	HETERO_CLEAN_SSD,
	HETERO_SSDS
};

/* A slot is a data block of an SSD: its number there, with the SSD in the top bit. */
#define HETERO_NO_SLOT		U32_MAX

static inline u32 hetero_slot(enum hetero_ssd ssd, u32 number)
{
	return (u32)ssd << 31 | number;
}

static inline enum hetero_ssd hetero_slot_ssd(u32 slot)
{
	return (enum hetero_ssd)(slot >> 31);
}

static inline u32 hetero_slot_number(u32 slot)
{
	return slot & ~(1U << 31);
}

/* Stopped in order with nothing dirty: the HDD is whole without this SSD. */
#define HETERO_CACHE_STOPPED_CLEAN	(1U << 0)
/* The HDD has been written without this SSD's knowledge. */
#define HETERO_CACHE_RETIRED		(1U << 1)

struct hetero_cache_body {
	/* Fixed when the SSD is formatted, in blocks. */
	__le32 journal_start;
	__le32 journal_blocks;		/* of one copy; 0 on a clean SSD */
	__le32 checksums_start;
	__le32 checksum_blocks;		/* of one copy */
	__le32 data_start;
	__le32 slots;
	__le32 max_extents;		/* that the journal has room to restate */

	__le32 flags;
	__le64 generation;		/* rises at each start */
	__le64 tail_seq;		/* replay starts at this journal block */
	__le64 checksums_seq;		/* the table has the checksums of all blocks before it */
	__le64 forget_seq[HETERO_SSDS];	/* blocks before it map no clean data on that SSD */
	__le64 clean_ssd_token;		/* the same on both SSDs if they were last used together */
	__le64 hdd_sectors;		/* the volume's length at the last start */
};

static_assert(sizeof(struct hetero_cache_body) == 88);

/* The same, decoded and checked. */
struct hetero_layout {
	u32 journal_start, journal_blocks;
	u32 checksums_start, checksum_blocks;
	u32 data_start, slots;
	u32 max_extents;
	u32 flags;
	u64 generation;
	u64 tail_seq, checksums_seq;
	u64 forget_seq[HETERO_SSDS];
	u64 clean_ssd_token;
	u64 hdd_sectors;
};

/*
 * Lays out a new SSD of @blocks.  The main SSD's journal also describes the
 * @clean_blocks of a clean SSD.
 */
void hetero_layout_plan(struct hetero_layout *layout, enum hetero_ssd ssd, u64 blocks,
			u64 clean_blocks);

void hetero_layout_encode(const struct hetero_layout *layout, struct hetero_super *super);

/* Returns what is wrong with the layout of an SSD of @blocks, or NULL. */
const char *hetero_layout_decode(struct hetero_layout *layout, const struct hetero_super *super,
				 u64 blocks);

/* The first of the 8 sectors that fingerprint number @print covers. */
u64 hetero_print_sector(unsigned int print, u64 hdd_sectors);

/* The fingerprint of those 4 KiB. */
u32 hetero_print_hash(const void *data);

#endif
