// SPDX-License-Identifier: GPL-2.0
/* Fills, weighs and evicts the segments of FAMC's clean role. */
#include "segments.h"
#include "tier.h"

/* A search looks at this many segments. */
#define WINDOW		64U
/* More idle periods than this leave too little to tell apart. */
#define MAX_DECAYS	32U
#define MAX_FREQUENCY	(1U << 24)

#define NONE		U32_MAX
#define UNLISTED	0	/* @next is a segment's number plus 1, or NONE at the end */

static_assert(HETERO_SEGMENT_SLOTS >= HETERO_RUN_BLOCKS);

static struct hetero_space *space_of(const struct hetero_segments *segments)
{
	return &segments->placement->space[segments->ssd];
}

static size_t table_size(const struct hetero_segments *segments)
{
	return segments->count * sizeof(*segments->table);
}

int hetero_segments_init(struct hetero_segments *segments, struct hetero_placement *placement,
			 enum hetero_ssd ssd)
{
	*segments = (struct hetero_segments){
		.placement = placement,
		.ssd = ssd,
		.count = DIV_ROUND_UP(placement->space[ssd].slots, HETERO_SEGMENT_SLOTS),
		.first_victim = NONE,
		.doomed = NONE,
	};
	if (!segments->count)
		return 0;
	segments->table = hetero_budget_alloc(&placement->budget, table_size(segments));
	return segments->table ? 0 : -ENOMEM;
}

void hetero_segments_exit(struct hetero_segments *segments)
{
	if (segments->table)
		hetero_budget_free(&segments->placement->budget, segments->table,
				   table_size(segments));
}

static u32 start_of(u32 number)
{
	return number * HETERO_SEGMENT_SLOTS;
}

static u32 end_of(const struct hetero_segments *segments, u32 number)
{
	return min(start_of(number + 1), space_of(segments)->slots);
}

static struct hetero_census census_of(const struct hetero_segments *segments, u32 number)
{
	return hetero_space_census(space_of(segments), start_of(number), end_of(segments, number));
}

/* Applies the decay of each period since the last look in which it was little used. */
static struct hetero_segment *look_at(struct hetero_segments *segments, u32 number)
{
	const struct hetero_tuning *tuning = &segments->placement->tuning;
	struct hetero_segment *segment = &segments->table[number];
	u32 decays = (u16)(segments->period - segment->period);

	if (!decays)
		return segment;
	decays -= segment->recent >= tuning->famc_threshold * HETERO_SEGMENT_SLOTS;
	for (decays = min(decays, MAX_DECAYS); decays; decays--)
		segment->frequency = segment->frequency * tuning->famc_decay_percent / 100;
	segment->period = segments->period;
	segment->recent = 0;
	return segment;
}

static void count_accesses(struct hetero_segments *segments, u32 number, u32 accesses)
{
	struct hetero_segment *segment = look_at(segments, number);

	segment->frequency = min(segment->frequency + accesses, MAX_FREQUENCY);
	segment->recent = min_t(u32, segment->recent + accesses, U16_MAX);
}

u64 hetero_segments_admit(struct hetero_segments *segments, const struct hetero_extent *extent,
			  u32 accesses)
{
	u32 number = hetero_slot_number(extent->slot) / HETERO_SEGMENT_SLOTS;

	count_accesses(segments, number, accesses * hetero_extent_blocks(extent));
	segments->sectors += extent->sectors;
	return HETERO_IN_SEGMENT | number;
}

void hetero_segments_hit(struct hetero_segments *segments, const struct hetero_extent *extent,
			 u32 blocks)
{
	count_accesses(segments, (u32)hetero_weight(extent), blocks);
}

static struct hetero_extent *first_in(const struct hetero_segments *segments, u32 number)
{
	const struct hetero_placement *placement = segments->placement;
	u64 weight = hetero_stamp(placement, HETERO_IN_SEGMENT | number);
	const struct hetero_extent before = { .weight = weight - 1, .sector = HETERO_MAX_HDD_SECTORS };
	struct hetero_extent *extent;

	extent = hetero_index_lightest(&placement->index, (enum hetero_queue)segments->ssd, &before);
	return extent && extent->weight == weight ? extent : NULL;
}

static bool is_open(const struct hetero_segments *segments, u32 number)
{
	return segments->end == end_of(segments, number);
}

/* The least frequency / (invalid slots + 1) in the window; an empty segment only if @or_empty. */
static u32 choose_victim(struct hetero_segments *segments, bool or_empty)
{
	u32 tracked = DIV_ROUND_UP(space_of(segments)->tracked, HETERO_SEGMENT_SLOTS);
	u32 tries, victim = NONE, least = U32_MAX;

	for (tries = min(tracked, WINDOW); tries; tries--) {
		u32 number = segments->hand++ % tracked, invalid, weight;
		struct hetero_census census = census_of(segments, number);

		if (is_open(segments, number))
			continue;
		invalid = census.free + census.in_limbo;
		if (or_empty && invalid == end_of(segments, number) - start_of(number))
			return number;
		weight = look_at(segments, number)->frequency * HETERO_SEGMENT_SLOTS / (invalid + 1);
		if (weight < least && first_in(segments, number)) {
			least = weight;
			victim = number;
		}
	}
	return victim;
}

static void list_victim(struct hetero_segments *segments, u32 number)
{
	if (number == NONE || segments->table[number].next != UNLISTED)
		return;
	if (segments->first_victim == NONE)
		segments->first_victim = number;
	else
		segments->table[segments->last_victim].next = number + 1;
	segments->table[number].next = NONE;
	segments->last_victim = number;
}

static void open_first_victim(struct hetero_segments *segments)
{
	u32 number = segments->first_victim, next = segments->table[number].next;

	segments->first_victim = next == NONE ? NONE : next - 1;
	segments->table[number] = (struct hetero_segment){ .period = segments->period };
	segments->cursor = start_of(number);
	segments->end = end_of(segments, number);
}

struct hetero_extent *hetero_segments_victim(struct hetero_segments *segments)
{
	struct hetero_extent *extent = NULL;

	if (segments->doomed != NONE)
		extent = first_in(segments, segments->doomed);
	if (extent)
		return extent;
	segments->doomed = choose_victim(segments, false);
	list_victim(segments, segments->doomed);
	return segments->doomed == NONE ? NULL : first_in(segments, segments->doomed);
}

static u32 find_unused(struct hetero_segments *segments)
{
	struct hetero_space *space = space_of(segments);
	unsigned int tries;

	for (tries = 0; tries < WINDOW && segments->unseen < segments->count; tries++) {
		u32 number = segments->unseen;

		if (space->tracked <= start_of(number) && !hetero_space_grow(space))
			break;
		segments->unseen++;
		if (census_of(segments, number).free == end_of(segments, number) - start_of(number))
			return number;
	}
	return NONE;
}

/*
 * Invalid slots stay unused until their segment is evicted.  But not beside the
 * dirty role, which fills holes anyway, nor while inherited data should go first.
 */
static bool shuns_holes(const struct hetero_segments *segments)
{
	const struct hetero_placement *placement = segments->placement;
	const struct hetero_extent *lightest;

	if (segments->ssd != HETERO_CLEAN_SSD)
		return false;
	lightest = hetero_index_lightest(&placement->index, HETERO_QUEUE_CLEAN_SSD, NULL);
	return !lightest || hetero_generation(lightest) >= placement->generation;
}

/* Makes the first victim ready to be filled. */
static int prepare_next(struct hetero_segments *segments)
{
	struct hetero_census census;
	struct hetero_extent *extent;
	unsigned int steps = 0;

	if (segments->first_victim == NONE)
		list_victim(segments, find_unused(segments));
	if (segments->first_victim == NONE && shuns_holes(segments))
		list_victim(segments, choose_victim(segments, true));
	if (segments->first_victim == NONE)
		return -ENOSPC;
	while ((extent = first_in(segments, segments->first_victim))) {
		if (steps++ == HETERO_STEP_EXTENTS)
			return -EAGAIN;
		hetero_placement_evict_unpinned(segments->placement, extent);
	}
	if (segments->doomed == segments->first_victim)
		segments->doomed = NONE;
	/* Beside the dirty role, a segment might never be wholly out of limbo. */
	census = census_of(segments, segments->first_victim);
	return census.in_limbo > (segments->ssd == HETERO_CLEAN_SSD ? 0 : census.free) ? -EAGAIN : 0;
}

/* Takes the next @blocks free slots of the open segment, which has them. */
static void append(struct hetero_segments *segments, u32 blocks, u32 *slots)
{
	for (; blocks; segments->cursor++) {
		if (!hetero_space_take_at(space_of(segments), segments->cursor, 1)) {
			*slots++ = hetero_slot(segments->ssd, segments->cursor);
			blocks--;
		}
	}
}

int hetero_segments_reserve(struct hetero_segments *segments, u32 blocks, u32 *slots)
{
	u32 left = hetero_space_census(space_of(segments), segments->cursor, segments->end).free;
	int r;

	if (left >= blocks) {
		append(segments, blocks, slots);
		return 0;
	}
	r = prepare_next(segments);
	if (r)
		return r;
	if (left + census_of(segments, segments->first_victim).free < blocks) {
		open_first_victim(segments);
		return -ENOSPC;
	}
	/* The old segment takes the last blocks, so that no extent runs on into the new. */
	append(segments, left, slots + blocks - left);
	open_first_victim(segments);
	append(segments, blocks - left, slots);
	return 0;
}
