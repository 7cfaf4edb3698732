// SPDX-License-Identifier: GPL-2.0
/*
 * Prize caching.  A run of adjacent sectors is worth
 *
 *	alpha * (reads + 1) / ((writes + 1) * blocks + 1) + (1 - alpha) * BasePrize
 *
 * where BasePrize is what the last run evicted was worth.  The approved runs are
 * the SSD's extents.  The candidates, runs on the HDD, are in an index of their
 * own, in order of use.  Both keep their counts in the tag.
 *
 *	weight = prize:26 time:30
 */
#include "tier.h"

#define PRIZE_ONE		(1U << 16)
#define TIME_BITS		30
#define WRITE_BITS		6
#define MAX_WRITES		((1U << WRITE_BITS) - 1)
#define MAX_READS		(U16_MAX >> WRITE_BITS)
#define MAX_RUN_SECTORS		32768U

struct run {
	u32 reads, writes, blocks;
};

struct prize {
	struct hetero_index candidates;
	u32 base;
};

/* Counts that outgrow their bits are halved together, which keeps their ratio. */
static u16 tag_of(struct run run)
{
	bool halve = run.reads > MAX_READS || run.writes > MAX_WRITES;

	return run.reads >> halve << WRITE_BITS | run.writes >> halve;
}

static struct run run_from(u16 tag, u32 blocks)
{
	return (struct run){ tag >> WRITE_BITS, tag & MAX_WRITES, blocks };
}

static struct run run_of(const struct hetero_extent *extent)
{
	return run_from(extent->tag, hetero_extent_blocks(extent));
}

static u64 note_of(struct run run)
{
	return (u64)run.blocks << 16 | tag_of(run);
}

static u32 prize_for(const struct hetero_placement *placement, struct run run)
{
	const struct prize *prize = placement->state;
	u64 merit = (run.reads + 1) * PRIZE_ONE / ((run.writes + 1) * run.blocks + 1);
	u64 alpha = placement->tuning.prize_alpha_percent;

	return div_u64(alpha * merit + (100 - alpha) * prize->base, 100);
}

static u32 prize_of(const struct hetero_extent *extent)
{
	return hetero_weight(extent) >> TIME_BITS;
}

static u64 weigh(struct hetero_placement *placement, struct hetero_extent *extent, struct run run)
{
	extent->tag = tag_of(run);
	return (u64)prize_for(placement, run) << TIME_BITS |
	       (placement->clock & (BIT(TIME_BITS) - 1));
}

/* Dirty runs cannot make way, so the lowest prize that counts is that of a clean one. */
static bool is_approved(const struct hetero_placement *placement, struct run run, u32 blocks)
{
	const struct hetero_extent *lowest;

	if (hetero_placement_has_room(placement, HETERO_MAIN_SSD, blocks))
		return true;
	lowest = hetero_index_lightest(&placement->index, HETERO_QUEUE_CLEAN, NULL);
	return lowest && hetero_generation(lowest) != HETERO_PINNED &&
	       (hetero_generation(lowest) != placement->generation ||
		prize_for(placement, run) >= prize_of(lowest));
}

static u32 max_candidates(const struct hetero_placement *placement)
{
	u32 wanted = placement->tuning.prize_candidates ?: placement->space[HETERO_MAIN_SSD].slots;

	return min_t(u64, wanted, div_u64(placement->budget.limit, 4 * sizeof(struct hetero_extent)));
}

/* Two go for each that comes, so that a lowered limit is reached in time. */
static void add_candidate(struct hetero_placement *placement, u64 start, u64 end, struct run run)
{
	struct hetero_index *candidates = &((struct prize *)placement->state)->candidates;
	const struct hetero_extent model = {
		.sector = start,
		.sectors = end - start,
		.weight = placement->clock,
		.tag = tag_of(run),
	};
	unsigned int forgotten;

	for (forgotten = 0; forgotten < 2 && candidates->count; forgotten++) {
		if (candidates->count < max_candidates(placement) &&
		    hetero_index_reserve(candidates, 1))
			break;
		hetero_index_remove(candidates,
				    hetero_index_lightest(candidates, HETERO_QUEUE_CLEAN, NULL));
	}
	if (hetero_index_reserve(candidates, 1))
		hetero_index_insert(candidates, &model);
}

/* Counts an access to sectors on the HDD, which joins the candidates it touches into one. */
static struct run count_on_hdd(struct hetero_placement *placement, u64 start, u64 end, bool write)
{
	struct hetero_index *candidates = &((struct prize *)placement->state)->candidates;
	u64 cursor = start ? start - 1 : 0, first = start, last = end;
	struct run run = { .reads = !write, .writes = write };
	struct hetero_extent *candidate;

	hetero_for_each_extent(candidate, candidates, cursor, end + 1) {
		bool again = hetero_extent_start(candidate) < end && cursor > start;

		run.reads = max(run.reads, run_of(candidate).reads + (again && !write));
		run.writes = max(run.writes, run_of(candidate).writes + (again && write));
		first = min(first, hetero_extent_start(candidate));
		last = max(last, cursor);
		hetero_index_remove(candidates, candidate);
	}
	if (end - first > MAX_RUN_SECTORS)
		first = end - MAX_RUN_SECTORS;
	last = min(last, first + MAX_RUN_SECTORS);
	run.blocks = hetero_blocks_spanned(first, last);
	add_candidate(placement, first, last, run);
	return run;
}

static void forget_candidates(struct hetero_index *candidates, u64 start, u64 end)
{
	struct hetero_extent *candidate;
	u64 cursor = start;

	hetero_for_each_extent(candidate, candidates, cursor, end) {
		if (hetero_index_reserve(candidates, HETERO_PUNCH_SPARES))
			candidate = hetero_index_isolate(candidates, candidate, start, end);
		hetero_index_remove(candidates, candidate);
	}
}

/* Where clean data goes as it leaves the buffer. */
static enum hetero_place judge_clean(struct hetero_placement *placement, u64 start, u64 end,
				     u64 *note)
{
	struct prize *prize = placement->state;
	struct hetero_extent *candidate = hetero_index_first(&prize->candidates, start, end);
	u32 blocks = hetero_blocks_spanned(start, end);
	struct run run = candidate ? run_of(candidate) : (struct run){};

	run.blocks = max(run.blocks, blocks);
	*note = note_of(run);
	return is_approved(placement, run, blocks) ? HETERO_ON_SSD : HETERO_ON_HDD;
}

static void decide_read(struct hetero_placement *placement, struct hetero_verdict *verdict)
{
	u64 start = verdict->start, end;

	for (; (end = hetero_next_gap(placement, &start, verdict->end)); start = end)
		count_on_hdd(placement, start, end, false);
	if (hetero_buffer_can_take(placement, verdict))
		verdict->keep = HETERO_IN_BUFFER;
	else
		verdict->keep = judge_clean(placement, verdict->start, verdict->end, &verdict->note);
}

/* The write's first segment lies on approved runs: it stays, with the first one's counts. */
static void rewrite(struct hetero_placement *placement, const struct hetero_extent *extent,
		    struct hetero_verdict *verdict)
{
	struct run run = { .blocks = hetero_extent_blocks(extent) };
	u64 end;

	if (hetero_generation(extent) == placement->generation)
		run = run_of(extent);
	run.writes++;
	do {
		end = hetero_extent_end(extent);
		extent = hetero_index_first(&placement->index, end, end + 1);
	} while (extent && end < verdict->end);
	verdict->end = min(verdict->end, end);
	verdict->keep = HETERO_ON_SSD;
	verdict->note = note_of(run);
}

static void decide_write(struct hetero_placement *placement, struct hetero_verdict *verdict)
{
	const struct hetero_extent *extent = hetero_index_first(&placement->index, verdict->start,
								verdict->end);
	struct run run;

	if (extent && hetero_extent_start(extent) <= verdict->start) {
		rewrite(placement, extent, verdict);
		return;
	}
	if (extent)
		verdict->end = hetero_extent_start(extent);
	run = count_on_hdd(placement, verdict->start, verdict->end, true);
	verdict->note = note_of(run);
	if (is_approved(placement, run, hetero_blocks_spanned(verdict->start, verdict->end)))
		verdict->keep = HETERO_ON_SSD;
}

static void prize_decide(struct hetero_placement *placement, const struct hetero_request *request,
			 struct hetero_verdict *verdict)
{
	if (request->stream)
		return;
	if (request->write)
		decide_write(placement, verdict);
	else if (request->missed)
		decide_read(placement, verdict);
}

/* A write counts for the extent that it makes, not for what it leaves of this one. */
static u64 prize_hit(struct hetero_placement *placement, struct hetero_extent *extent,
		     const struct hetero_request *request)
{
	struct run run = run_of(extent);

	if (request->write)
		return hetero_weight(extent);
	run.reads++;
	return weigh(placement, extent, run);
}

static u64 prize_admit(struct hetero_placement *placement, struct hetero_extent *extent,
		       const struct hetero_arrival *arrival)
{
	struct run run = run_from(arrival->note, arrival->note >> 16);
	struct prize *prize = placement->state;

	run.blocks = max(run.blocks, hetero_extent_blocks(extent));
	run.reads += arrival->cause == HETERO_INHERITED;
	forget_candidates(&prize->candidates, hetero_extent_start(extent), hetero_extent_end(extent));
	return weigh(placement, extent, run);
}

static void prize_removed(struct hetero_placement *placement, const struct hetero_extent *extent,
			  bool evicted)
{
	struct prize *prize = placement->state;

	if (evicted)
		prize->base = prize_of(extent);
}

static void prize_buffer_leave(struct hetero_placement *placement,
			       const struct hetero_extent *extent, struct hetero_arrival *arrival)
{
	arrival->place = judge_clean(placement, arrival->start, arrival->end, &arrival->note);
}

static int prize_init(struct hetero_placement *placement)
{
	struct prize *prize = placement->state;

	hetero_index_init(&prize->candidates, &placement->budget, U32_MAX);
	return hetero_index_reserve(&prize->candidates, 1) ? 0 : -ENOMEM;
}

static void prize_exit(struct hetero_placement *placement)
{
	struct prize *prize = placement->state;

	hetero_index_exit(&prize->candidates);
}

const struct hetero_policy hetero_policy_prize = {
	.name = "prize",
	.state_size = sizeof(struct prize),
	.cleans_lightest = true,
	.init = prize_init,
	.exit = prize_exit,
	.decide = prize_decide,
	.hit = prize_hit,
	.admit = prize_admit,
	.removed = prize_removed,
	.buffer_admit = hetero_lru_admit,
	.buffer_hit = hetero_lru_hit,
	.buffer_leave = prize_buffer_leave,
};
