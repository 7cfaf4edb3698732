// SPDX-License-Identifier: GPL-2.0
/* Finds where a request's sectors are, and puts the request before the policy. */
#include "tier.h"

/* The buffer's slots are only names for its pages, so there can be plenty. */
#define BUFFER_SLOTS	(1U << 25)

#define FIRST_GENERATION	(HETERO_RECOVERED + 1)
#define LAST_GENERATION		(HETERO_PINNED - 1)

static void stop_policy(struct hetero_placement *placement)
{
	if (!placement->policy)
		return;
	if (placement->policy->exit)
		placement->policy->exit(placement);
	hetero_budget_free(&placement->budget, placement->state, placement->policy->state_size);
}

/* Gives up to @steps extents of the generations @first to @last the oldest; returns the steps left. */
static u32 demote(struct hetero_index *index, u8 first, u8 last, u32 steps)
{
	const struct hetero_extent before = {
		.weight = ((u64)first << HETERO_WEIGHT_BITS) - 1,
		.sector = HETERO_MAX_HDD_SECTORS,
	};
	unsigned int queue = 0;

	while (steps && queue < HETERO_QUEUES) {
		struct hetero_extent *extent = hetero_index_lightest(index, queue, &before);

		if (extent && hetero_generation(extent) <= last) {
			hetero_index_set_weight(index, extent, hetero_weight(extent));
			steps--;
		} else {
			queue++;
		}
	}
	return steps;
}

static u32 demote_both(struct hetero_placement *placement, u8 first, u8 last, u32 steps)
{
	return demote(&placement->index, first, last, demote(&placement->buffer, first, last, steps));
}

bool hetero_placement_retire_generations(struct hetero_placement *placement)
{
	u8 now = placement->generation;
	u32 steps = demote_both(placement, now + 1, LAST_GENERATION, HETERO_STEP_EXTENTS);

	if (now > LAST_GENERATION / 2)
		steps = demote_both(placement, FIRST_GENERATION, now - 1, steps);
	return !steps;
}

void hetero_placement_void_weights(struct hetero_placement *placement)
{
	u8 next = placement->generation == LAST_GENERATION ? FIRST_GENERATION :
							     placement->generation + 1;

	/* There is nothing left to do here if the owner has kept up. */
	demote_both(placement, next, next, U32_MAX);
	placement->generation = next;
}

int hetero_placement_set_policy(struct hetero_placement *placement,
				const struct hetero_policy *policy)
{
	const struct hetero_policy *old_policy = placement->policy;
	void *old_state = placement->state, *state = NULL;
	int r = 0;

	if (policy == old_policy)
		return 0;
	if (policy->state_size) {
		state = hetero_budget_alloc(&placement->budget, policy->state_size);
		if (!state)
			return -ENOMEM;
	}
	placement->policy = policy;
	placement->state = state;
	if (policy->init)
		r = policy->init(placement);

	/* Stop whichever of the two does not go on. */
	if (!r) {
		swap(placement->policy, old_policy);
		swap(placement->state, old_state);
	}
	stop_policy(placement);
	placement->policy = old_policy;
	placement->state = old_state;
	if (!r)
		hetero_placement_void_weights(placement);
	return r;
}

int hetero_placement_init(struct hetero_placement *placement,
			  const struct hetero_placement_config *config)
{
	struct hetero_budget *budget = &placement->budget;
	unsigned int ssd;

	memset(placement, 0, sizeof(*placement));
	budget->limit = config->memory_bytes;
	placement->observer = config->observer;
	placement->hdd_sectors = config->hdd_sectors;
	placement->tuning = *config->tuning;
	placement->buffer_blocks = config->buffer_blocks;
	hetero_index_init(&placement->index, budget, config->max_extents);
	hetero_index_init(&placement->buffer, budget, BUFFER_SLOTS);

	for (ssd = 0; ssd < HETERO_SSDS; ssd++)
		if (hetero_space_init(&placement->space[ssd], budget, config->slots[ssd]))
			return -ENOMEM;
	/* With these, any one write can be mapped once the rest is clean. */
	if (hetero_space_init(&placement->buffer_space, budget, BUFFER_SLOTS) ||
	    !hetero_index_reserve(&placement->index, min(2 * HETERO_RUN_BLOCKS,
							 config->max_extents)) ||
	    !hetero_index_reserve(&placement->buffer, HETERO_PUNCH_SPARES))
		return -ENOMEM;
	return hetero_placement_set_policy(placement, config->policy);
}

void hetero_placement_exit(struct hetero_placement *placement)
{
	unsigned int ssd;

	stop_policy(placement);
	hetero_index_exit(&placement->index);
	hetero_index_exit(&placement->buffer);
	for (ssd = 0; ssd < HETERO_SSDS; ssd++)
		hetero_space_exit(&placement->space[ssd]);
	hetero_space_exit(&placement->buffer_space);
	memset(placement, 0, sizeof(*placement));
}

/* Cuts @piece to what @index has, or lacks, at @start. */
static bool find_in(const struct hetero_index *index, u64 start, struct hetero_piece *piece)
{
	struct hetero_extent *extent = hetero_index_first(index, start, piece->end);

	if (!extent)
		return false;
	if (hetero_extent_start(extent) > start) {
		piece->end = hetero_extent_start(extent);
		return false;
	}
	piece->end = min(piece->end, hetero_extent_end(extent));
	piece->extent = extent;
	return true;
}

struct hetero_piece hetero_placement_find(const struct hetero_placement *placement, u64 start,
					  u64 end)
{
	struct hetero_piece piece = { .end = end, .place = HETERO_ON_HDD };

	if (find_in(&placement->buffer, start, &piece))
		piece.place = HETERO_IN_BUFFER;
	else if (find_in(&placement->index, start, &piece))
		piece.place = hetero_slot_ssd(piece.extent->slot) == HETERO_CLEAN_SSD ?
			      HETERO_ON_CLEAN_SSD : HETERO_ON_SSD;
	return piece;
}

void hetero_placement_survey(const struct hetero_placement *placement,
			     struct hetero_request *request)
{
	struct hetero_piece piece;
	u64 sector;

	request->in_buffer = 0;
	request->on_ssd = 0;
	request->missed = 0;
	request->sole = NULL;
	for (sector = request->start; sector < request->end; sector = piece.end) {
		piece = hetero_placement_find(placement, sector, request->end);
		if (piece.place == HETERO_ON_HDD) {
			if (!request->missed)
				request->miss_start = sector;
			request->miss_end = piece.end;
			request->missed += piece.end - sector;
		} else if (piece.place == HETERO_IN_BUFFER) {
			request->in_buffer += piece.end - sector;
		} else {
			request->on_ssd += piece.end - sector;
			if (sector == request->start && piece.end == request->end)
				request->sole = piece.extent;
		}
	}
}

static void hit_on_ssd(struct hetero_placement *placement, struct hetero_extent *extent,
		       const struct hetero_request *request)
{
	u64 weight;

	if (hetero_generation(extent) == HETERO_PINNED)
		return;
	if (hetero_generation(extent) == placement->generation) {
		weight = placement->policy->hit(placement, extent, request);
	} else {
		const struct hetero_arrival arrival = {
			.start = hetero_extent_start(extent),
			.end = hetero_extent_end(extent),
			.place = HETERO_ON_SSD,
			.cause = HETERO_INHERITED,
			.dirty = extent->dirty,
			.generation = placement->generation,
		};

		extent->tag = 0;
		weight = placement->policy->admit(placement, extent, &arrival);
	}
	hetero_index_set_weight(&placement->index, extent, hetero_stamp(placement, weight));
}

static void hit_in_buffer(struct hetero_placement *placement, struct hetero_extent *extent,
			  const struct hetero_request *request)
{
	u64 weight;

	if (hetero_generation(extent) != placement->generation)
		return;
	weight = placement->policy->buffer_hit(placement, extent, request);
	hetero_index_set_weight(&placement->buffer, extent, hetero_stamp(placement, weight));
}

/* The part of @extent that is to be weighed for @request. */
static struct hetero_extent *part_hit(const struct hetero_placement *placement,
				      struct hetero_index *index, struct hetero_extent *extent,
				      const struct hetero_request *request)
{
	/* Better weights are not worth the last extents that the index can hold. */
	if (!placement->policy->splits_on_hit || request->write || extent->dirty ||
	    hetero_generation(extent) == HETERO_PINNED ||
	    (hetero_extent_start(extent) >= request->start &&
	     hetero_extent_end(extent) <= request->end) ||
	    index->count > hetero_index_capacity(index) / 4 * 3 ||
	    !hetero_index_reserve(index, HETERO_PUNCH_SPARES))
		return extent;
	return hetero_index_isolate(index, extent, request->start, request->end);
}

static void report_hits(struct hetero_placement *placement, struct hetero_request *request)
{
	struct hetero_extent *extent;
	u64 cursor = request->start;

	if (request->sole) {
		request->sole = part_hit(placement, &placement->index, request->sole, request);
		hit_on_ssd(placement, request->sole, request);
		return;
	}
	if (request->on_ssd)
		hetero_for_each_extent(extent, &placement->index, cursor, request->end)
			hit_on_ssd(placement, part_hit(placement, &placement->index, extent, request),
				   request);
	cursor = request->start;
	if (request->in_buffer)
		hetero_for_each_extent(extent, &placement->buffer, cursor, request->end)
			hit_in_buffer(placement, part_hit(placement, &placement->buffer, extent, request),
				      request);
}

/* What the policy may not decide: pins, a sleeping HDD, the limits of the tiers. */
static void overrule(const struct hetero_placement *placement, const struct hetero_request *request,
		     bool pinned, struct hetero_verdict *verdict)
{
	if (pinned || (request->write && verdict->keep == HETERO_ON_CLEAN_SSD) ||
	    (request->write && verdict->keep == HETERO_ON_HDD && placement->hdd_asleep))
		verdict->keep = HETERO_ON_SSD;
	if (!request->write && !request->missed)
		verdict->keep = HETERO_ON_HDD;
	if (verdict->keep == HETERO_ON_HDD && !request->missed)
		verdict->keep_around = HETERO_ON_HDD;
	verdict->end = min(verdict->end, placement->hdd_sectors);
}

/*
 * Large reads tend to follow each other.  Skipping a few cached sectors between two
 * costs a turn of the platter, and lets the disk's queue take them out of order.
 */
static void read_through_edges(struct hetero_request *request)
{
	u32 sectors = request->end - request->start;

	request->whole = request->stream ||
			 (sectors >= HETERO_RUN_SECTORS / 2 && request->missed >= sectors / 2);
	if (request->whole) {
		request->miss_start = request->start;
		request->miss_end = request->end;
	}
}

struct hetero_verdict hetero_placement_access(struct hetero_placement *placement,
					      struct hetero_request *request)
{
	u64 run_end = hetero_sector_of(hetero_block_of(request->start) + HETERO_RUN_BLOCKS);
	bool pinned = placement->pins.count &&
		      hetero_pins_overlap(&placement->pins, request->start, request->end);
	struct hetero_stream *stream = hetero_streams_find(&placement->streams, request->write,
							   request->start);
	u32 stream_kib = placement->tuning.stream_kib;
	struct hetero_verdict verdict = { .generation = placement->generation };

	request->stream_sectors = stream->sectors;
	request->stream = stream_kib && stream->sectors / 2 >= stream_kib && !request->meta &&
			  !pinned && !(request->write && placement->hdd_asleep) &&
			  (!placement->policy->passes || placement->policy->passes(placement, request));
	if (!request->stream && request->end > run_end) {
		request->end = run_end;
		hetero_placement_survey(placement, request);
	}
	verdict.start = request->start;
	verdict.end = request->end;
	if (!request->write && request->missed) {
		read_through_edges(request);
		verdict.start = round_down(request->miss_start, HETERO_BLOCK_SECTORS);
		verdict.end = round_up(request->miss_end, HETERO_BLOCK_SECTORS);
	}

	placement->clock++;
	/* A scan says nothing about what it passes over. */
	if (!request->stream)
		report_hits(placement, request);
	placement->policy->decide(placement, request, &verdict);
	overrule(placement, request, pinned, &verdict);

	if (request->write && verdict.keep != HETERO_ON_HDD)
		verdict.end = min(verdict.end, run_end);
	if (request->write) {
		request->end = verdict.end;
	} else if (hetero_blocks_spanned(verdict.start, verdict.end) > HETERO_RUN_BLOCKS) {
		verdict.keep = HETERO_ON_HDD;
		verdict.keep_around = HETERO_ON_HDD;
	}
	hetero_stream_extend(stream, request->end);
	return verdict;
}

unsigned int hetero_verdict_arrivals(const struct hetero_verdict *verdict, u64 start, u64 end,
				     struct hetero_arrival *arrivals)
{
	/* The rest of a block that was asked for goes with it, unless more is fetched beyond. */
	u64 edge[] = {
		verdict->start,
		start >= verdict->start + HETERO_BLOCK_SECTORS ? start : verdict->start,
		end + HETERO_BLOCK_SECTORS <= verdict->end ? end : verdict->end,
		verdict->end,
	};
	enum hetero_place keep = verdict->keep;
	unsigned int part, count = 0;

	/* Only one arrival can be for an SSD. */
	if (verdict->keep_around >= HETERO_ON_SSD) {
		keep = verdict->keep_around;
		edge[1] = edge[0];
		edge[2] = edge[3];
	}
	for (part = 0; part < 3; part++) {
		arrivals[count] = (struct hetero_arrival){
			.start = edge[part],
			.end = edge[part + 1],
			.place = part == 1 ? keep : verdict->keep_around,
			.cause = part == 1 ? HETERO_READ : HETERO_READ_AROUND,
			.generation = verdict->generation,
			.note = verdict->note,
		};
		if (edge[part] < edge[part + 1] && arrivals[count].place != HETERO_ON_HDD)
			count++;
	}
	return count;
}
