// SPDX-License-Identifier: GPL-2.0
/*
 * An array's table, journal, map, summaries and SCM entries, recovered and read by the tool, with
 * the journal also counted into the table as the module does.  No read may leave its device.
 *
 * The input: struct start, and then pieces, each a struct piece and the start of a structure.
 * All data is zeroes, and a page's checksum is made right wherever it is given as 0.
 */
#include "disks.h"
#include "offline/array.h"

#define SCM		RAID_MAX_MEMBERS
#define SCM_ID		7
#define MAX_PAGES_READ	48

struct start {
	u8 members, size_shift, flags, table_side, scm_mark;
	u8 absent;		/* a member's number, or the SCM's */
	__le16 journal_start;
};

enum kind { TABLE, RECORD, MAP_SECTOR, SUMMARY, ENTRY, BAD_BLOCK, KINDS };

struct piece {
	u8 kind;
	u8 copies;		/* bits 0 and 1: left out */
	u8 number;
	u8 words;		/* of 4 bytes */
};

static struct raid_label label;
static const struct raid_geometry *const g = &label.geometry;

static __le32 sealed(u64 page, __le32 given)
{
	static const u8 zeroes[HETERO_BLOCK_SIZE];

	return given ?: cpu_to_le32(hetero_block_crc(page, zeroes));
}

static void store(const struct piece *piece, u32 copy, struct raid_address at, size_t offset,
		  const void *data, size_t size)
{
	if (!(piece->copies & BIT(copy)))
		memcpy((u8 *)disks_block(at.member, at.block) + offset, data, size);
}

static void store_record(const struct piece *piece, const void *changes)
{
	u32 count = piece->words / 4, i;
	u64 sequence = label.journal_start + piece->number;
	struct raid_record record;

	memcpy(record.changes, changes, count * sizeof(*record.changes));
	for (i = 0; i < count; i++)
		record.changes[i].crc = sealed(raid_change_decode(&record.changes[i]).page,
					       record.changes[i].crc);
	raid_record_seal(g, sequence, count, &record);
	for (i = 0; i < 2; i++)
		store(piece, i, raid_record_address(g, sequence, i), 0, &record, sizeof(record));
}

static void store_map_sector(const struct piece *piece, struct raid_map_sector *sector)
{
	u32 number = piece->number % HETERO_BLOCK_SECTORS, i;

	for (i = 0; i < RAID_SECTOR_PLACES; i++)
		if (sector->places[i].location_low)
			sector->places[i].crc = sealed(number * RAID_SECTOR_PLACES + i,
						       sector->places[i].crc);
	raid_map_sector_seal(g, number, sector);
	for (i = 0; i < 2; i++)
		store(piece, i, raid_map_address(g, 0, i), number * sizeof(*sector), sector,
		      sizeof(*sector));
}

static void store_entry(const struct piece *piece, const struct raid_disk_entry *given)
{
	u32 slot = RAID_MIN_SLOTS - piece->number, copy;
	struct raid_entry entry = { le64_to_cpu(given->sequence), le64_to_cpu(given->page) };
	struct raid_disk_entry disk;

	entry.crc = le32_to_cpu(sealed(entry.page, given->data_crc));
	entry.lost = given->lost;
	raid_entry_encode(SCM_ID, slot, &entry, &disk);
	for (copy = 0; copy < RAID_ENTRY_COPIES; copy++) {
		size_t offset = raid_entry_offset(RAID_MIN_SLOTS, slot, copy);

		store(piece, copy, (struct raid_address){ SCM, offset / HETERO_BLOCK_SIZE },
		      offset % HETERO_BLOCK_SIZE, &disk, sizeof(disk));
	}
}

/* Only the module reads summaries. */
static void check_summary(const struct piece *piece, const void *pages)
{
	struct raid_summary summary = { .rows = cpu_to_le32(piece->number) };
	u32 i;

	memset(summary.pages, 0xff, sizeof(summary.pages));
	memcpy(summary.pages, pages, piece->words * 4);
	raid_summary_seal(g, 0, &summary);
	if (!raid_summary_valid(g, 0, &summary))
		return;
	assert(raid_stripe_address(g, 0, 0, piece->number - 1).block <
	       raid_stripe_address(g, 1, 0, 0).block);
	for (i = 0; i < RAID_UNIT_POSITIONS; i++)
		assert(le64_to_cpu(summary.pages[i]) + 1 <= g->max_pages ||
		       le64_to_cpu(summary.pages[i]) == RAID_NO_PAGE);
}

static void take_piece(struct input *input, u8 *table)
{
	u64 bytes[128] = {};
	struct piece piece;

	take(input, &piece, sizeof(piece));
	take(input, bytes, piece.words * 4);
	switch (piece.kind % KINDS) {
	case TABLE:
		memcpy(table, bytes, piece.words * 4);
		*raid_table_zones(g, table) = piece.number;
		break;
	case RECORD:
		store_record(&piece, bytes);
		break;
	case MAP_SECTOR:
		store_map_sector(&piece, (void *)bytes);
		break;
	case SUMMARY:
		check_summary(&piece, bytes);
		break;
	case ENTRY:
		store_entry(&piece, (void *)bytes);
		break;
	case BAD_BLOCK:
		disks_spoil(piece.copies % g->members, piece.number + (bytes[0] ? g->data_start : 0));
		break;
	}
}

static void store_labels(const u8 *table)
{
	struct hetero_super super;
	u32 block;

	label.table_crc = raid_table_crc(g, table);
	for (label.index = 0; label.index < g->members; label.index++)
		label.roster[label.index].state = RAID_MEMBER_IN_SYNC;
	for (label.index = 0; label.index < g->members; label.index++) {
		hetero_super_init(&super, HETERO_KIND_RAID_MEMBER, fuzz_uuid);
		raid_label_encode(&label, &super);
		disks_put_super(label.index, &super);
		for (block = 0; label.index < 2 && block < g->table_blocks; block++)
			memcpy(disks_block(label.index, raid_table_block(g, label.table_side) + block),
			       table + block * HETERO_BLOCK_SIZE, HETERO_BLOCK_SIZE);
	}
	hetero_super_init(&super, HETERO_KIND_RAID_SCM, fuzz_uuid);
	raid_scm_label_encode(SCM_ID, RAID_MIN_SLOTS, &super);
	disks_put_super(SCM, &super);
}

static struct array *take_array(struct input *input)
{
	struct words paths = {};
	struct start start;
	u32 disk;
	u8 *table;

	take(input, &start, sizeof(start));
	label = (struct raid_label){
		.scm_id = SCM_ID,
		.scm_mark = start.scm_mark,
		.journal_start = le16_to_cpu(start.journal_start),
		.table_side = start.table_side & 1,
		.flags = start.flags,
	};
	if (!raid_geometry_plan(&label.geometry, start.members,
				(u64)RAID_MIN_MEMBER_BLOCKS << start.size_shift % 12, fuzz_uuid))
		return NULL;
	disks_reset(g->member_blocks);
	disks_resize(SCM, raid_scm_blocks(RAID_MIN_SLOTS));
	table = alloc_blocks(g->table_blocks);
	while (input->left)
		take_piece(input, table);
	store_labels(table);
	for (disk = 0; disk <= SCM; disk++)
		if ((disk < g->members || disk == SCM) && disk != start.absent)
			words_add(&paths, text_of("%u", disk));
	return array_open(&paths, 0);
}

/* Returns false where the module would call the journal damaged. */
static bool count_journal(struct array *array)
{
	struct raid_disk_usage *usage = xcalloc(g->segments, sizeof(*usage));
	u64 sequence;
	u32 i;

	memcpy(usage, array->table, g->segments * sizeof(*usage));
	for (sequence = label.journal_start; sequence < array->journal_end; sequence++) {
		struct raid_address at = raid_record_address(g, sequence, 0);
		const struct raid_record *record = disks_peek(at.member, at.block);

		if (!record || !raid_record_valid(g, sequence, record))
			break;
		for (i = 0; i < le16_to_cpu(record->count); i++) {
			struct raid_change change = raid_change_decode(&record->changes[i]);

			if (!raid_table_account(g, usage, &change))
				return false;
		}
	}
	for (i = 0; i < g->segments; i++)
		assert(le32_to_cpu(usage[i].filled) <= g->segment_units);
	return true;
}

bool fuzz(struct input *input)
{
	struct array *array = take_array(input);
	u8 *data = alloc_blocks(1);
	bool used, any = false;
	size_t i;

	if (!array)
		return false;
	array_dump(array);
	array_load(array);
	for (i = 0; i < MAX_PAGES_READ; i++) {
		u64 page = i < array->updates ? array->update[i].page : i - array->updates;

		assert(page < g->max_pages);
		any |= !array_read_page(array, page, data, &used, !i) && used;
	}
	return count_journal(array) && any;
}

static void put_piece(enum kind kind, u8 number, const void *data, size_t size)
{
	put(&(struct piece){ kind, 0, number, size / 4 }, sizeof(struct piece));
	put(data, size);
}

static void array_seed(struct start start)
{
	const struct raid_disk_usage usage = { cpu_to_le32(2), cpu_to_le32(1) };
	const struct raid_disk_entry mark = { cpu_to_le64(1) }, held = { cpu_to_le64(9), cpu_to_le64(4) };
	struct raid_disk_change changes[2];
	struct raid_disk_place places[2];
	u32 i;

	for (i = 0; i < 2; i++) {
		raid_place_encode(&(struct raid_place){ raid_location(0, i + 1) }, &places[i]);
		raid_change_encode(&(struct raid_change){ i + 1, { raid_location(1, i + 1) },
							  i ? RAID_NO_SEGMENT : 0 }, &changes[i]);
	}
	put(&start, sizeof(start));
	put_piece(TABLE, 1, &usage, sizeof(usage));
	put_piece(MAP_SECTOR, 0, places, sizeof(places));
	put_piece(RECORD, 0, changes, sizeof(changes));
	put_piece(RECORD, 1, changes + 1, sizeof(*changes));
	put_piece(SUMMARY, 1, &(__le64){ cpu_to_le64(3) }, sizeof(__le64));
	put_piece(ENTRY, 0, &mark, sizeof(mark));
	put_piece(ENTRY, 1, &held, sizeof(held));
	end_seed();
}

void make_seeds(void)
{
	array_seed((struct start){ 3, .absent = U8_MAX });
	array_seed((struct start){ 3, .flags = RAID_SCM_EMPTY, .absent = 0 });
	array_seed((struct start){ 5, 6, .table_side = 1, .absent = SCM, cpu_to_le16(63) });
}
