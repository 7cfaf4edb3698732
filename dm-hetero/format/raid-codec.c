// SPDX-License-Identifier: GPL-2.0
/* Encodes and checks an array's map, journal, checkpoint table, summaries and SCM entries. */
#include "raid.h"

#define PAGE_BITS		36
#define OLD_SEGMENT_SHIFT	PAGE_BITS
#define LOST_SHIFT		52
#define LOCATION_SHIFT		60

/*
 * The checksum of a structure whose first or last field is its @crc.  It is tied
 * to one array and one address, so that leftovers and strays fail it.
 */
static __le32 tied_crc(u32 seed, u32 address, const void *data, size_t size, const __le32 *crc)
{
	const void *start = data == crc ? crc + 1 : data;

	return cpu_to_le32(~crc32c(~0U, start, size - sizeof(*crc)) ^ seed ^ address);
}

static bool location_valid(const struct raid_geometry *g, u64 location)
{
	u32 position = raid_position_of(location);

	return !location ||
	       (location < raid_location(g->units, 0) && position && position <= g->unit_pages);
}

void raid_place_encode(const struct raid_place *place, struct raid_disk_place *disk)
{
	*disk = (struct raid_disk_place){
		.location_low = cpu_to_le32((u32)place->location),
		.location_high = place->location >> 32,
		.lost = place->lost,
		.crc = cpu_to_le32(place->crc),
	};
}

void raid_map_sector_seal(const struct raid_geometry *g, u32 number, struct raid_map_sector *s)
{
	s->crc = tied_crc(g->seed, number, s, sizeof(*s), &s->crc);
}

bool raid_map_sector_valid(const struct raid_geometry *g, u32 number,
			   const struct raid_map_sector *s)
{
	u32 i;

	if (s->crc != tied_crc(g->seed, number, s, sizeof(*s), &s->crc))
		return false;
	for (i = 0; i < RAID_SECTOR_PLACES; i++)
		if (!location_valid(g, raid_place_decode(&s->places[i]).location))
			return false;
	return true;
}

void raid_change_encode(const struct raid_change *change, struct raid_disk_change *disk)
{
	disk->packed = cpu_to_le64(change->page | (u64)change->old_segment << OLD_SEGMENT_SHIFT |
				   (u64)change->place.lost << LOST_SHIFT |
				   change->place.location >> 32 << LOCATION_SHIFT);
	disk->location_low = cpu_to_le32((u32)change->place.location);
	disk->crc = cpu_to_le32(change->place.crc);
}

struct raid_change raid_change_decode(const struct raid_disk_change *disk)
{
	u64 packed = le64_to_cpu(disk->packed);

	return (struct raid_change){
		.page = packed & ((1ULL << PAGE_BITS) - 1),
		.place.location = packed >> LOCATION_SHIFT << 32 | le32_to_cpu(disk->location_low),
		.place.crc = le32_to_cpu(disk->crc),
		.place.lost = (u8)(packed >> LOST_SHIFT),
		.old_segment = (u16)(packed >> OLD_SEGMENT_SHIFT),
	};
}

void raid_record_seal(const struct raid_geometry *g, u64 sequence, u32 count,
		      struct raid_record *record)
{
	record->count = cpu_to_le16(count);
	record->sequence = cpu_to_le64(sequence);
	memset(record->spare, 0, sizeof(record->spare));
	memset(record->changes + count, 0,
	       (RAID_RECORD_CHANGES - count) * sizeof(record->changes[0]));
	record->crc = tied_crc(g->seed, 0, record, sizeof(*record), &record->crc);
}

bool raid_record_valid(const struct raid_geometry *g, u64 sequence,
		       const struct raid_record *record)
{
	u32 i, count = le16_to_cpu(record->count);

	if (le64_to_cpu(record->sequence) != sequence || count > RAID_RECORD_CHANGES ||
	    record->crc != tied_crc(g->seed, 0, record, sizeof(*record), &record->crc))
		return false;
	for (i = 0; i < count; i++) {
		struct raid_change change = raid_change_decode(&record->changes[i]);

		if (change.page >= g->max_pages || !location_valid(g, change.place.location) ||
		    (change.old_segment >= g->segments && change.old_segment != RAID_NO_SEGMENT))
			return false;
	}
	return true;
}

u32 raid_table_crc(const struct raid_geometry *g, const void *table)
{
	return ~crc32c(~0U, table, g->table_blocks * HETERO_BLOCK_SIZE);
}

bool raid_table_valid(const struct raid_label *label, const void *table)
{
	const struct raid_geometry *g = &label->geometry;
	const struct raid_disk_usage *usage = table;
	u32 i;

	if (raid_table_crc(g, table) != label->table_crc)
		return false;
	for (i = 0; i < g->segments; i++)
		if (le32_to_cpu(usage[i].filled) > g->segment_units ||
		    !usage[i].live != !usage[i].filled)
			return false;
	return true;
}

bool raid_table_account(const struct raid_geometry *g, struct raid_disk_usage *table,
			const struct raid_change *change)
{
	struct raid_disk_usage *usage;

	if (change->place.location) {
		u32 filled = raid_unit_of(change->place.location) % g->segment_units + 1;

		usage = &table[raid_segment_of(g, change->place.location)];
		usage->live = cpu_to_le32(le32_to_cpu(usage->live) + 1);
		if (filled > le32_to_cpu(usage->filled))
			usage->filled = cpu_to_le32(filled);
	}
	if (change->old_segment == RAID_NO_SEGMENT)
		return true;
	usage = &table[change->old_segment];
	if (!usage->live)
		return false;
	usage->live = cpu_to_le32(le32_to_cpu(usage->live) - 1);
	if (!usage->live)
		usage->filled = 0;
	return true;
}

void raid_summary_seal(const struct raid_geometry *g, u32 unit, struct raid_summary *summary)
{
	summary->crc = tied_crc(~g->seed, unit, summary, sizeof(*summary), &summary->crc);
}

bool raid_summary_valid(const struct raid_geometry *g, u32 unit,
			const struct raid_summary *summary)
{
	u32 i;

	if (summary->crc != tied_crc(~g->seed, unit, summary, sizeof(*summary), &summary->crc) ||
	    !summary->rows || le32_to_cpu(summary->rows) > g->unit_rows)
		return false;
	for (i = 0; i < RAID_UNIT_POSITIONS; i++) {
		u64 page = le64_to_cpu(summary->pages[i]);

		if (page != RAID_NO_PAGE && page >= g->max_pages)
			return false;
	}
	return true;
}

static __le32 entry_crc(u64 scm_id, u32 slot, const struct raid_disk_entry *disk)
{
	return tied_crc((u32)scm_id, slot, disk, sizeof(*disk), &disk->crc);
}

void raid_entry_encode(u64 scm_id, u32 slot, const struct raid_entry *entry,
		       struct raid_disk_entry *disk)
{
	*disk = (struct raid_disk_entry){
		.sequence = cpu_to_le64(entry->sequence),
		.page = cpu_to_le64(entry->page),
		.data_crc = cpu_to_le32(entry->crc),
		.lost = entry->lost,
	};
	disk->crc = entry_crc(scm_id, slot, disk);
}

bool raid_entry_decode(u64 scm_id, u32 slot, struct raid_entry *entry,
		       const struct raid_disk_entry copies[RAID_ENTRY_COPIES])
{
	const struct raid_disk_entry *disk;
	bool found = false;

	for (disk = copies; disk < copies + RAID_ENTRY_COPIES; disk++) {
		u64 sequence = le64_to_cpu(disk->sequence);

		if (disk->crc != entry_crc(scm_id, slot, disk) || sequence >> 63 ||
		    (found && sequence <= entry->sequence))
			continue;
		entry->sequence = sequence;
		entry->page = le64_to_cpu(disk->page);
		entry->crc = le32_to_cpu(disk->data_crc);
		entry->lost = disk->lost;
		found = true;
	}
	return found;
}
