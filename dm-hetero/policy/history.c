// SPDX-License-Identifier: GPL-2.0
/* A hash table of bitmaps, one for each 128 KiB region that was read from. */
#include "history.h"

#define REGION_SHIFT	5
#define REGION_BLOCKS	(1U << REGION_SHIFT)
#define WAYS		4
#define MIN_HASH_BITS	4
#define MAX_HASH_BITS	16	/* 2 MiB */
#define EPOCHS		8	/* that a region is remembered for */

struct hetero_region {
	u32 blocks;
	u32 check:24;		/* more bits of the hash */
	u32 epoch:8;		/* of its first read, so that even a busy region starts afresh */
};

static size_t table_size(const struct hetero_history *history)
{
	return WAYS * sizeof(struct hetero_region) << history->hash_bits;
}

int hetero_history_init(struct hetero_history *history, struct hetero_budget *budget, u64 blocks)
{
	history->hash_bits = clamp(fls64(blocks / WAYS), MIN_HASH_BITS, MAX_HASH_BITS);
	while (history->hash_bits > MIN_HASH_BITS &&
	       table_size(history) > hetero_budget_left(budget) / 16)
		history->hash_bits--;
	history->epoch_blocks = div_u64(blocks, EPOCHS) + 1;
	history->epoch_left = history->epoch_blocks;
	history->regions = hetero_budget_alloc(budget, table_size(history));
	return history->regions ? 0 : -ENOMEM;
}

void hetero_history_exit(struct hetero_history *history, struct hetero_budget *budget)
{
	hetero_budget_free(budget, history->regions, table_size(history));
}

static u32 age(const struct hetero_history *history, const struct hetero_region *region)
{
	return region->blocks ? (u8)(history->epoch - region->epoch) : U32_MAX;
}

static u32 check_of(u64 number)
{
	return hash_64(number, 32) ^ (u32)number << 8;
}

/* The region's entry if there is one, and otherwise the oldest that could give way. */
static struct hetero_region *find(const struct hetero_history *history, u64 number, bool *found)
{
	struct hetero_region *first = history->regions + WAYS * hash_64(number, history->hash_bits);
	struct hetero_region *region, *oldest = first;

	for (region = first; region < first + WAYS; region++) {
		*found = region->check == (check_of(number) & 0xffffff) &&
			 age(history, region) <= EPOCHS;
		if (*found)
			return region;
		if (age(history, region) > age(history, oldest))
			oldest = region;
	}
	return oldest;
}

static void pass_time(struct hetero_history *history, u32 blocks)
{
	while (blocks >= history->epoch_left) {
		blocks -= history->epoch_left;
		history->epoch_left = history->epoch_blocks;
		history->epoch++;
	}
	history->epoch_left -= blocks;
}

void hetero_history_add(struct hetero_history *history, u64 block, u32 count)
{
	pass_time(history, count);
	while (count) {
		u32 offset = block % REGION_BLOCKS, here = min(count, REGION_BLOCKS - offset);
		bool found;
		struct hetero_region *region = find(history, block >> REGION_SHIFT, &found);

		if (!found)
			*region = (struct hetero_region){ 0, check_of(block >> REGION_SHIFT),
							  history->epoch };
		region->blocks |= U32_MAX >> (REGION_BLOCKS - here) << offset;
		block += here;
		count -= here;
	}
}

static u64 bitmap_of(const struct hetero_history *history, u64 number)
{
	bool found;
	const struct hetero_region *region = find(history, number, &found);

	return found ? region->blocks : 0;
}

u32 hetero_history_at(const struct hetero_history *history, u64 block)
{
	u64 number = block >> REGION_SHIFT;

	return (bitmap_of(history, number) | bitmap_of(history, number + 1) << REGION_BLOCKS) >>
	       block % REGION_BLOCKS;
}
