// SPDX-License-Identifier: GPL-2.0
/* Sizes an array's areas and says on which member and block each thing lies. */
#include "raid.h"

#define MAX_UNITS		(1U << 28)	/* a location has 36 bits */
#define MAX_SEGMENT_UNITS	(MAX_UNITS / RAID_MAX_SEGMENTS)
#define MAX_ZONES		(1U << 20)
#define MAX_ZONE_BLOCKS		256U
#define MIN_JOURNAL_RECORDS	(8 * RAID_COMMIT_RECORDS)
#define MAX_JOURNAL_RECORDS	2048U

/* Segments grow to this many units, once there are enough of them to choose victims from. */
#define GOOD_SEGMENT_UNITS	64U
#define ENOUGH_SEGMENTS		512U

/* What the volume must leave unused: a share for speed, and a sum that collection needs. */
#define MAX_USE_PERCENT		90
#define SPARE_SEGMENTS		8
#define SPARE_UNITS		8

#define BLOCK_ENTRIES		(HETERO_BLOCK_SIZE / sizeof(struct raid_disk_entry))

static u32 map_blocks_for(u64 pages)
{
	return div_u64(pages + RAID_BLOCK_PLACES - 1, RAID_BLOCK_PLACES);
}

static u64 safe_pages(const struct raid_geometry *g)
{
	u32 spare = SPARE_SEGMENTS * g->segment_units + SPARE_UNITS;

	if (g->units <= spare)
		return 0;
	return min_t(u64, (u64)(g->units - spare) * g->unit_pages,
		     div_u64((u64)g->units * g->unit_pages * MAX_USE_PERCENT, 100));
}

/* Returns the first block after the metadata. */
static u64 derive_sizes(struct raid_geometry *g)
{
	u32 table_bytes;

	g->columns = g->members - g->parities;
	g->unit_pages = g->columns * g->unit_rows - 1;
	g->segment_pages = g->unit_pages * g->segment_units;
	g->units = g->segments * g->segment_units;
	g->map_blocks = map_blocks_for(g->max_pages);
	g->zones = DIV_ROUND_UP(g->map_blocks, g->zone_blocks);
	table_bytes = g->segments * sizeof(struct raid_disk_usage) + DIV_ROUND_UP(g->zones, 8);
	g->table_blocks = DIV_ROUND_UP(table_bytes, HETERO_BLOCK_SIZE);
	g->mirror_start = HETERO_SUPER_COPIES + 2 * g->table_blocks;
	g->member_blocks = g->data_start + (u64)g->units * g->unit_rows;
	return g->mirror_start +
	       DIV_ROUND_UP(g->journal_records + g->map_blocks, g->members) * (g->parities + 1);
}

static bool within(u64 value, u64 low, u64 high)
{
	return value >= low && value <= high;
}

bool raid_geometry_derive(struct raid_geometry *g, const u8 *uuid)
{
	if (!within(g->members, RAID_MIN_MEMBERS, RAID_MAX_MEMBERS) || g->parities != 1 ||
	    !within(g->unit_rows, 1, RAID_UNIT_POSITIONS / (g->members - g->parities)) ||
	    !within(g->segment_units, 1, MAX_SEGMENT_UNITS) ||
	    !within(g->segments, 1, RAID_MAX_SEGMENTS) ||
	    !within(g->journal_records, MIN_JOURNAL_RECORDS, MAX_JOURNAL_RECORDS) ||
	    g->journal_records % 2 || !within(g->zone_blocks, 1, MAX_ZONE_BLOCKS) ||
	    !within(g->max_pages, 1, raid_location(MAX_UNITS, 0)) || g->data_start >> 32)
		return false;
	g->seed = crc32c(~0U, uuid, HETERO_UUID_SIZE);
	return derive_sizes(g) <= g->data_start && g->zones <= MAX_ZONES &&
	       g->max_pages <= safe_pages(g);
}

static void fit_segments(struct raid_geometry *g, u64 blocks)
{
	u32 units = min_t(u64, div_u64(blocks, g->unit_rows), MAX_UNITS);

	g->segments = units / g->segment_units;
	derive_sizes(g);
	g->max_pages = safe_pages(g);
}

bool raid_geometry_plan(struct raid_geometry *g, u32 members, u64 member_blocks, const u8 *uuid)
{
	u32 units, map_blocks;

	if (!within(members, RAID_MIN_MEMBERS, RAID_MAX_MEMBERS) ||
	    member_blocks < RAID_MIN_MEMBER_BLOCKS)
		return false;
	*g = (struct raid_geometry){ .members = members, .parities = 1, .zone_blocks = 1 };
	g->unit_rows = RAID_UNIT_POSITIONS / (members - g->parities);
	units = min_t(u64, div_u64(member_blocks, g->unit_rows), MAX_UNITS);
	g->segment_units = clamp_t(u32, units / ENOUGH_SEGMENTS, 1, GOOD_SEGMENT_UNITS);
	g->segment_units = max_t(u32, g->segment_units, DIV_ROUND_UP(units, RAID_MAX_SEGMENTS));

	/* Size the metadata as if it took no room, then fit the segments into what it leaves. */
	fit_segments(g, member_blocks);
	map_blocks = map_blocks_for(g->max_pages);
	g->zone_blocks = DIV_ROUND_UP(map_blocks, MAX_ZONES);
	g->journal_records = clamp_t(u32, map_blocks & ~1U, MIN_JOURNAL_RECORDS,
				     MAX_JOURNAL_RECORDS);
	g->data_start = (derive_sizes(g) + HETERO_MIB_BLOCKS - 1) & ~(HETERO_MIB_BLOCKS - 1ULL);
	fit_segments(g, member_blocks - g->data_start);
	return raid_geometry_derive(g, uuid);
}

struct raid_address raid_stripe_address(const struct raid_geometry *g, u32 unit, u32 column,
					u32 row)
{
	return (struct raid_address){
		.member = (unit + column) % g->members,
		.block = g->data_start + (u64)unit * g->unit_rows + row,
	};
}

struct raid_address raid_location_address(const struct raid_geometry *g, u64 location)
{
	u32 position = raid_position_of(location);

	return raid_stripe_address(g, raid_unit_of(location), position / g->unit_rows,
				   position % g->unit_rows);
}

static struct raid_address mirror_address(const struct raid_geometry *g, u32 index, u32 copy)
{
	return (struct raid_address){
		.member = (index + copy) % g->members,
		.block = g->mirror_start + index / g->members * (g->parities + 1) + copy,
	};
}

struct raid_address raid_record_address(const struct raid_geometry *g, u64 sequence, u32 copy)
{
	u64 laps = div_u64(sequence, g->journal_records);

	return mirror_address(g, sequence - laps * g->journal_records, copy);
}

struct raid_address raid_map_address(const struct raid_geometry *g, u32 map_block, u32 copy)
{
	return mirror_address(g, g->journal_records + map_block, copy);
}

u64 raid_table_block(const struct raid_geometry *g, u32 side)
{
	return HETERO_SUPER_COPIES + side * g->table_blocks;
}

static u32 entry_blocks(u32 slots)
{
	return DIV_ROUND_UP(slots + 1, BLOCK_ENTRIES);
}

u32 raid_scm_blocks(u32 slots)
{
	return HETERO_SUPER_COPIES + RAID_ENTRY_COPIES * entry_blocks(slots) + slots;
}

u32 raid_scm_slots(u64 blocks)
{
	u32 slots = min_t(u64, blocks, RAID_MAX_SLOTS);

	while (slots && raid_scm_blocks(slots) > blocks)
		slots--;
	return slots;
}

size_t raid_slot_offset(u32 slots, u32 slot)
{
	return (size_t)(HETERO_SUPER_COPIES + entry_blocks(slots) + slot) * HETERO_BLOCK_SIZE;
}

/* The copies lie at opposite ends, out of reach of one fault. */
size_t raid_entry_offset(u32 slots, u32 slot, u32 copy)
{
	size_t start = copy ? raid_slot_offset(slots, slots) :
			      HETERO_SUPER_COPIES * HETERO_BLOCK_SIZE;

	return start + slot * sizeof(struct raid_disk_entry);
}
