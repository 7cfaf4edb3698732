// SPDX-License-Identifier: GPL-2.0
/* The labels in the superblocks of an array's members and of its SCM. */
#include "raid.h"

/* Counters this high are damage, and refusing them rules out overflow. */
#define MAX_COUNTER	(1ULL << 62)

void raid_label_encode(const struct raid_label *label, struct hetero_super *super)
{
	struct raid_disk_label *disk = (void *)super->body;
	const struct raid_geometry *g = &label->geometry;
	u32 i;

	disk->members = cpu_to_le32(g->members);
	disk->parities = cpu_to_le32(g->parities);
	disk->unit_rows = cpu_to_le32(g->unit_rows);
	disk->segment_units = cpu_to_le32(g->segment_units);
	disk->segments = cpu_to_le32(g->segments);
	disk->journal_records = cpu_to_le32(g->journal_records);
	disk->zone_blocks = cpu_to_le32(g->zone_blocks);
	disk->max_pages = cpu_to_le64(g->max_pages);
	disk->data_start = cpu_to_le64(g->data_start);
	disk->index = cpu_to_le32(label->index);
	disk->generation = cpu_to_le64(label->generation);
	disk->volume_sectors = cpu_to_le64(label->volume_sectors);
	disk->scm_id = cpu_to_le64(label->scm_id);
	disk->scm_mark = cpu_to_le64(label->scm_mark);
	disk->journal_start = cpu_to_le64(label->journal_start);
	disk->table_side = cpu_to_le32(label->table_side);
	disk->table_crc = cpu_to_le32(label->table_crc);
	disk->flags = cpu_to_le32(label->flags);
	disk->patrol_step = cpu_to_le32(label->patrol_step);
	for (i = 0; i < g->members; i++) {
		disk->roster[i].id = cpu_to_le64(label->roster[i].id);
		disk->roster[i].state = cpu_to_le32(label->roster[i].state);
	}
}

static bool decode_geometry(struct raid_geometry *g, const struct raid_disk_label *disk,
			    const u8 *uuid)
{
	g->members = le32_to_cpu(disk->members);
	g->parities = le32_to_cpu(disk->parities);
	g->unit_rows = le32_to_cpu(disk->unit_rows);
	g->segment_units = le32_to_cpu(disk->segment_units);
	g->segments = le32_to_cpu(disk->segments);
	g->journal_records = le32_to_cpu(disk->journal_records);
	g->zone_blocks = le32_to_cpu(disk->zone_blocks);
	g->max_pages = le64_to_cpu(disk->max_pages);
	g->data_start = le64_to_cpu(disk->data_start);
	return raid_geometry_derive(g, uuid);
}

static bool decode_roster(struct raid_label *label, const struct raid_disk_label *disk)
{
	u32 i;

	for (i = 0; i < label->geometry.members; i++) {
		u32 state = le32_to_cpu(disk->roster[i].state);

		if (state < RAID_MEMBER_IN_SYNC || state > RAID_MEMBER_FAILED)
			return false;
		label->roster[i].id = le64_to_cpu(disk->roster[i].id);
		label->roster[i].state = state;
	}
	return true;
}

bool raid_label_decode(struct raid_label *label, const struct hetero_super *super)
{
	const struct raid_disk_label *disk = (const void *)super->body;

	memset(label, 0, sizeof(*label));
	if (!decode_geometry(&label->geometry, disk, super->uuid) || !decode_roster(label, disk))
		return false;
	label->index = le32_to_cpu(disk->index);
	label->generation = le64_to_cpu(disk->generation);
	label->volume_sectors = le64_to_cpu(disk->volume_sectors);
	label->scm_id = le64_to_cpu(disk->scm_id);
	label->scm_mark = le64_to_cpu(disk->scm_mark);
	label->journal_start = le64_to_cpu(disk->journal_start);
	label->table_side = le32_to_cpu(disk->table_side);
	label->table_crc = le32_to_cpu(disk->table_crc);
	label->flags = le32_to_cpu(disk->flags);
	label->patrol_step = le32_to_cpu(disk->patrol_step);
	return label->index < label->geometry.members && label->table_side <= 1 &&
	       !(label->flags & ~RAID_KNOWN_FLAGS) && label->generation < MAX_COUNTER &&
	       label->journal_start < MAX_COUNTER &&
	       label->volume_sectors <= hetero_sector_of(label->geometry.max_pages);
}

/*
 * A power cut while labels are written can leave a good member one generation
 * behind.  Any further back is an old copy of one.
 */
bool raid_label_is_current(const struct raid_label *label, const struct raid_label *newest)
{
	u32 i = label->index;

	return i < newest->geometry.members && label->roster[i].id == newest->roster[i].id &&
	       newest->roster[i].state != RAID_MEMBER_FAILED &&
	       label->generation + 1 >= newest->generation;
}

void raid_scm_label_encode(u64 id, u32 slots, struct hetero_super *super)
{
	struct raid_disk_scm_label *disk = (void *)super->body;

	disk->id = cpu_to_le64(id);
	disk->slots = cpu_to_le32(slots);
}

bool raid_scm_label_decode(u64 *id, u32 *slots, const struct hetero_super *super)
{
	const struct raid_disk_scm_label *disk = (const void *)super->body;

	*id = le64_to_cpu(disk->id);
	*slots = le32_to_cpu(disk->slots);
	return *slots >= RAID_MIN_SLOTS && *slots <= RAID_MAX_SLOTS;
}
