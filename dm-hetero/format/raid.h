/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a hetero-raid array keeps on its members and its SCM, and the codecs
 * for it.  Documentation/raid-format.md is the specification.
 *
 * A "page" is 4 KiB of the volume, a "block" 4 KiB of a device, and a
 * "location" the name of a data block in the array.  Every decoder checks all
 * that it returns, so that callers may use the values as indexes.
 */
#ifndef HETERO_FORMAT_RAID_H
#define HETERO_FORMAT_RAID_H

#include "super.h"

#define RAID_MIN_MEMBERS	3
#define RAID_MAX_MEMBERS	32
#define RAID_MIN_MEMBER_BLOCKS	(32 * HETERO_MIB_BLOCKS)
#define RAID_MAX_SEGMENTS	32768U
#define RAID_NO_SEGMENT		0xffffU
#define RAID_NO_PAGE		(~0ULL)
#define RAID_ALL_SECTORS	0xffU

/* A unit is the stripes that are written together.  Position 0 is its summary. */
#define RAID_UNIT_SHIFT		8
#define RAID_UNIT_POSITIONS	(1U << RAID_UNIT_SHIFT)

#define RAID_SECTOR_PLACES	42U
#define RAID_BLOCK_PLACES	(RAID_SECTOR_PLACES * HETERO_BLOCK_SECTORS)
#define RAID_RECORD_CHANGES	255U
#define RAID_COMMIT_RECORDS	8U	/* the most that are ever in flight */

#define RAID_MIN_SLOTS		1536U
#define RAID_MAX_SLOTS		(1U << 18)
#define RAID_ENTRY_COPIES	2

/* raid-layout.c: where things are */

struct raid_geometry {
	u32 members;
	u32 parities;
	u32 unit_rows;
	u32 segment_units;
	u32 segments;
	u32 journal_records;
	u32 zone_blocks;	/* map blocks that are initialised together */
	u64 max_pages;
	u64 data_start;

	/* These follow from the above and the UUID. */
	u32 columns;		/* data blocks in a stripe */
	u32 unit_pages;
	u32 segment_pages;
	u32 units;
	u32 map_blocks;
	u32 zones;
	u32 table_blocks;
	u32 mirror_start;
	u64 member_blocks;
	u32 seed;
};

struct raid_address {
	u32 member;
	u64 block;
};

/* Both return false if no array can have that shape. */
bool raid_geometry_plan(struct raid_geometry *g, u32 members, u64 member_blocks, const u8 *uuid);
bool raid_geometry_derive(struct raid_geometry *g, const u8 *uuid);

/* Columns from g->columns on are parity. */
struct raid_address raid_stripe_address(const struct raid_geometry *g, u32 unit, u32 column,
					u32 row);
struct raid_address raid_location_address(const struct raid_geometry *g, u64 location);

/* The journal and the map have g->parities + 1 copies. */
struct raid_address raid_record_address(const struct raid_geometry *g, u64 sequence, u32 copy);
struct raid_address raid_map_address(const struct raid_geometry *g, u32 map_block, u32 copy);

/* Every member has both sides of the checkpoint table. */
u64 raid_table_block(const struct raid_geometry *g, u32 side);

/* How many slots fit on an SCM, and where it keeps them.  Entry number @slots is the mark. */
u32 raid_scm_slots(u64 blocks);
u32 raid_scm_blocks(u32 slots);
size_t raid_slot_offset(u32 slots, u32 slot);
size_t raid_entry_offset(u32 slots, u32 slot, u32 copy);

static inline u64 raid_location(u32 unit, u32 position)
{
	return (u64)unit << RAID_UNIT_SHIFT | position;
}

static inline u32 raid_unit_of(u64 location)
{
	return location >> RAID_UNIT_SHIFT;
}

static inline u32 raid_position_of(u64 location)
{
	return location & (RAID_UNIT_POSITIONS - 1);
}

static inline u32 raid_segment_of(const struct raid_geometry *g, u64 location)
{
	return location ? raid_unit_of(location) / g->segment_units : RAID_NO_SEGMENT;
}

/* raid-label.c: the bodies of the superblocks */

enum raid_member_state {
	RAID_MEMBER_IN_SYNC = 1,
	RAID_MEMBER_REBUILDING = 2,
	RAID_MEMBER_FAILED = 3,
};

#define RAID_FORMATTING		1U	/* the array has never been started */
#define RAID_SCM_EMPTY		2U	/* it was stopped with nothing in the SCM */
#define RAID_SCRUBBING		4U
#define RAID_KNOWN_FLAGS	7U

struct raid_disk_label {
	__le32 members;
	__le32 parities;
	__le32 unit_rows;
	__le32 segment_units;
	__le32 segments;
	__le32 journal_records;
	__le32 zone_blocks;
	__le32 index;
	__le64 max_pages;
	__le64 data_start;
	__le64 generation;
	__le64 volume_sectors;
	__le64 scm_id;
	__le64 scm_mark;
	__le64 journal_start;
	__le32 table_side;
	__le32 table_crc;
	__le32 flags;
	__le32 patrol_step;
	u8 spare[152];
	struct {
		__le64 id;
		__le32 state;
		u8 spare[20];
	} roster[RAID_MAX_MEMBERS];
};

struct raid_label {
	struct raid_geometry geometry;
	u32 index;		/* of the member that bears this label */
	u64 generation;
	u64 volume_sectors;
	u64 scm_id;
	u64 scm_mark;		/* an SCM with a lower mark is an old copy */
	u64 journal_start;
	u32 table_side;
	u32 table_crc;
	u32 flags;
	u32 patrol_step;	/* how far the rebuild or scrub has come */
	struct {
		u64 id;
		enum raid_member_state state;
	} roster[RAID_MAX_MEMBERS];
};

struct raid_disk_scm_label {
	__le64 id;
	__le32 slots;
};

/* Encoding leaves the spare bytes as they are. */
void raid_label_encode(const struct raid_label *label, struct hetero_super *super);
bool raid_label_decode(struct raid_label *label, const struct hetero_super *super);

/* Whether the bearer of @label is a member still, by the label of the highest generation. */
bool raid_label_is_current(const struct raid_label *label, const struct raid_label *newest);

void raid_scm_label_encode(u64 id, u32 slots, struct hetero_super *super);
bool raid_scm_label_decode(u64 *id, u32 *slots, const struct hetero_super *super);

/* raid-codec.c: the map, the journal, the table, summaries and SCM entries */

/* Where a page is on flash.  With no location it reads as zeroes. */
struct raid_place {
	u64 location;
	u32 crc;		/* hetero_block_crc() of the page's number and data */
	u8 lost;		/* a bit for each sector that reads as an error */
};

struct raid_disk_place {
	__le32 location_low;
	u8 location_high;
	u8 lost;
	u8 spare[2];
	__le32 crc;
};

/* Each sector stands alone, so that a torn block of the map is still valid. */
struct raid_map_sector {
	struct raid_disk_place places[RAID_SECTOR_PLACES];
	u8 spare[4];
	__le32 crc;
};

void raid_place_encode(const struct raid_place *place, struct raid_disk_place *disk);

static inline struct raid_place raid_place_decode(const struct raid_disk_place *disk)
{
	return (struct raid_place){
		.location = (u64)disk->location_high << 32 | le32_to_cpu(disk->location_low),
		.crc = le32_to_cpu(disk->crc),
		.lost = disk->lost,
	};
}

/* @number counts sectors from the start of the map. */
void raid_map_sector_seal(const struct raid_geometry *g, u32 number, struct raid_map_sector *s);
bool raid_map_sector_valid(const struct raid_geometry *g, u32 number,
			   const struct raid_map_sector *s);

struct raid_change {
	u64 page;
	struct raid_place place;
	u32 old_segment;
};

struct raid_disk_change {
	__le64 packed;		/* page:36, old segment:16, lost:8, top of the location:4 */
	__le32 location_low;
	__le32 crc;
};

struct raid_record {
	__le32 crc;
	__le16 count;
	u8 spare[2];
	__le64 sequence;
	struct raid_disk_change changes[RAID_RECORD_CHANGES];
};

void raid_change_encode(const struct raid_change *change, struct raid_disk_change *disk);
struct raid_change raid_change_decode(const struct raid_disk_change *disk);
void raid_record_seal(const struct raid_geometry *g, u64 sequence, u32 count,
		      struct raid_record *record);
bool raid_record_valid(const struct raid_geometry *g, u64 sequence,
		       const struct raid_record *record);

/* The checkpoint table is one of these for each segment, then a bit for each zone. */
struct raid_disk_usage {
	__le32 live;		/* pages */
	__le32 filled;		/* units */
};

u32 raid_table_crc(const struct raid_geometry *g, const void *table);
bool raid_table_valid(const struct raid_label *label, const void *table);

static inline u8 *raid_table_zones(const struct raid_geometry *g, void *table)
{
	return (u8 *)((struct raid_disk_usage *)table + g->segments);
}

/* Counts a change in the table.  Returns false if it does not fit what is there. */
bool raid_table_account(const struct raid_geometry *g, struct raid_disk_usage *table,
			const struct raid_change *change);

struct raid_summary {
	__le32 crc;
	__le32 rows;		/* that were written */
	u8 spare[2040];
	__le64 pages[RAID_UNIT_POSITIONS];	/* by position; RAID_NO_PAGE for none */
};

void raid_summary_seal(const struct raid_geometry *g, u32 unit, struct raid_summary *summary);
bool raid_summary_valid(const struct raid_geometry *g, u32 unit,
			const struct raid_summary *summary);

/* What a slot of the SCM holds.  It is free if the sequence is 0. */
struct raid_entry {
	u64 sequence;
	u64 page;
	u32 crc;
	u8 lost;
};

struct raid_disk_entry {
	__le64 sequence;
	__le64 page;
	__le32 data_crc;
	u8 lost;
	u8 spare[7];
	__le32 crc;
};

void raid_entry_encode(u64 scm_id, u32 slot, const struct raid_entry *entry,
		       struct raid_disk_entry *disk);

/* Takes the valid copy with the higher sequence.  Returns false if neither is valid. */
bool raid_entry_decode(u64 scm_id, u32 slot, struct raid_entry *entry,
		       const struct raid_disk_entry copies[RAID_ENTRY_COPIES]);

static_assert(sizeof(struct raid_disk_label) == 1280);
static_assert(sizeof(struct raid_map_sector) * HETERO_BLOCK_SECTORS == HETERO_BLOCK_SIZE);
static_assert(sizeof(struct raid_record) == HETERO_BLOCK_SIZE);
static_assert(sizeof(struct raid_summary) == HETERO_BLOCK_SIZE);
static_assert(sizeof(struct raid_disk_entry) == 32);

#endif
