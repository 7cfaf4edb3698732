// SPDX-License-Identifier: GPL-2.0
/*
 * The default policy.  It spends transfer time, flash wear and room on the SSD only
 * where it expects to save more HDD time than that.
 *
 * At a miss, odds.c says what usually follows and window.c how far to read around.
 * What nobody asked for waits in the RAM buffer.  What was asked for goes to the SSD
 * if there is room, if it was read before, or if such reads tend to be repeated.
 * The SSD evicts in order of arrival, and each repeated read buys an extent more time.
 */
#include "history.h"
#include "tier.h"
#include "window.h"

/* An extent's tag */
#define READS		0x0007	/* how often it was read, up to MAX_READS */
#define UNASKED		0x0008	/* read around a miss, and not read since */
#define SPILLS		0x0010	/* while unasked, it goes on from the buffer to the SSD */
#define PROMISING	0x0020	/* worth keeping after a single read */
#define META		0x0040
#define BULK		0x0080	/* written in a sequential run, and so cheap for the HDD */

#define MAX_READS	4
#define META_READS	2	/* that metadata is given */

/* A verdict's note has a tag for what was asked for, and one for the rest. */
#define ASKED_SHIFT	16

/* Bulk data on the SSD, and used data in the buffer, weigh less than this: they go first. */
#define VALUED		BIT_ULL(HETERO_WEIGHT_BITS - 1)

/*
 * How far each admitted block moves the clock, of which a repeated read buys TURN_TICKS
 * for each block of the SSD.  Data that comes back after it was lost shows that the load
 * has shifted, and ages the hot set 64 times as fast as new data, which may be a scan.
 */
#define TURN_TICKS	8
#define NEW_TICKS	1
#define RETURN_TICKS	64

/* A hit on this many blocks is worth half as much, for the room it takes, as one on few. */
#define LARGE_BLOCKS	16
#define BULK_SECTORS	128
#define UNDISTURBED_SECTORS 8192
#define TYPICAL_MISSES	256

struct automatic {
	struct hetero_history history;
	struct hetero_odds odds;
	u64 clock;
	u64 admitted;		/* blocks */
	u32 typical_worth_us;	/* a moving sum of hetero_repeat_worth() over TYPICAL_MISSES */

	/* The end of the last request that needed the HDD, and how long its run is. */
	u64 head_sector, undisturbed_sectors;

	/* What the current request hit: */
	bool hit_unasked, hit_read_once;
	u16 overwritten_reads;
};

static u32 clean_slots(const struct hetero_placement *placement)
{
	return placement->space[hetero_placement_clean_ssd(placement)].slots;
}

/* More than an eviction leaves behind. */
static bool has_room(const struct hetero_placement *placement, enum hetero_ssd ssd)
{
	return hetero_placement_has_room(placement, ssd,
					 placement->space[ssd].slots / 64 + HETERO_RUN_BLOCKS);
}

/* The tag of what @ssd would evict next.  What another policy weighed counts as read once. */
static u16 victim_tag(const struct hetero_placement *placement, enum hetero_ssd ssd)
{
	const struct hetero_extent *victim = hetero_index_lightest(&placement->index,
								   (enum hetero_queue)ssd, NULL);

	if (!victim || hetero_generation(victim) != placement->generation)
		return PROMISING | 1;
	return victim->tag;
}

/* A block that two unaligned neighbours share belongs to the first. */
static u64 first_block(const struct hetero_request *request)
{
	return min(hetero_block_of(request->start + HETERO_BLOCK_SECTORS - 1),
		   hetero_block_of(request->end - 1));
}

static u64 end_block(const struct hetero_request *request)
{
	return hetero_block_of(request->end - 1) + 1;
}

static bool was_read_before(const struct automatic *self, const struct hetero_request *request)
{
	u32 blocks = min_t(u64, end_block(request) - first_block(request), 32);
	u32 read = hetero_history_at(&self->history, first_block(request)) << (32 - blocks);

	return 2 * hweight32(read) > blocks;
}

static bool is_long_stream(const struct hetero_placement *placement,
			   const struct hetero_request *request)
{
	return placement->tuning.stream_kib &&
	       request->stream_sectors / 2 >= placement->tuning.stream_kib;
}

/* Hits */

/* Not so if @request only touches the block that it shares with a neighbour. */
static bool is_use(const struct hetero_extent *extent, const struct hetero_request *request)
{
	u64 overlap = min(hetero_extent_end(extent), request->end) -
		      max(hetero_extent_start(extent), request->start);

	return overlap >= min_t(u64, request->end - request->start, HETERO_BLOCK_SECTORS);
}

/* Returns whether the tag changed. */
static bool count_hit(struct automatic *self, struct hetero_extent *extent,
		      const struct hetero_request *request)
{
	u16 reads = extent->tag & READS;

	if (!is_use(extent, request) && !(extent->tag & UNASKED))
		return false;
	if (request->write) {
		self->overwritten_reads = max(self->overwritten_reads, reads);
		return false;
	}
	if (extent->tag & UNASKED) {
		self->hit_unasked = true;
		reads = was_read_before(self, request);
	} else if (reads <= 1) {
		self->hit_read_once = true;
	}
	extent->tag = (extent->tag & (PROMISING | META)) | (request->meta ? META : 0) |
		      min(reads + 1, MAX_READS);
	return true;
}

/* The SSD */

/* Read once, where that is all that data tends to get. */
static bool is_spent(u16 tag)
{
	return (tag & (READS | PROMISING | META)) == 1;
}

static u64 for_size(const struct hetero_extent *extent, u64 ticks)
{
	return div_u64(ticks, 1 + hetero_extent_blocks(extent) / LARGE_BLOCKS);
}

static u64 weigh(const struct hetero_placement *placement, const struct hetero_extent *extent)
{
	const struct automatic *self = placement->state;
	u32 reads = (extent->tag & READS) + (extent->tag & META ? META_READS : 0);
	u64 turn = (u64)TURN_TICKS * clean_slots(placement);

	if (extent->tag & BULK)
		return self->admitted;
	if (is_spent(extent->tag))
		return VALUED + self->clock;
	if (reads > 1)
		return VALUED + self->clock + turn + for_size(extent, (reads - 1) * turn);
	/* A small read outlasts what was only written or guessed. */
	return VALUED + self->clock + turn + div_u64(reads * turn, 4 * hetero_extent_blocks(extent));
}

static u64 auto_hit(struct hetero_placement *placement, struct hetero_extent *extent,
		    const struct hetero_request *request)
{
	u64 old = hetero_weight(extent), weight;
	u16 tag = extent->tag;

	if (!count_hit(placement->state, extent, request))
		return old;
	/* A move in the weight tree is most of what a hit does under the lock; a short one can wait. */
	weight = weigh(placement, extent);
	return extent->tag == tag && weight - old < clean_slots(placement) / 8 ? old : weight;
}

static u16 tag_of(const struct hetero_arrival *arrival)
{
	return arrival->cause == HETERO_READ ? arrival->note >> ASKED_SHIFT : arrival->note;
}

static u64 auto_admit(struct hetero_placement *placement, struct hetero_extent *extent,
		      const struct hetero_arrival *arrival)
{
	u32 blocks = hetero_extent_blocks(extent);
	struct automatic *self = placement->state;

	if (arrival->cause == HETERO_INHERITED) {
		extent->tag = 2;
		return weigh(placement, extent);
	}
	extent->tag = tag_of(arrival);
	self->admitted += blocks;
	if (!arrival->dirty && (extent->tag & READS) > 1)
		self->clock += for_size(extent, RETURN_TICKS * blocks);
	else if (!(extent->tag & BULK))
		self->clock += NEW_TICKS * blocks;
	return weigh(placement, extent);
}

/* In a full cache, bulk data stays dirty only until a quarter of the SSD has come after it. */
static const struct hetero_extent *auto_in_the_way(const struct hetero_placement *placement)
{
	const struct automatic *self = placement->state;
	const struct hetero_extent *oldest;

	if (has_room(placement, HETERO_MAIN_SSD))
		return NULL;
	oldest = hetero_index_lightest(&placement->index, HETERO_QUEUE_DIRTY, NULL);
	/* What another policy weighed is lighter still, and hides the bulk data behind it. */
	if (oldest && hetero_generation(oldest) != placement->generation)
		oldest = hetero_index_lightest(&placement->index, HETERO_QUEUE_DIRTY,
					       &(struct hetero_extent){
						       .weight = hetero_stamp(placement, 0) });
	if (!oldest || hetero_generation(oldest) != placement->generation ||
	    hetero_weight(oldest) + placement->space[HETERO_MAIN_SSD].slots / 4 >= self->admitted)
		return NULL;
	return oldest;
}

/* The RAM buffer */

static bool deserves_flash(u16 tag)
{
	return tag & UNASKED ? tag & SPILLS : !is_spent(tag);
}

static u64 weigh_buffered(const struct hetero_placement *placement, u16 tag)
{
	if (tag & UNASKED)
		return VALUED + placement->clock;
	return deserves_flash(tag) ? 0 : placement->clock;
}

static u64 auto_buffer_admit(struct hetero_placement *placement, struct hetero_extent *extent,
			     const struct hetero_arrival *arrival)
{
	struct automatic *self = placement->state;

	extent->tag = tag_of(arrival);
	if (extent->tag & UNASKED)
		self->odds.entered[HETERO_SOON] += hetero_extent_blocks(extent);
	return weigh_buffered(placement, extent->tag);
}

static u64 auto_buffer_hit(struct hetero_placement *placement, struct hetero_extent *extent,
			   const struct hetero_request *request)
{
	if (!count_hit(placement->state, extent, request))
		return hetero_weight(extent);
	return weigh_buffered(placement, extent->tag);
}

static void auto_buffer_leave(struct hetero_placement *placement, const struct hetero_extent *extent,
			      struct hetero_arrival *arrival)
{
	arrival->note = extent->tag;
	if (deserves_flash(extent->tag))
		arrival->place = HETERO_ON_CLEAN_SSD;
}

/* Requests */

/* Misses are alike if their size is, and what was read around them before. */
static unsigned int context_of(const struct automatic *self, u64 start, u64 end)
{
	enum { ALONE, AMONG_OTHERS, BACKWARDS, SHORT_RUN, LONG_RUN } kind;
	u32 behind = hetero_history_at(&self->history, start - 32);
	u32 ahead = hetero_history_at(&self->history, end);

	BUILD_BUG_ON(2 * (LONG_RUN + 1) != HETERO_CONTEXTS);
	if (behind & BIT(31))
		kind = hweight32(behind) >= 24 ? LONG_RUN : SHORT_RUN;
	else if (ahead & BIT(0))
		kind = BACKWARDS;
	else
		kind = behind || ahead ? AMONG_OTHERS : ALONE;
	return 2 * kind + (end - start >= 8);
}

/* What a block on the SSD costs: its wear, and the hits of the block that it pushes out. */
static u32 flash_price_us(const struct hetero_placement *placement)
{
	enum hetero_ssd ssd = hetero_placement_clean_ssd(placement);
	const struct automatic *self = placement->state;
	u16 victim;

	/* An SSD that is still filling is written only once. */
	if (has_room(placement, ssd))
		return HETERO_WEAR_US / 2;
	victim = victim_tag(placement, ssd);
	if (victim & BULK || is_spent(victim) || !(victim & (READS | UNASKED)))
		return HETERO_WEAR_US;
	/* A quarter more, so that a tie goes to data that has been asked for. */
	return HETERO_WEAR_US + self->typical_worth_us / TYPICAL_MISSES * 5 / 4;
}

/*
 * Free room takes whatever is read.  So does the room that guesses hold, until an SSD's
 * worth has been read: only then can it be known that reads are not repeated.
 */
static bool takes_first_reads(const struct hetero_placement *placement)
{
	enum hetero_ssd ssd = hetero_placement_clean_ssd(placement);
	const struct automatic *self = placement->state;

	if (self->odds.asked >= clean_slots(placement))
		return hetero_placement_has_room(placement, ssd, clean_slots(placement) / 8);
	return has_room(placement, ssd) || victim_tag(placement, ssd) & UNASKED;
}

/* Widens the verdict to the gaps in @window. */
static void widen(const struct hetero_placement *placement, const struct hetero_window *window,
		  struct hetero_verdict *verdict)
{
	u64 sector = verdict->start - min(hetero_sector_of(window->blocks[HETERO_BEHIND]),
					  verdict->start);
	u64 limit = verdict->end + hetero_sector_of(window->blocks[HETERO_AHEAD]), end;

	for (; (end = hetero_next_gap(placement, &sector, limit)); sector = end) {
		verdict->start = min(verdict->start, round_down(sector, HETERO_BLOCK_SECTORS));
		verdict->end = max(verdict->end, round_up(end, HETERO_BLOCK_SECTORS));
	}
}

static bool has_buffer(const struct hetero_placement *placement)
{
	return placement->buffer_blocks >= HETERO_RUN_BLOCKS;
}

static void place_miss(const struct hetero_placement *placement, u16 asked, u16 around,
		       const struct hetero_window *window, struct hetero_verdict *verdict)
{
	if (deserves_flash(asked))
		verdict->keep = HETERO_ON_CLEAN_SSD;
	else if (has_buffer(placement))
		verdict->keep = HETERO_IN_BUFFER;

	if (window->blocks[HETERO_AHEAD] || window->blocks[HETERO_BEHIND])
		verdict->keep_around = has_buffer(placement) ? HETERO_IN_BUFFER : HETERO_ON_CLEAN_SSD;
	/* All of it then arrives as one run. */
	if (verdict->keep_around == HETERO_ON_CLEAN_SSD)
		asked = around;
	verdict->note = (u64)asked << ASKED_SHIFT | around;
}

static void decide_miss(struct hetero_placement *placement, const struct hetero_request *request,
			struct hetero_verdict *verdict)
{
	u32 room = HETERO_RUN_BLOCKS - hetero_blocks_spanned(verdict->start, verdict->end), worth_us;
	u64 start = first_block(request), end = end_block(request);
	struct automatic *self = placement->state;
	struct hetero_chances chances;
	struct hetero_window window;
	u16 both = 0, asked;

	hetero_odds_miss(&self->odds, start, end, context_of(self, start, end), &chances);
	worth_us = hetero_repeat_worth(&chances, end - start);
	self->typical_worth_us += worth_us - self->typical_worth_us / TYPICAL_MISSES;
	window = hetero_choose_window(&chances, room, flash_price_us(placement));
	widen(placement, &window, verdict);

	if (worth_us >= HETERO_WEAR_US ||
	    (!is_long_stream(placement, request) && takes_first_reads(placement)))
		both = PROMISING;
	asked = both | (request->meta ? META : 0) | (1 + was_read_before(self, request));
	place_miss(placement, asked, both | UNASKED | (window.spills ? SPILLS : 0), &window, verdict);
}

static void decide_read(struct hetero_placement *placement, const struct hetero_request *request,
			struct hetero_verdict *verdict)
{
	u64 start = first_block(request), end = end_block(request);
	struct automatic *self = placement->state;
	bool fresh = request->missed || self->hit_unasked;

	if (!request->stream && (fresh || self->hit_read_once)) {
		self->odds.entered[HETERO_LATE] = self->admitted;
		self->odds.holds[HETERO_LATE] = clean_slots(placement) / 8 * 7;
		self->odds.holds[HETERO_SOON] = has_buffer(placement) ? placement->buffer_blocks : 0;
		hetero_odds_read(&self->odds, start, end, fresh);
	}
	if (!request->stream && request->missed)
		decide_miss(placement, request, verdict);
	if (fresh)
		hetero_history_add(&self->history, start, end - start);
}

/* Whether writes have taken a quarter of the SSD, and more would push the hot set out. */
static bool threatens_hot_set(const struct hetero_placement *placement)
{
	return placement->index.size[HETERO_QUEUE_DIRTY].blocks >
	       placement->space[HETERO_MAIN_SSD].slots / 4 &&
	       !has_room(placement, HETERO_MAIN_SSD) &&
	       (victim_tag(placement, HETERO_MAIN_SSD) & READS) > 1;
}

static void decide_write(struct hetero_placement *placement, const struct hetero_request *request,
			 struct hetero_verdict *verdict)
{
	const struct automatic *self = placement->state;
	bool bulk = !request->meta &&
		    request->stream_sectors + (request->end - request->start) >= BULK_SECTORS;

	verdict->note = self->overwritten_reads | PROMISING | (request->meta ? META : 0) |
			(bulk ? BULK : 0);
	if (!request->stream && (!bulk || request->on_ssd || !threatens_hot_set(placement)))
		verdict->keep = HETERO_ON_SSD;
}

static void auto_decide(struct hetero_placement *placement, const struct hetero_request *request,
			struct hetero_verdict *verdict)
{
	struct automatic *self = placement->state;

	if (is_long_stream(placement, request) || (!request->write && request->missed)) {
		if (request->start != self->head_sector)
			self->undisturbed_sectors = 0;
		self->undisturbed_sectors += request->end - request->start;
		self->head_sector = request->end;
	}
	if (request->write)
		decide_write(placement, request, verdict);
	else
		decide_read(placement, request, verdict);
	self->hit_unasked = false;
	self->hit_read_once = false;
	self->overwritten_reads = 0;
}

/*
 * A stream is best left to the HDD if its requests are as large as a fetch can be, or if
 * nothing else moves the head.  One that is being read again is worth keeping.
 */
static bool auto_passes(const struct hetero_placement *placement,
			const struct hetero_request *request)
{
	const struct automatic *self = placement->state;

	if (!request->write && was_read_before(self, request))
		return false;
	return request->end - request->start >= HETERO_RUN_SECTORS ||
	       (request->start == self->head_sector &&
		self->undisturbed_sectors >= UNDISTURBED_SECTORS);
}

static int auto_init(struct hetero_placement *placement)
{
	struct automatic *self = placement->state;

	return hetero_history_init(&self->history, &placement->budget, clean_slots(placement)) ?:
	       hetero_odds_init(&self->odds, &placement->budget);
}

static void auto_exit(struct hetero_placement *placement)
{
	struct automatic *self = placement->state;

	hetero_history_exit(&self->history, &placement->budget);
	hetero_odds_exit(&self->odds, &placement->budget);
}

const struct hetero_policy hetero_policy_auto = {
	.name = "auto",
	.state_size = sizeof(struct automatic),
	.splits_on_hit = true,
	.init = auto_init,
	.exit = auto_exit,
	.passes = auto_passes,
	.decide = auto_decide,
	.hit = auto_hit,
	.admit = auto_admit,
	.in_the_way = auto_in_the_way,
	.buffer_admit = auto_buffer_admit,
	.buffer_hit = auto_buffer_hit,
	.buffer_leave = auto_buffer_leave,
};
