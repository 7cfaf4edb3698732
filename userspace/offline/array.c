// SPDX-License-Identifier: GPL-2.0
/* Assembles an array and recovers its map in memory, by the module's rules.  Writes nothing. */
#include "array.h"

static void seat_member(struct array *array, struct disk *disk)
{
	struct raid_label label;

	if (!raid_label_decode(&label, &disk->super) || !raid_label_is_current(&label, &array->label))
		warnx("%s is stale, and is left out", disk->path);
	else if (array->member[label.index])
		die("%s and %s are copies of the same member; take one away", disk->path,
		    array->member[label.index]->path);
	else
		array->member[label.index] = disk;
}

static void seat_scm(struct array *array, struct disk *disk)
{
	u32 slots;
	u64 id;

	if (!raid_scm_label_decode(&id, &slots, &disk->super) || id != array->label.scm_id ||
	    raid_scm_blocks(slots) > hetero_block_of(disk->sectors)) {
		warnx("%s is not the array's present SCM, and is left out", disk->path);
		return;
	}
	if (array->scm)
		die("%s and %s are copies of the same SCM; take one away", disk->path,
		    array->scm->path);
	array->scm = disk;
	array->scm_slots = slots;
}

struct array *array_open(const struct words *paths, unsigned int how)
{
	struct disk **disks = xcalloc(paths->count, sizeof(struct disk *));
	struct array *array = xcalloc(1, sizeof(*array));
	struct raid_label label;
	unsigned int i;

	for (i = 0; i < paths->count; i++) {
		disks[i] = disk_open(paths->word[i], how);
		disk_read_super(disks[i]);
		if (disks[i]->kind != HETERO_KIND_RAID_MEMBER ||
		    !raid_label_decode(&label, &disks[i]->super) ||
		    (array->label.geometry.members && label.generation <= array->label.generation))
			continue;
		array->label = label;
		memcpy(array->uuid, disks[i]->super.uuid, HETERO_UUID_SIZE);
	}
	if (!array->label.geometry.members)
		die("none of these devices is a member of an array; name its SSDs too");
	for (i = 0; i < paths->count; i++) {
		if (!disks[i]->kind)
			warnx("%s has no valid superblock, and is left out", disks[i]->path);
		else if (memcmp(disks[i]->super.uuid, array->uuid, HETERO_UUID_SIZE) != 0)
			die("%s belongs to another volume than the rest", disks[i]->path);
		else if (disks[i]->kind == HETERO_KIND_RAID_SCM)
			seat_scm(array, disks[i]);
		else
			seat_member(array, disks[i]);
	}
	free(disks);
	return array;
}

bool array_in_sync(const struct array *array, u32 member)
{
	return array->member[member] && array->label.roster[member].state == RAID_MEMBER_IN_SYNC;
}

static bool read_at(const struct array *array, struct raid_address at, u32 count, void *data)
{
	return array_in_sync(array, at.member) &&
	       disk_read(array->member[at.member], at.block, count, data);
}

static void add_update(struct array *array, const struct update *update)
{
	if (!(array->updates & (array->updates - 1)))
		array->update = xreallocarray(array->update, 2 * array->updates + 1, sizeof(*update));
	array->update[array->updates++] = *update;
}

static int by_age(const void *one, const void *other)
{
	const struct update *a = one, *b = other;

	if (a->page != b->page)
		return a->page < b->page ? -1 : 1;
	if (a->in_scm != b->in_scm)
		return a->in_scm - b->in_scm;
	return (a->order > b->order) - (a->order < b->order);
}

static void load_table(struct array *array)
{
	const struct raid_geometry *g = &array->label.geometry;
	struct raid_address at = { .block = raid_table_block(g, array->label.table_side) };

	array->table = alloc_blocks(g->table_blocks);
	for (; at.member < g->members; at.member++)
		if (read_at(array, at, g->table_blocks, array->table) &&
		    raid_table_valid(&array->label, array->table))
			return;
	die("no member has an intact checkpoint table");
}

static const struct raid_record *read_record(struct array *array, u64 sequence)
{
	const struct raid_geometry *g = &array->label.geometry;
	struct raid_record *record = (void *)array->scratch;
	u32 copy;

	for (copy = 0; copy <= g->parities; copy++)
		if (read_at(array, raid_record_address(g, sequence, copy), 1, record) &&
		    raid_record_valid(g, sequence, record))
			return record;
	return NULL;
}

/* A power cut can tear only the last round.  Any other gap hides writes. */
static void load_journal(struct array *array)
{
	u64 start = array->label.journal_start, next = start;
	const struct raid_record *record;
	u32 i;

	for (; next - start < array->label.geometry.journal_records; next++) {
		record = read_record(array, next);
		if (!record)
			break;
		for (i = 0; i < le16_to_cpu(record->count); i++) {
			struct raid_change change = raid_change_decode(&record->changes[i]);

			add_update(array, &(struct update){ change.page, array->updates, change.place });
		}
	}
	array->journal_end = next;
	for (i = RAID_COMMIT_RECORDS; i < 2 * RAID_COMMIT_RECORDS; i++)
		if (read_record(array, next + i) || next < array->scm_mark)
			array->doubt = "its journal is damaged";
}

/*
 * Slots must be asked for in order from 0, because a block is read only for its first
 * entry and then stays in the scratch blocks.  The mark may come before them.
 */
static bool read_entry(struct array *array, u32 slot, struct raid_entry *entry)
{
	struct raid_disk_entry copies[RAID_ENTRY_COPIES];
	u32 copy;

	for (copy = 0; copy < RAID_ENTRY_COPIES; copy++) {
		size_t offset = raid_entry_offset(array->scm_slots, slot, copy);
		u8 *block = array->scratch + copy * HETERO_BLOCK_SIZE;

		if ((slot == array->scm_slots || offset % HETERO_BLOCK_SIZE == 0) &&
		    !disk_read(array->scm, offset / HETERO_BLOCK_SIZE, 1, block))
			memset(block, 0, HETERO_BLOCK_SIZE);
		memcpy(&copies[copy], block + offset % HETERO_BLOCK_SIZE, sizeof(*copies));
	}
	return raid_entry_decode(array->label.scm_id, slot, entry, copies);
}

/* Returns what is wrong with it.  An old SCM's pages could hide newer ones on flash. */
static const char *load_scm(struct array *array)
{
	const char *problem = NULL;
	struct raid_entry entry;
	u32 slot;

	if (!array->scm)
		return "its SCM is missing";
	if (!read_entry(array, array->scm_slots, &entry) || entry.sequence < array->label.scm_mark)
		return "its SCM is out of date";
	array->scm_mark = entry.sequence;
	for (slot = 0; slot < array->scm_slots; slot++) {
		if (!read_entry(array, slot, &entry) || entry.page >= array->label.geometry.max_pages)
			problem = "its SCM has damaged entries";
		else if (entry.sequence)
			add_update(array, &(struct update){
				entry.page, entry.sequence, { slot, entry.crc, entry.lost }, true,
			});
	}
	return problem;
}

void array_load(struct array *array)
{
	const struct raid_geometry *g = &array->label.geometry;
	u32 present = 0, i;

	for (i = 0; i < g->members; i++)
		present += array_in_sync(array, i);
	if (present < g->columns)
		die("only %u of the array's %u members are here and in sync, and %u are needed", present,
		    g->members, g->columns);
	if (array->label.flags & RAID_FORMATTING)
		die("the array was never started, and holds nothing");
	array->scratch = alloc_blocks(2);
	array->map[0] = alloc_blocks(1);
	array->map[1] = alloc_blocks(1);
	array->map_block = U64_MAX;
	if (!(array->label.flags & RAID_SCM_EMPTY))
		array->doubt = load_scm(array);
	load_table(array);
	load_journal(array);
	if (array->updates)
		qsort(array->update, array->updates, sizeof(*array->update), by_age);
}

static const struct update *newest_update(const struct array *array, u64 page)
{
	size_t low = 0, high = array->updates;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (array->update[middle].page <= page)
			low = middle + 1;
		else
			high = middle;
	}
	return low && array->update[low - 1].page == page ? &array->update[low - 1] : NULL;
}

/* Puts the first valid copy of each sector into map[0]; one with none reads as lost. */
static void load_map_block(struct array *array, u32 block)
{
	const struct raid_geometry *g = &array->label.geometry;
	const struct raid_place lost = { .lost = RAID_ALL_SECTORS };
	u32 copy, i, place;

	for (copy = 0; copy <= g->parities; copy++)
		if (!read_at(array, raid_map_address(g, block, copy), 1, array->map[copy]))
			memset(array->map[copy], 0, HETERO_BLOCK_SIZE);
	for (i = 0; i < HETERO_BLOCK_SECTORS; i++) {
		u32 number = block * HETERO_BLOCK_SECTORS + i;

		if (raid_map_sector_valid(g, number, &array->map[0][i]))
			continue;
		array->map[0][i] = array->map[1][i];
		if (!raid_map_sector_valid(g, number, &array->map[0][i]))
			for (place = 0; place < RAID_SECTOR_PLACES; place++)
				raid_place_encode(&lost, &array->map[0][i].places[place]);
	}
	array->map_block = block;
}

static struct raid_place mapped_place(struct array *array, u64 page)
{
	const struct raid_geometry *g = &array->label.geometry;
	u32 block = page / RAID_BLOCK_PLACES, index = page % RAID_BLOCK_PLACES;
	u32 zone = block / g->zone_blocks;

	if (!(raid_table_zones(g, array->table)[zone / 8] & BIT(zone % 8)))
		return (struct raid_place){};
	if (array->map_block != block)
		load_map_block(array, block);
	return raid_place_decode(&array->map[0][index / RAID_SECTOR_PLACES]
				 .places[index % RAID_SECTOR_PLACES]);
}

/* The XOR of the same row on all other members. */
static bool rebuild(struct array *array, struct raid_address lost, u8 *data)
{
	struct raid_address at = { .block = lost.block };
	u32 i;

	memset(data, 0, HETERO_BLOCK_SIZE);
	for (; at.member < array->label.geometry.members; at.member++) {
		if (at.member == lost.member)
			continue;
		if (!read_at(array, at, 1, array->scratch))
			return false;
		for (i = 0; i < HETERO_BLOCK_SIZE / sizeof(u64); i++)
			((u64 *)data)[i] ^= ((const u64 *)array->scratch)[i];
	}
	return true;
}

static bool read_flash(struct array *array, u64 page, const struct raid_place *place, u8 *data,
		       bool verify)
{
	struct raid_address at = raid_location_address(&array->label.geometry, place->location);
	u8 *second = array->scratch + HETERO_BLOCK_SIZE;

	if (read_at(array, at, 1, data) && hetero_block_crc(page, data) == place->crc) {
		if (verify && rebuild(array, at, second) && memcmp(second, data, HETERO_BLOCK_SIZE) != 0)
			array->repairable++;
		return true;
	}
	if (!rebuild(array, at, data) || hetero_block_crc(page, data) != place->crc)
		return false;
	array->repairable += array_in_sync(array, at.member);
	return true;
}

u8 array_read_page(struct array *array, u64 page, u8 *data, bool *used, bool verify)
{
	const struct update *update = newest_update(array, page);
	struct raid_place place = update ? update->place : mapped_place(array, page);
	bool good = true;

	*used = place.location || (update && update->in_scm);
	if (update && update->in_scm)
		good = disk_read(array->scm, raid_slot_offset(array->scm_slots, place.location) /
				 HETERO_BLOCK_SIZE, 1, data) && hetero_block_crc(page, data) == place.crc;
	else if (place.location)
		good = read_flash(array, page, &place, data, verify);
	if (!good || !*used)
		memset(data, 0, HETERO_BLOCK_SIZE);
	return good ? place.lost : RAID_ALL_SECTORS;
}
