// SPDX-License-Identifier: GPL-2.0
/*
 * Belady's rule: evict the block whose next read is furthest away.  An extent weighs
 * what its worst block does, and is cut down to such blocks when it is the victim.
 */
#include "baselines.h"
#include "model.h"
#include "policy/tier.h"

/* Requests plus their blocks.  At worst each costs some 40 bytes. */
#define MAX_STEPS	(1U << 25)
#define NOT_READ	U32_MAX

struct block_use {
	u64 key;		/* the block + 1; 0 is a free place */
	u32 next_read;		/* a request's number, or NOT_READ if it is overwritten first */
} __packed;

struct future {
	struct request *requests;
	u32 nr_requests, max_requests;
	u32 nr_accesses;	/* blocks read or written */
	u32 *read_after;	/* the block's next_read, for each access */
	struct block_use *uses;	/* an open hash table, as of the current request */
	u32 nr_uses, hash_bits;
};

static u32 blocks_accessed(const struct request *request)
{
	if (request->operation > OP_WRITE)
		return 0;
	return hetero_blocks_spanned(request->sector, request->sector + request->sectors);
}

struct future *future_create(void)
{
	struct future *future = xcalloc(1, sizeof(*future));

	future->hash_bits = 10;
	future->uses = xcalloc(BIT(future->hash_bits), sizeof(*future->uses));
	return future;
}

void future_free(struct future *future)
{
	free(future->requests);
	free(future->read_after);
	free(future->uses);
	free(future);
}

void future_add(struct future *future, const struct request *requests, size_t count)
{
	if (future->nr_requests + count > future->max_requests) {
		future->max_requests = 2 * (future->nr_requests + count);
		future->requests = xreallocarray(future->requests, future->max_requests,
						 sizeof(*requests));
	}
	for (; count; count--, requests++) {
		future->nr_accesses += blocks_accessed(requests);
		if (future->nr_requests + future->nr_accesses >= MAX_STEPS)
			die("belady holds the trace in memory, and has room for its first %u requests; shorten it or leave belady out",
			    future->nr_requests);
		future->requests[future->nr_requests++] = *requests;
	}
}

static struct block_use *place_of(const struct future *future, u64 key)
{
	u32 place = hash_64(key, future->hash_bits);

	while (future->uses[place].key && future->uses[place].key != key)
		place = (place + 1) % BIT(future->hash_bits);
	return &future->uses[place];
}

static void grow_uses(struct future *future)
{
	struct block_use *old = future->uses, *use = old + BIT(future->hash_bits);

	future->uses = xcalloc(BIT(++future->hash_bits), sizeof(*old));
	while (use-- > old)
		if (use->key)
			*place_of(future, use->key) = *use;
	free(old);
}

static struct block_use *use_of(struct future *future, u64 block)
{
	struct block_use *use;

	if (future->nr_uses >= BIT(future->hash_bits) / 4 * 3)
		grow_uses(future);
	use = place_of(future, block + 1);
	if (!use->key) {
		*use = (struct block_use){ block + 1, NOT_READ };
		future->nr_uses++;
	}
	return use;
}

static bool covers(const struct request *request, u64 block)
{
	return request->sector <= hetero_sector_of(block) &&
	       request->sector + request->sectors >= hetero_sector_of(block + 1);
}

/* Walks the trace backwards, which leaves the table as of its start. */
static void foresee(struct future *future)
{
	u32 number = future->nr_requests, access = future->nr_accesses, i;

	future->read_after = xreallocarray(future->read_after, access, sizeof(u32));
	while (number--) {
		const struct request *request = &future->requests[number];

		for (i = blocks_accessed(request); i--;) {
			u64 block = hetero_block_of(request->sector) + i;
			struct block_use *use = use_of(future, block);

			future->read_after[--access] = use->next_read;
			if (request->operation == OP_READ)
				use->next_read = number;
			else if (covers(request, block))
				use->next_read = NOT_READ;
		}
	}
}

struct belady {
	struct future *future;
};

static u32 block_weight(const struct hetero_placement *placement, u64 block)
{
	const struct belady *belady = placement->state;

	return NOT_READ - place_of(belady->future, block + 1)->next_read;
}

static u64 weigh(const struct hetero_placement *placement, const struct hetero_extent *extent)
{
	u64 block = hetero_block_of(hetero_extent_start(extent));
	u32 weight = U32_MAX, i;

	for (i = 0; i < hetero_extent_blocks(extent); i++)
		weight = min(weight, block_weight(placement, block + i));
	return weight;
}

static int belady_init(struct hetero_placement *placement)
{
	placement->tuning.stream_kib = 0;
	return 0;
}

static void belady_decide(struct hetero_placement *placement, const struct hetero_request *request,
			  struct hetero_verdict *verdict)
{
	u64 block = hetero_block_of(request->start);
	bool wanted = request->write;

	for (; !wanted && hetero_sector_of(block) < request->end; block++)
		wanted = block_weight(placement, block);
	if (wanted)
		verdict->keep = HETERO_ON_SSD;
}

static u64 belady_hit(struct hetero_placement *placement, struct hetero_extent *extent,
		      const struct hetero_request *request)
{
	return weigh(placement, extent);
}

static u64 belady_admit(struct hetero_placement *placement, struct hetero_extent *extent,
			const struct hetero_arrival *arrival)
{
	return weigh(placement, extent);
}

static void reweigh(struct hetero_placement *placement, struct hetero_extent *extent)
{
	hetero_index_set_weight(&placement->index, extent,
				hetero_stamp(placement, weigh(placement, extent)));
}

/* Splits @extent where its blocks' weight first changes; false if it nowhere does. */
static bool split_unlike(struct hetero_placement *placement, struct hetero_extent *extent)
{
	u64 first = hetero_block_of(hetero_extent_start(extent)), block = first + 1;

	while (hetero_sector_of(block) < hetero_extent_end(extent) &&
	       block_weight(placement, block) == block_weight(placement, first))
		block++;
	if (hetero_sector_of(block) >= hetero_extent_end(extent) ||
	    !hetero_index_reserve(&placement->index, 1))
		return false;
	reweigh(placement, hetero_index_split(&placement->index, extent, hetero_sector_of(block)));
	return true;
}

static struct hetero_extent *belady_victim(struct hetero_placement *placement, enum hetero_ssd ssd)
{
	for (;;) {
		struct hetero_extent *extent = hetero_index_lightest(&placement->index,
								     (enum hetero_queue)ssd, NULL);

		if (!split_unlike(placement, extent) && hetero_weight(extent) == weigh(placement, extent))
			return extent;
		reweigh(placement, extent);
	}
}

const struct hetero_policy policy_belady = {
	.name = "belady",
	.state_size = sizeof(struct belady),
	.cleans_lightest = true,
	.init = belady_init,
	.decide = belady_decide,
	.hit = belady_hit,
	.admit = belady_admit,
	.victim = belady_victim,
};

struct result belady_replay(struct future *future, const struct settings *settings, u64 ssd_bytes)
{
	struct volume *volume = volume_create(settings, &policy_belady, ssd_bytes);
	struct belady *belady = volume->placement.state;
	u32 number, access = 0, i;

	belady->future = future;
	foresee(future);
	for (number = 0; number < future->nr_requests; number++) {
		const struct request *request = &future->requests[number];
		struct caller *caller = await_turn(volume, request);

		for (i = 0; i < blocks_accessed(request); i++)
			use_of(future, hetero_block_of(request->sector) + i)->next_read =
				future->read_after[access++];
		serve(volume, request, caller);
	}
	return volume_finish(volume);
}
