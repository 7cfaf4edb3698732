// SPDX-License-Identifier: GPL-2.0
/* Plans, encodes and checks the layout of a cache's SSD. */
#include "journal.h"

#define FIRST_FREE_BLOCK	8	/* after the superblocks and some spare ones */
#define DATA_ALIGNMENT		128	/* blocks */
#define MIN_EXTENTS		1024
#define MAX_SEQ			(1ULL << 62)

/*
 * The journal holds the last whole sweep over the index and the one under way,
 * each in its half, with the changes that came in between.
 */
static u32 journal_blocks_for(u32 extents)
{
	return round_up(DIV_ROUND_UP(extents, HETERO_RECORDS_PER_BLOCK) * 7 / 2 + 128,
			HETERO_JOURNAL_UNIT);
}

void hetero_layout_plan(struct hetero_layout *layout, enum hetero_ssd ssd, u64 blocks,
			u64 clean_blocks)
{
	u32 size = min(blocks, HETERO_MAX_SSD_BLOCKS);

	memset(layout, 0, sizeof(*layout));
	layout->journal_start = FIRST_FREE_BLOCK;
	if (ssd == HETERO_MAIN_SSD) {
		/* The journal takes 3% of what it describes; cap that at a quarter of this SSD. */
		layout->max_extents = size + min3(clean_blocks, 7ULL * size, HETERO_MAX_SSD_BLOCKS);
		layout->journal_blocks = journal_blocks_for(layout->max_extents);
	}
	layout->checksums_start = layout->journal_start + HETERO_COPIES * layout->journal_blocks;
	layout->checksum_blocks = DIV_ROUND_UP(size, HETERO_CRCS_PER_BLOCK);
	layout->data_start = round_up(layout->checksums_start +
				      HETERO_COPIES * layout->checksum_blocks, DATA_ALIGNMENT);
	layout->slots = size - layout->data_start;
}

void hetero_layout_encode(const struct hetero_layout *layout, struct hetero_super *super)
{
	struct hetero_cache_body *body = (void *)super->body;
	unsigned int ssd;

	body->journal_start = cpu_to_le32(layout->journal_start);
	body->journal_blocks = cpu_to_le32(layout->journal_blocks);
	body->checksums_start = cpu_to_le32(layout->checksums_start);
	body->checksum_blocks = cpu_to_le32(layout->checksum_blocks);
	body->data_start = cpu_to_le32(layout->data_start);
	body->slots = cpu_to_le32(layout->slots);
	body->max_extents = cpu_to_le32(layout->max_extents);
	body->flags = cpu_to_le32(layout->flags);
	body->generation = cpu_to_le64(layout->generation);
	body->tail_seq = cpu_to_le64(layout->tail_seq);
	body->checksums_seq = cpu_to_le64(layout->checksums_seq);
	for (ssd = 0; ssd < HETERO_SSDS; ssd++)
		body->forget_seq[ssd] = cpu_to_le64(layout->forget_seq[ssd]);
	body->clean_ssd_token = cpu_to_le64(layout->clean_ssd_token);
	body->hdd_sectors = cpu_to_le64(layout->hdd_sectors);
}

static bool areas_are_sound(const struct hetero_layout *layout)
{
	return layout->journal_start >= HETERO_SUPER_COPIES &&
	       layout->checksums_start >= layout->journal_start +
					  (u64)HETERO_COPIES * layout->journal_blocks &&
	       layout->data_start >= layout->checksums_start +
				     (u64)HETERO_COPIES * layout->checksum_blocks &&
	       (u64)layout->checksum_blocks * HETERO_CRCS_PER_BLOCK >= layout->slots &&
	       layout->checksum_blocks <= HETERO_MAX_SSD_BLOCKS / HETERO_CRCS_PER_BLOCK &&
	       layout->slots >= HETERO_MIN_SSD_BLOCKS / 2;
}

static bool journal_is_sound(const struct hetero_layout *layout)
{
	return layout->max_extents >= MIN_EXTENTS &&
	       layout->max_extents <= 2 * HETERO_MAX_SSD_BLOCKS &&
	       layout->journal_blocks >= journal_blocks_for(layout->max_extents) &&
	       layout->journal_blocks % HETERO_JOURNAL_UNIT == 0 &&
	       layout->generation < MAX_SEQ && layout->checksums_seq < MAX_SEQ &&
	       layout->tail_seq <= layout->checksums_seq &&
	       layout->checksums_seq - layout->tail_seq <= layout->journal_blocks &&
	       layout->forget_seq[HETERO_MAIN_SSD] <= layout->checksums_seq &&
	       layout->forget_seq[HETERO_CLEAN_SSD] <= layout->checksums_seq;
}

const char *hetero_layout_decode(struct hetero_layout *layout, const struct hetero_super *super,
				 u64 blocks)
{
	const struct hetero_cache_body *body = (const void *)super->body;
	unsigned int ssd;

	layout->journal_start = le32_to_cpu(body->journal_start);
	layout->journal_blocks = le32_to_cpu(body->journal_blocks);
	layout->checksums_start = le32_to_cpu(body->checksums_start);
	layout->checksum_blocks = le32_to_cpu(body->checksum_blocks);
	layout->data_start = le32_to_cpu(body->data_start);
	layout->slots = le32_to_cpu(body->slots);
	layout->max_extents = le32_to_cpu(body->max_extents);
	layout->flags = le32_to_cpu(body->flags);
	layout->generation = le64_to_cpu(body->generation);
	layout->tail_seq = le64_to_cpu(body->tail_seq);
	layout->checksums_seq = le64_to_cpu(body->checksums_seq);
	for (ssd = 0; ssd < HETERO_SSDS; ssd++)
		layout->forget_seq[ssd] = le64_to_cpu(body->forget_seq[ssd]);
	layout->clean_ssd_token = le64_to_cpu(body->clean_ssd_token);
	layout->hdd_sectors = le64_to_cpu(body->hdd_sectors);

	if (!areas_are_sound(layout) ||
	    (le32_to_cpu(super->kind) == HETERO_KIND_CACHE && !journal_is_sound(layout)))
		return "The SSD's superblock describes an impossible layout";
	if ((u64)layout->data_start + layout->slots > blocks)
		return "The SSD is smaller than when it was formatted";
	if (layout->flags & HETERO_CACHE_RETIRED)
		return "The SSD was retired; zero its first 4 KiB to have it formatted";
	return NULL;
}

/*
 * 128 KiB each at the start of the disk, at 1 MiB where the first partition or
 * logical volume usually starts, and at the end; then samples across the rest.
 */
u64 hetero_print_sector(unsigned int print, u64 hdd_sectors)
{
	const unsigned int window = 32, samples = HETERO_PRINTS - 3 * window;
	u64 last = hdd_sectors - HETERO_BLOCK_SECTORS, offset = hetero_sector_of(print % window);

	switch (print / window) {
	case 0:
		return min(offset, last);
	case 1:
		return min(hetero_sector_of(HETERO_MIB_BLOCKS) + offset, last);
	case 2:
		return last - min(offset, last);
	default:
		return round_down(div_u64(last, samples + 1) * (print % window + 1),
				  HETERO_BLOCK_SECTORS);
	}
}

/*
 * FNV-1a, and not a CRC: a block that ends with its own CRC, as ext4's superblock
 * does, has the same CRC whatever else it holds.
 */
u32 hetero_print_hash(const void *data)
{
	const u8 *bytes = data;
	u32 hash = 2166136261U, i;

	for (i = 0; i < HETERO_BLOCK_SIZE; i++)
		hash = (hash ^ bytes[i]) * 16777619U;
	return hash;
}
