/* SPDX-License-Identifier: GPL-2.0 */
/* The blocks and records of a cache's journal. */
#ifndef HETERO_FORMAT_JOURNAL_H
#define HETERO_FORMAT_JOURNAL_H

#include "cache.h"

#define HETERO_JOURNAL_MAGIC	0x4c4e4a48	/* "HJNL" */
#define HETERO_JOURNAL_PAYLOAD	4032U
#define HETERO_RECORD_SIZE	16U
#define HETERO_RECORDS_PER_BLOCK (HETERO_JOURNAL_PAYLOAD / HETERO_RECORD_SIZE)
#define HETERO_MAX_EXTENT_BLOCKS 512U

/* The HDD failed a flush, so it may lack what the clean extents hold. */
#define HETERO_JOURNAL_HDD_UNFLUSHED	(1U << 0)

struct hetero_journal_block {
	__le32 magic;
	__le32 crc;
	u8 uuid[HETERO_UUID_SIZE];
	__le64 seq;		/* it lies at seq modulo the journal's length */
	__le64 commit_seq;	/* all blocks before this one were durable when it was written */
	__le64 generation;	/* the superblock's */
	__le16 bytes;		/* of records */
	__le16 flags;
	u8 spare[12];
	u8 records[HETERO_JOURNAL_PAYLOAD];
};

static_assert(sizeof(struct hetero_journal_block) == HETERO_BLOCK_SIZE);

enum hetero_record_type {
	HETERO_RECORD_MAP = 1,	/* new data; one checksum for each block follows */
	HETERO_RECORD_RESTATE,	/* an extent as the sweep found it */
	HETERO_RECORD_DROP,
	HETERO_RECORD_CLEAN,
	HETERO_RECORD_PIN,
	HETERO_RECORD_UNPIN,
	HETERO_RECORD_PRINT,
	HETERO_RECORD_SWEEP_BEGIN,
	HETERO_RECORD_SWEEP_END,
};

struct hetero_disk_record {
	__le64 sector;
	__le32 value;		/* a slot, a hash, or the low half of a pin's length */
	__le16 count;		/* sectors, a fingerprint's number, or the high half */
	u8 type;
	u8 flag;		/* dirty, or fingerprint known */
};

static_assert(sizeof(struct hetero_disk_record) == HETERO_RECORD_SIZE);

struct hetero_record {
	enum hetero_record_type type;
	u64 start, end;
	union {
		struct {
			u32 slot;
			bool dirty;
			const __le32 *crcs;
		};
		struct {
			u32 print, hash;
			bool known;
		};
	};
};

/* The block of the SSD that holds one copy of journal block @seq. */
static inline u64 hetero_journal_place(const struct hetero_layout *layout, unsigned int copy, u64 seq)
{
	u32 place;

	div_u64_rem(seq, layout->journal_blocks, &place);
	return layout->journal_start + (u64)copy * layout->journal_blocks + place;
}

/* Empties @block and gives it its place in the journal. */
void hetero_journal_open(struct hetero_journal_block *block, const u8 *uuid, u64 generation,
			 u64 seq);

/* False if the record does not fit. */
bool hetero_journal_add(struct hetero_journal_block *block, const struct hetero_record *record);

void hetero_journal_seal(struct hetero_journal_block *block, u64 commit_seq, u16 flags);

/* Whether @block is block @seq of this volume, and not left from before @generation. */
bool hetero_journal_is_valid(const struct hetero_journal_block *block, const u8 *uuid,
			     u64 generation, u64 seq);

/* Decodes the record at *@offset of a valid block: 1, 0 at the end, or -EUCLEAN. */
int hetero_journal_next(const struct hetero_journal_block *block, u32 *offset,
			struct hetero_record *record);

/* If restatements begin at *@offset, moves it to the last of them. */
void hetero_journal_skip_restates(const struct hetero_journal_block *block, u32 *offset);

#endif
