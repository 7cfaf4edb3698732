// SPDX-License-Identifier: GPL-2.0
/* A hash table of fixed size for recent changes to the flash map. */
#include <linux/mm.h>

#include "deltas.h"

#define CHAIN_LENGTH	4	/* on average, at most */

static u32 group_bits_for(u32 capacity)
{
	return order_base_2(max(capacity / CHAIN_LENGTH / HETERO_BLOCK_SECTORS, 2U));
}

size_t raid_deltas_bytes(u32 capacity)
{
	return (capacity + 1) * sizeof(struct raid_delta) +
	       (HETERO_BLOCK_SECTORS * sizeof(struct raid_chain) << group_bits_for(capacity));
}

int raid_deltas_init(struct raid_deltas *d, u32 capacity)
{
	d->count = 0;
	d->group_bits = group_bits_for(capacity);
	d->all = kvmalloc_array(capacity + 1, sizeof(*d->all), GFP_KERNEL);
	d->chains = kvcalloc(raid_deltas_chains(d), sizeof(*d->chains), GFP_KERNEL);
	return d->all && d->chains ? 0 : -ENOMEM;
}

void raid_deltas_exit(struct raid_deltas *d)
{
	kvfree(d->all);
	kvfree(d->chains);
}

void raid_deltas_clear(struct raid_deltas *d)
{
	memset(d->chains, 0, raid_deltas_chains(d) * sizeof(*d->chains));
	d->count = 0;
}

static u32 chain_of(const struct raid_deltas *d, u64 page, u32 *index)
{
	u32 sector = raid_map_sector_of(page, index);

	return hash_32(sector / HETERO_BLOCK_SECTORS, d->group_bits) * HETERO_BLOCK_SECTORS +
	       sector % HETERO_BLOCK_SECTORS;
}

static struct raid_delta *find(struct raid_deltas *d, u32 chain, u64 page)
{
	struct raid_delta *delta;

	raid_for_each_delta(delta, d, chain)
		if (delta->page == page)
			return delta;
	return NULL;
}

void raid_deltas_set(struct raid_deltas *d, u64 page, const struct raid_place *place)
{
	u32 index, number = chain_of(d, page, &index);
	struct raid_chain *chain = &d->chains[number];
	struct raid_delta *delta = chain->indexes & BIT_ULL(index) ? find(d, number, page) : NULL;

	if (!delta) {
		delta = &d->all[++d->count];
		delta->page = page;
		delta->next = chain->first;
		chain->first = d->count;
		chain->indexes |= BIT_ULL(index);
	}
	raid_place_encode(place, &delta->place);
}

void raid_deltas_overlay(const struct raid_deltas *d, u64 page, u32 count,
			 struct raid_place *places)
{
	u32 index, chain = chain_of(d, page, &index), found = 0;
	u64 indexes = d->chains[chain].indexes;
	const struct raid_delta *delta;

	if (!(indexes >> index & (BIT_ULL(count) - 1)))
		return;
	raid_for_each_delta(delta, d, chain) {
		if (delta->page - page >= count)
			continue;
		places[delta->page - page] = raid_place_decode(&delta->place);
		if (++found == count)
			break;
	}
}
