// SPDX-License-Identifier: GPL-2.0
/* The auto policy under loads whose best handling is known. */
#include "rig.h"

#define DISK_BLOCKS	32768
#define SLOTS		1024
#define BUFFER_BLOCKS	256

struct load {
	struct rig *rig;
	u32 misses;
};

static struct load start_load(struct kunit *test, u32 buffer_blocks)
{
	const struct hetero_placement_config config = {
		.hdd_sectors = hetero_sector_of(DISK_BLOCKS),
		.slots = { SLOTS },
		.buffer_blocks = buffer_blocks,
		.memory_bytes = 4 << 20,
		.policy = &hetero_policy_auto,
	};

	return (struct load){ .rig = rig_create(test, config) };
}

static void read_sectors(struct load *load, u64 start, u64 end)
{
	struct hetero_request request = { .start = start, .end = end };

	hetero_placement_survey(&load->rig->placement, &request);
	load->misses += !!request.missed;
	rig_read(load->rig, start, end);
}

static void read_block(struct load *load, u64 block)
{
	read_sectors(load, hetero_sector_of(block), hetero_sector_of(block + 1));
}

/* No two numbers below DISK_BLOCKS give the same block, and there is no order in them. */
static u64 scattered(u32 number)
{
	number = number * 20021 % DISK_BLOCKS;
	number ^= number >> 7;
	number = number * 9029 % DISK_BLOCKS;
	return number ^ number >> 8;
}

/* Returns how many of the reads missed. */
static u32 read_scattered(struct load *load, u32 first, u32 count)
{
	u32 misses = load->misses;

	while (count--)
		read_block(load, scattered(first++));
	return load->misses - misses;
}

static u64 flash_written(const struct load *load)
{
	return load->rig->placement.index.size[HETERO_QUEUE_CLEAN].extents + load->rig->evictions;
}

/* Leaves the SSD full of data that was read once, and the policy expecting no more than that. */
static struct load start_full(struct kunit *test, u32 buffer_blocks)
{
	struct load load = start_load(test, buffer_blocks);

	read_scattered(&load, 30000, SLOTS + 200);
	return load;
}

static struct hetero_verdict ask(struct load *load, struct hetero_request *request)
{
	hetero_placement_survey(&load->rig->placement, request);
	return hetero_placement_access(&load->rig->placement, request);
}

static void free_room_takes_what_is_read(struct kunit *test)
{
	struct load load = start_load(test, BUFFER_BLOCKS);
	u32 i;

	read_scattered(&load, 0, 100);
	for (i = 0; i < 200; i++)
		read_block(&load, 5000 + i);
	for (i = 0; i < 100; i++)
		KUNIT_ASSERT_EQ(test, rig_place(load.rig, scattered(i)), HETERO_ON_SSD);
	for (i = 0; i < 200; i++)
		KUNIT_ASSERT_EQ(test, rig_place(load.rig, 5000 + i), HETERO_ON_SSD);
	rig_check(load.rig);
}

static void guesses_do_not_push_out_what_was_read(struct kunit *test)
{
	struct load load = start_load(test, BUFFER_BLOCKS);

	read_scattered(&load, 0, SLOTS / 2);
	KUNIT_EXPECT_LE(test, read_scattered(&load, 0, SLOTS / 2), SLOTS / 20);
}

static void a_full_cache_takes_the_second_read(struct kunit *test)
{
	struct load load = start_full(test, BUFFER_BLOCKS);
	u64 soon = scattered(0), late = scattered(1);

	read_block(&load, soon);
	KUNIT_EXPECT_NE(test, rig_place(load.rig, soon), HETERO_ON_SSD);
	read_block(&load, soon);
	KUNIT_EXPECT_EQ(test, rig_place(load.rig, soon), HETERO_ON_SSD);

	read_block(&load, late);
	read_scattered(&load, 2, BUFFER_BLOCKS + 10);
	KUNIT_EXPECT_EQ(test, rig_place(load.rig, late), HETERO_ON_HDD);
	read_block(&load, late);
	KUNIT_EXPECT_EQ(test, rig_place(load.rig, late), HETERO_ON_SSD);
}

static void metadata_is_kept_at_once_and_longer(struct kunit *test)
{
	struct load load = start_full(test, BUFFER_BLOCKS);
	u64 meta = scattered(0), plain = scattered(1);
	struct hetero_request request = {
		.start = hetero_sector_of(meta), .end = hetero_sector_of(meta + 1), .meta = true
	};
	struct hetero_verdict verdict = ask(&load, &request);
	struct hetero_arrival arrivals[3];
	u32 count = hetero_verdict_arrivals(&verdict, request.start, request.end, arrivals);

	while (count--)
		rig_land(load.rig, &arrivals[count]);
	KUNIT_ASSERT_EQ(test, rig_place(load.rig, meta), HETERO_ON_SSD);
	read_block(&load, plain);
	read_block(&load, plain);
	KUNIT_EXPECT_GT(test, rig_extent(load.rig, meta)->weight, rig_extent(load.rig, plain)->weight);
}

/* 8 KiB at a time and unaligned, one upwards and one downwards. */
static void read_two_runs(struct load *load)
{
	u64 up = 8003, down = 200003;
	u32 i;

	load->misses = 0;
	for (i = 0; i < 1000; i++, up += 16, down -= 16) {
		read_sectors(load, up, up + 16);
		read_sectors(load, down, down + 16);
	}
}

static void runs_are_read_ahead_through_ram(struct kunit *test)
{
	struct load load = start_full(test, 2 * BUFFER_BLOCKS);
	u64 written = flash_written(&load);

	read_two_runs(&load);
	KUNIT_EXPECT_LT(test, load.misses, 2000 / 10);
	KUNIT_EXPECT_LT(test, flash_written(&load) - written, 2000 / 10);
	rig_check(load.rig);
}

static void runs_are_read_ahead_with_no_buffer(struct kunit *test)
{
	struct load load = start_full(test, 0);

	read_two_runs(&load);
	KUNIT_EXPECT_LT(test, load.misses, 2000 / 10);
	rig_check(load.rig);
}

static u32 fetch_blocks(struct load *load, u64 block)
{
	struct hetero_request request = {
		.start = hetero_sector_of(block), .end = hetero_sector_of(block + 1)
	};
	struct hetero_verdict verdict = ask(load, &request);

	return hetero_blocks_spanned(verdict.start, verdict.end);
}

static void reading_around_starts_and_stops(struct kunit *test)
{
	struct load load = start_load(test, BUFFER_BLOCKS);
	u32 i, fetched = 0;

	/* Three blocks at a time, in the upper half of the disk. */
	for (i = 0; i < 3 * 100; i++)
		read_block(&load, DISK_BLOCKS / 2 + i / 3 * 160 + i % 3);
	KUNIT_EXPECT_LT(test, load.misses, 110);
	KUNIT_EXPECT_EQ(test, fetch_blocks(&load, 100), 1 + 4);

	/* The same few places over and over, so that none of them has a neighbour. */
	for (i = 0; i < 1500; i++)
		fetched = fetch_blocks(&load, 200 + i % 100 * 160);
	KUNIT_EXPECT_EQ(test, fetched, 1);
}

static void the_hot_set_survives_a_scan(struct kunit *test)
{
	struct load load = start_load(test, BUFFER_BLOCKS);
	u32 round;

	for (round = 0; round < 3; round++)
		read_scattered(&load, 0, SLOTS / 2);
	read_scattered(&load, SLOTS, 4 * SLOTS);
	KUNIT_EXPECT_LE(test, read_scattered(&load, 0, SLOTS / 2), SLOTS / 100);
}

static void the_hot_set_survives_large_writes(struct kunit *test)
{
	struct load load = start_load(test, BUFFER_BLOCKS);
	u32 i;

	for (i = 0; i < 3 * SLOTS / 2; i++)
		read_block(&load, scattered(i % (SLOTS / 2)) / 2);
	for (i = 0; i < 200; i++)
		rig_write_blocks(load.rig, DISK_BLOCKS / 2 + 64 * i, 16);
	load.misses = 0;
	for (i = 0; i < SLOTS / 2; i++)
		read_block(&load, scattered(i) / 2);
	KUNIT_EXPECT_LE(test, load.misses, SLOTS / 100);
	rig_check(load.rig);
}

static void a_shifted_load_takes_the_cache_over(struct kunit *test)
{
	struct load load = start_load(test, 0);
	u32 round, set = SLOTS * 3 / 4;

	for (round = 0; round < 5; round++)
		read_scattered(&load, 0, set);
	for (round = 0; round < 3; round++)
		read_scattered(&load, set, set);
	KUNIT_EXPECT_LE(test, read_scattered(&load, set, set), set / 50);
}

static bool passes(struct load *load, u64 start, u32 sectors, bool write)
{
	struct hetero_request request = { .start = start, .end = start + sectors, .write = write };

	return ask(load, &request).keep == HETERO_ON_HDD && request.stream;
}

static void a_stream_passes_unless_it_must_share_the_head(struct kunit *test)
{
	struct load load = start_load(test, BUFFER_BLOCKS);
	u64 sector;

	for (sector = 0; sector < 16384; sector += 128)
		passes(&load, sector, 128, true);
	KUNIT_EXPECT_TRUE(test, passes(&load, sector, 128, true));
	read_block(&load, 30000);
	KUNIT_EXPECT_FALSE(test, passes(&load, sector + 128, 128, true));
	KUNIT_EXPECT_TRUE(test, passes(&load, sector + 256, 2048, true));
}

static void a_stream_that_is_read_again_is_kept(struct kunit *test)
{
	struct load load = start_load(test, BUFFER_BLOCKS);
	u32 block;

	load.rig->placement.tuning.stream_kib = 512;
	for (block = 0; block < 512; block += 128)
		rig_read_blocks(load.rig, block, 128);
	KUNIT_EXPECT_EQ(test, rig_place(load.rig, 511), HETERO_ON_HDD);
	for (block = 0; block < 512; block += 128)
		rig_read_blocks(load.rig, block, 128);
	KUNIT_EXPECT_EQ(test, rig_place(load.rig, 511), HETERO_ON_SSD);
}

static void old_bulk_data_is_in_the_way_of_a_full_cache(struct kunit *test)
{
	struct load load = start_load(test, BUFFER_BLOCKS);
	struct hetero_placement *placement = &load.rig->placement;
	u32 i;

	rig_write_blocks(load.rig, 10, 1);
	for (i = 0; i < 10; i++)
		rig_write_blocks(load.rig, 2000 - 100 * i, 32);
	KUNIT_EXPECT_EQ(test, hetero_placement_in_the_way(placement), U64_MAX);

	read_scattered(&load, 0, SLOTS);
	KUNIT_EXPECT_EQ(test, hetero_placement_in_the_way(placement), hetero_sector_of(2000));
	placement->hdd_asleep = true;
	KUNIT_EXPECT_EQ(test, hetero_placement_in_the_way(placement), U64_MAX);
	placement->hdd_asleep = false;
	rig_clean(load.rig, hetero_sector_of(1000), U64_MAX);
	KUNIT_EXPECT_EQ(test, hetero_placement_in_the_way(placement), U64_MAX);
}

static void a_hit_weighs_only_what_it_read(struct kunit *test)
{
	struct load load = start_load(test, BUFFER_BLOCKS);

	rig_read_blocks(load.rig, 100, 32);
	read_block(&load, 110);
	KUNIT_EXPECT_EQ(test, hetero_extent_blocks(rig_extent(load.rig, 110)), 1);
	KUNIT_EXPECT_GT(test, rig_extent(load.rig, 110)->weight, rig_extent(load.rig, 109)->weight);
	KUNIT_EXPECT_EQ(test, rig_extent(load.rig, 111)->weight, rig_extent(load.rig, 109)->weight);
	rig_check(load.rig);
}

static struct kunit_case auto_cases[] = {
	KUNIT_CASE(free_room_takes_what_is_read),
	KUNIT_CASE(guesses_do_not_push_out_what_was_read),
	KUNIT_CASE_SLOW(a_full_cache_takes_the_second_read),
	KUNIT_CASE_SLOW(metadata_is_kept_at_once_and_longer),
	KUNIT_CASE_SLOW(runs_are_read_ahead_through_ram),
	KUNIT_CASE_SLOW(runs_are_read_ahead_with_no_buffer),
	KUNIT_CASE(reading_around_starts_and_stops),
	KUNIT_CASE_SLOW(the_hot_set_survives_a_scan),
	KUNIT_CASE_SLOW(the_hot_set_survives_large_writes),
	KUNIT_CASE_SLOW(a_shifted_load_takes_the_cache_over),
	KUNIT_CASE(a_stream_passes_unless_it_must_share_the_head),
	KUNIT_CASE(a_stream_that_is_read_again_is_kept),
	KUNIT_CASE(old_bulk_data_is_in_the_way_of_a_full_cache),
	KUNIT_CASE(a_hit_weighs_only_what_it_read),
	{}
};

static struct kunit_suite auto_suite = {
	.name = "auto",
	.test_cases = auto_cases,
};

kunit_test_suite(auto_suite);
