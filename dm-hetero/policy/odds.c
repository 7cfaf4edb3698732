// SPDX-License-Identifier: GPL-2.0
/*
 * Counts what follows read misses.  Each miss leaves a probe, and each later read
 * near it scores in the probe's tallies.
 */
#include "odds.h"

/* A probe is filed under its MiB, so those within reach of a read are in two buckets. */
#define BUCKET_SHIFT	8
#define WAYS		8
#define MIN_HASH_BITS	3
#define MAX_HASH_BITS	10

#define ZONE_SHIFT	16	/* 256 MiB */
/* Each tally halves at this many misses, so that it follows a change. */
#define ZONE_MEMORY	256
#define DISK_MEMORY	1024
/* A zone starts from the whole disk's chances, which weigh as much as this many misses. */
#define PRIOR_MISSES	16

/* Misses that count as having scored nothing, so that the first few prove little. */
#define DOUBT		2
/* Each miss ages the buffer a little, or data would seem to last for ever in an unused one. */
#define MISS_BLOCKS	4

#define AGAIN_BIT	(HETERO_SIDES * HETERO_RINGS)

struct hetero_probe {
	u64 start:40;
	u64 blocks:8;		/* 0 in a free place */
	u64 scored:16;		/* a bit for each ring, and AGAIN_BIT */
	u32 entered[HETERO_DELAYS];
	u32 asked;
	u32 miss:28;
	u32 context:4;
};

struct hetero_tally {
	u16 misses;
	struct hetero_chances scores;
};

static u32 zones(const struct hetero_odds *odds)
{
	return BIT(odds->hash_bits) / 4;
}

static size_t probes_size(const struct hetero_odds *odds)
{
	return WAYS * sizeof(struct hetero_probe) << odds->hash_bits;
}

static size_t tallies_size(const struct hetero_odds *odds)
{
	return (zones(odds) + 1) * HETERO_CONTEXTS * sizeof(struct hetero_tally);
}

int hetero_odds_init(struct hetero_odds *odds, struct hetero_budget *budget)
{
	odds->hash_bits = MAX_HASH_BITS;
	while (odds->hash_bits > MIN_HASH_BITS &&
	       probes_size(odds) + tallies_size(odds) > hetero_budget_left(budget) / 8)
		odds->hash_bits--;
	odds->probes = hetero_budget_alloc(budget, probes_size(odds));
	odds->tallies = hetero_budget_alloc(budget, tallies_size(odds));
	return odds->probes && odds->tallies ? 0 : -ENOMEM;
}

void hetero_odds_exit(struct hetero_odds *odds, struct hetero_budget *budget)
{
	hetero_budget_free(budget, odds->probes, probes_size(odds));
	hetero_budget_free(budget, odds->tallies, tallies_size(odds));
}

static struct hetero_tally *disk_tally(const struct hetero_odds *odds, unsigned int context)
{
	return &odds->tallies[context];
}

static struct hetero_tally *zone_tally(const struct hetero_odds *odds, u64 block,
				       unsigned int context)
{
	u32 zone = hash_64(block >> ZONE_SHIFT, ilog2(zones(odds)));

	return &odds->tallies[(zone + 1) * HETERO_CONTEXTS + context];
}

static struct hetero_probe *bucket_of(const struct hetero_odds *odds, u64 block)
{
	return odds->probes + WAYS * hash_64(block >> BUCKET_SHIFT, odds->hash_bits);
}

#define SCORES (sizeof(struct hetero_chances) / sizeof(u16))

static u16 *scores_of(struct hetero_chances *chances)
{
	return (u16 *)chances;
}

static void count_miss(struct hetero_tally *tally, u32 memory)
{
	unsigned int i;

	if (++tally->misses < memory)
		return;
	tally->misses /= 2;
	for (i = 0; i < SCORES; i++)
		scores_of(&tally->scores)[i] /= 2;
}

static u32 probe_age(const struct hetero_odds *odds, const struct hetero_probe *probe)
{
	return probe->blocks ? (odds->misses - probe->miss) % BIT(28) : U32_MAX;
}

static void leave_probe(struct hetero_odds *odds, u64 start, u64 end, unsigned int context)
{
	struct hetero_probe *first = bucket_of(odds, start), *oldest = first, *probe;

	for (probe = first + 1; probe < first + WAYS; probe++)
		if (probe_age(odds, probe) > probe_age(odds, oldest))
			oldest = probe;
	*oldest = (struct hetero_probe){
		.start = start,
		.blocks = end - start,
		.entered = { odds->entered[HETERO_SOON], odds->entered[HETERO_LATE] },
		.asked = odds->asked,
		.miss = ++odds->misses,
		.context = context,
	};
}

void hetero_odds_miss(struct hetero_odds *odds, u64 start, u64 end, unsigned int context,
		      struct hetero_chances *chances)
{
	struct hetero_tally *disk = disk_tally(odds, context), *zone = zone_tally(odds, start, context);
	unsigned int i;

	count_miss(disk, DISK_MEMORY);
	count_miss(zone, ZONE_MEMORY);
	for (i = 0; i < SCORES; i++) {
		u32 prior = min(scores_of(&disk->scores)[i] * HETERO_CERTAIN / (disk->misses + DOUBT),
				HETERO_CERTAIN);
		u32 sum = scores_of(&zone->scores)[i] * HETERO_CERTAIN + prior * PRIOR_MISSES;

		scores_of(chances)[i] = min(sum / (zone->misses + PRIOR_MISSES), HETERO_CERTAIN);
	}
	leave_probe(odds, start, end, context);
	odds->entered[HETERO_SOON] += MISS_BLOCKS;
}

static bool is_within(const struct hetero_odds *odds, const struct hetero_probe *probe,
		      enum hetero_delay delay)
{
	return odds->entered[delay] - probe->entered[delay] < odds->holds[delay];
}

/* A probe scores only once in each place. */
static bool first_score(struct hetero_probe *probe, unsigned int bit)
{
	bool first = !(probe->scored & BIT(bit));

	probe->scored |= BIT(bit);
	return first;
}

/* @distance is how many blocks must be fetched on @side for the read to hit. */
static void score_ring(struct hetero_odds *odds, struct hetero_probe *probe, enum hetero_side side,
		       u64 distance)
{
	enum hetero_delay delay = is_within(odds, probe, HETERO_SOON) ? HETERO_SOON : HETERO_LATE;
	unsigned int ring = max(fls64(distance - 1), 2) - 2;

	if (ring >= HETERO_RINGS || !is_within(odds, probe, HETERO_LATE) ||
	    !first_score(probe, side * HETERO_RINGS + ring))
		return;
	disk_tally(odds, probe->context)->scores.ring[side][ring][delay]++;
	zone_tally(odds, probe->start, probe->context)->scores.ring[side][ring][delay]++;
}

/* Timed by what was asked for, or reading around would hide the very hits that it costs. */
static void score_again(struct hetero_odds *odds, struct hetero_probe *probe)
{
	if ((u32)odds->asked - probe->asked >= odds->holds[HETERO_LATE] ||
	    !first_score(probe, AGAIN_BIT))
		return;
	disk_tally(odds, probe->context)->scores.again++;
	zone_tally(odds, probe->start, probe->context)->scores.again++;
}

static void score_bucket(struct hetero_odds *odds, struct hetero_probe *first, u64 start, u64 end,
			 bool fresh)
{
	struct hetero_probe *probe;

	for (probe = first; probe < first + WAYS; probe++) {
		u64 probe_start = probe->start, probe_end = probe_start + probe->blocks;

		if (!probe->blocks)
			continue;
		if (start < probe_end && end > probe_start)
			score_again(odds, probe);
		else if (fresh && start >= probe_end)
			score_ring(odds, probe, HETERO_AHEAD, end - probe_end);
		else if (fresh)
			score_ring(odds, probe, HETERO_BEHIND, probe_start - start);
	}
}

void hetero_odds_read(struct hetero_odds *odds, u64 start, u64 end, bool fresh)
{
	u32 reach = hetero_reach(HETERO_RINGS);

	score_bucket(odds, bucket_of(odds, start - reach), start, end, fresh);
	score_bucket(odds, bucket_of(odds, start + reach), start, end, fresh);
	if (fresh)
		odds->asked += end - start;
}
