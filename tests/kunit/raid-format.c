// SPDX-License-Identifier: GPL-2.0
/* An array's layout, its labels, and the encodings and deltas of its flash map. */
#include <kunit/test.h>

#include "format/raid.h"
#include "raid/deltas.h"

#define GIB_BLOCKS (1024ULL * HETERO_MIB_BLOCKS)

static const u8 uuid[HETERO_UUID_SIZE] = { 1 }, other_uuid[HETERO_UUID_SIZE] = { 2 };

static void *zeroed(struct kunit *test, size_t size)
{
	void *memory = kunit_kzalloc(test, size, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, memory);
	return memory;
}

static struct raid_geometry planned(struct kunit *test, u32 members, u64 blocks)
{
	struct raid_geometry g;

	KUNIT_ASSERT_TRUE_MSG(test, raid_geometry_plan(&g, members, blocks, uuid),
			      "%u of %llu blocks", members, blocks);
	return g;
}

static void every_size_fits_and_real_ones_give_85_percent(struct kunit *test)
{
	u32 members;
	u64 blocks;

	for (members = RAID_MIN_MEMBERS; members <= RAID_MAX_MEMBERS; members++) {
		for (blocks = RAID_MIN_MEMBER_BLOCKS; blocks * (members - 1) < 200 * 1024 * GIB_BLOCKS;
		     blocks += blocks / 2 + 1) {
			struct raid_geometry g = planned(test, members, blocks);

			KUNIT_EXPECT_LE(test, g.member_blocks, blocks);
			KUNIT_EXPECT_LT(test, raid_map_address(&g, g.map_blocks - 1, 1).block,
					g.data_start);
			if (blocks >= GIB_BLOCKS)
				KUNIT_EXPECT_GE(test, g.max_pages * 100, blocks * (members - 1) * 85);
		}
	}
}

static void claim(struct kunit *test, unsigned long *used, struct raid_address at)
{
	KUNIT_ASSERT_LT(test, at.block, (u64)RAID_MIN_MEMBER_BLOCKS);
	if (__test_and_set_bit(at.member * RAID_MIN_MEMBER_BLOCKS + at.block, used))
		KUNIT_FAIL(test, "block %llu of member %u has two uses", at.block, at.member);
}

static void nothing_overlaps_and_copies_lie_apart(struct kunit *test)
{
	struct raid_geometry g = planned(test, 4, RAID_MIN_MEMBER_BLOCKS);
	unsigned long *used = zeroed(test, 4 * RAID_MIN_MEMBER_BLOCKS / 8);
	u32 i, j;

	for (i = 0; i < 4; i++)
		for (j = 0; j < raid_table_block(&g, 1) + g.table_blocks; j++)
			claim(test, used, (struct raid_address){ i, j });
	for (i = 0; i < 2 * g.journal_records; i++)
		claim(test, used, raid_record_address(&g, 1000 + i / 2, i % 2));
	for (i = 0; i < 2 * g.map_blocks; i++)
		claim(test, used, raid_map_address(&g, i / 2, i % 2));
	for (i = 0; i < g.map_blocks; i++)
		KUNIT_EXPECT_NE(test, raid_map_address(&g, i, 0).member,
				raid_map_address(&g, i, 1).member);
	for (i = 0; i < g.units; i++) {
		for (j = 0; j <= g.unit_pages; j++)
			claim(test, used, raid_location_address(&g, raid_location(i, j)));
		for (j = 0; j < g.unit_rows; j++)
			claim(test, used, raid_stripe_address(&g, i, g.columns, j));
	}
	KUNIT_EXPECT_NE(test, raid_stripe_address(&g, 0, g.columns, 0).member,
			raid_stripe_address(&g, 1, g.columns, 0).member);
}

static struct raid_label *sample_label(struct kunit *test)
{
	struct raid_label *label = zeroed(test, sizeof(*label));
	u32 i;

	label->geometry = planned(test, 5, GIB_BLOCKS);
	label->index = 2;
	label->generation = 10;
	label->journal_start = 1ULL << 40;
	for (i = 0; i < 5; i++) {
		label->roster[i].id = 100 + i;
		label->roster[i].state = RAID_MEMBER_IN_SYNC;
	}
	return label;
}

static void a_label_with_an_impossible_field_is_refused(struct kunit *test)
{
	static const size_t fields[] = {
		offsetof(struct raid_disk_label, members),
		offsetof(struct raid_disk_label, parities),
		offsetof(struct raid_disk_label, unit_rows),
		offsetof(struct raid_disk_label, segment_units),
		offsetof(struct raid_disk_label, segments),
		offsetof(struct raid_disk_label, journal_records),
		offsetof(struct raid_disk_label, zone_blocks),
		offsetof(struct raid_disk_label, index),
		offsetof(struct raid_disk_label, max_pages),
		offsetof(struct raid_disk_label, volume_sectors),
		offsetof(struct raid_disk_label, table_side),
		offsetof(struct raid_disk_label, flags),
		offsetof(struct raid_disk_label, roster[4].state),
	};
	struct raid_label *label = sample_label(test), *back = zeroed(test, sizeof(*back));
	struct hetero_super *super = zeroed(test, sizeof(*super));
	u32 i;

	hetero_super_init(super, HETERO_KIND_RAID_MEMBER, uuid);
	for (i = 0; i < ARRAY_SIZE(fields); i++) {
		raid_label_encode(label, super);
		KUNIT_ASSERT_TRUE(test, raid_label_decode(back, super));
		KUNIT_EXPECT_EQ(test, back->journal_start, label->journal_start);
		KUNIT_EXPECT_EQ(test, back->geometry.member_blocks, label->geometry.member_blocks);
		memset(super->body + fields[i], 0xff, 4);
		KUNIT_EXPECT_FALSE_MSG(test, raid_label_decode(back, super), "at %zu", fields[i]);
	}
}

static void failed_replaced_and_old_members_are_stale(struct kunit *test)
{
	struct raid_label *label = sample_label(test), *newest = sample_label(test);

	newest->generation = 11;
	KUNIT_EXPECT_TRUE(test, raid_label_is_current(label, newest));
	newest->roster[2].state = RAID_MEMBER_FAILED;
	KUNIT_EXPECT_FALSE(test, raid_label_is_current(label, newest));
	newest->roster[2].state = RAID_MEMBER_IN_SYNC;
	newest->roster[2].id++;
	KUNIT_EXPECT_FALSE(test, raid_label_is_current(label, newest));
	newest->roster[2].id--;
	newest->generation = 12;
	KUNIT_EXPECT_FALSE(test, raid_label_is_current(label, newest));
}

static void a_record_keeps_the_largest_values_and_refuses_larger(struct kunit *test)
{
	struct raid_geometry g = planned(test, 5, 60 * 1024 * GIB_BLOCKS);
	struct raid_record *record = zeroed(test, sizeof(*record));
	struct raid_change back, change = {
		g.max_pages - 1, { raid_location(g.units - 1, 255), 0xfedcba98, 0x81 }, g.segments - 1,
	};

	raid_change_encode(&change, &record->changes[0]);
	raid_record_seal(&g, 77, 1, record);
	KUNIT_EXPECT_TRUE(test, raid_record_valid(&g, 77, record));
	KUNIT_EXPECT_FALSE(test, raid_record_valid(&g, 77 + g.journal_records, record));
	back = raid_change_decode(&record->changes[0]);
	KUNIT_EXPECT_EQ(test, back.page, change.page);
	KUNIT_EXPECT_EQ(test, back.place.location, change.place.location);
	KUNIT_EXPECT_EQ(test, back.place.crc, change.place.crc);
	KUNIT_EXPECT_EQ(test, back.place.lost, change.place.lost);
	KUNIT_EXPECT_EQ(test, back.old_segment, change.old_segment);

	change.place.location = raid_location(g.units, 1);
	raid_change_encode(&change, &record->changes[0]);
	raid_record_seal(&g, 77, 1, record);
	KUNIT_EXPECT_FALSE(test, raid_record_valid(&g, 77, record));
}

static void a_map_sector_is_tied_to_its_place_and_its_array(struct kunit *test)
{
	struct raid_geometry g = planned(test, 5, GIB_BLOCKS);
	struct raid_map_sector *sector = zeroed(test, sizeof(*sector));
	struct raid_place place = { raid_location(9, 3), 5, 0 };

	KUNIT_EXPECT_FALSE(test, raid_map_sector_valid(&g, 0, sector));
	raid_place_encode(&place, &sector->places[41]);
	raid_map_sector_seal(&g, 6, sector);
	KUNIT_EXPECT_TRUE(test, raid_map_sector_valid(&g, 6, sector));
	KUNIT_EXPECT_EQ(test, raid_place_decode(&sector->places[41]).location, place.location);
	KUNIT_EXPECT_FALSE(test, raid_map_sector_valid(&g, 7, sector));
	KUNIT_ASSERT_TRUE(test, raid_geometry_derive(&g, other_uuid));
	KUNIT_EXPECT_FALSE(test, raid_map_sector_valid(&g, 6, sector));

	place.location = raid_location(9, 0);
	raid_place_encode(&place, &sector->places[0]);
	raid_map_sector_seal(&g, 6, sector);
	KUNIT_EXPECT_FALSE(test, raid_map_sector_valid(&g, 6, sector));
}

static void deltas_overlay_the_latest_place_of_their_own_pages(struct kunit *test)
{
	const u64 first = RAID_SECTOR_PLACES * 1000000000ULL;
	struct raid_place *places = zeroed(test, RAID_SECTOR_PLACES * sizeof(*places));
	struct raid_deltas d;
	u32 i, sector;

	KUNIT_ASSERT_EQ(test, raid_deltas_init(&d, 700), 0);
	for (i = 0; i < 1400; i++)
		raid_deltas_set(&d, first + i % 700 * 3, &(struct raid_place){ .location = i });
	KUNIT_EXPECT_EQ(test, d.count, 700U);
	for (sector = 0; sector < 2100 / RAID_SECTOR_PLACES; sector++) {
		u32 page = sector * RAID_SECTOR_PLACES;

		memset(places, 0, RAID_SECTOR_PLACES * sizeof(*places));
		raid_deltas_overlay(&d, first + page, RAID_SECTOR_PLACES, places);
		for (i = 0; i < RAID_SECTOR_PLACES; i++, page++)
			KUNIT_EXPECT_EQ(test, places[i].location, page % 3 ? 0ULL : 700 + page / 3);
	}
	raid_deltas_exit(&d);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(every_size_fits_and_real_ones_give_85_percent),
	KUNIT_CASE(nothing_overlaps_and_copies_lie_apart),
	KUNIT_CASE(a_label_with_an_impossible_field_is_refused),
	KUNIT_CASE(failed_replaced_and_old_members_are_stale),
	KUNIT_CASE(a_record_keeps_the_largest_values_and_refuses_larger),
	KUNIT_CASE(a_map_sector_is_tied_to_its_place_and_its_array),
	KUNIT_CASE(deltas_overlay_the_latest_place_of_their_own_pages),
	{}
};

static struct kunit_suite raid_format_suite = { .name = "raid-format", .test_cases = cases };
kunit_test_suite(raid_format_suite);
