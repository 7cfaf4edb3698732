// SPDX-License-Identifier: GPL-2.0
/*
 * The flash-aware multi-level cache.  All data enters the RAM buffer.  Clean data
 * leaves it for segments on the clean SSD (segments.c), and dirty data for LRU
 * queues on the main SSD, one for each log2 of its frequency.
 *
 * An extent that is little used drops a queue each period.  Instead of moving them
 * all, an extent weighs the period at whose end it would have sunk through the
 * lowest queue, which orders them alike:
 *
 *	weight = 0:1 period + queue:36 ~queue:4 time in the period:15
 *	tag = frequency:12 accesses in the period of its last use:4
 */
#include "segments.h"
#include "tier.h"

#define TIME_BITS	15
#define QUEUE_BITS	4
#define QUEUE_MASK	((1U << QUEUE_BITS) - 1)
#define RECENT_BITS	4
#define MAX_RECENT	((1U << RECENT_BITS) - 1)
#define MAX_FREQUENCY	((u32)U16_MAX >> RECENT_BITS)
/* The share of reads is taken over about this many blocks. */
#define LOAD_BLOCKS	65536
/* On a shared SSD either role may keep one part in this many. */
#define LEAST_SHARE	6

struct usage {
	u32 frequency, recent;
};

struct famc {
	struct hetero_segments segments[HETERO_SSDS];
	u64 period;
	u32 in_period;		/* requests */
	u32 load[2];		/* blocks read and written */
};

static struct hetero_segments *segments_of(const struct hetero_placement *placement,
					   const struct hetero_extent *extent)
{
	return &((struct famc *)placement->state)->segments[hetero_slot_ssd(extent->slot)];
}

static bool in_segment(const struct hetero_extent *extent)
{
	return extent->weight & HETERO_IN_SEGMENT;
}

static u32 period_length(const struct hetero_placement *placement)
{
	return placement->tuning.famc_period ?: placement->space[HETERO_MAIN_SSD].slots;
}

static u16 tag_of(struct usage usage)
{
	return min(usage.frequency, MAX_FREQUENCY) << RECENT_BITS | min(usage.recent, MAX_RECENT);
}

static struct usage usage_from(u16 tag)
{
	return (struct usage){ tag >> RECENT_BITS, tag & MAX_RECENT };
}

static bool is_well_used(const struct hetero_placement *placement, struct usage usage)
{
	return usage.recent >= placement->tuning.famc_threshold;
}

/* Of an extent in the queues, as of now: each queue that it dropped halves its frequency. */
static struct usage usage_of(const struct hetero_placement *placement,
			     const struct hetero_extent *extent)
{
	const struct famc *famc = placement->state;
	struct usage usage = usage_from(extent->tag);
	u64 first_drop = (hetero_weight(extent) >> (QUEUE_BITS + TIME_BITS)) - ilog2(usage.frequency);

	if (famc->period + is_well_used(placement, usage) > first_drop)
		usage.recent = 0;
	if (famc->period > first_drop)
		usage.frequency >>= min_t(u64, famc->period - first_drop, 31);
	return usage;
}

static u64 enqueue(const struct hetero_placement *placement, struct hetero_extent *extent,
		   struct usage usage, bool write)
{
	const struct hetero_tuning *tuning = &placement->tuning;
	const struct famc *famc = placement->state;
	u64 time = div_u64((u64)famc->in_period << TIME_BITS, period_length(placement));
	u32 queue;

	usage.frequency += write ? max(tuning->ssd_write_us / tuning->ssd_read_us, 1U) : 1;
	usage.recent++;
	extent->tag = tag_of(usage);
	queue = ilog2(usage_from(extent->tag).frequency);
	return (famc->period + is_well_used(placement, usage) + queue) << (QUEUE_BITS + TIME_BITS) |
	       (~queue & QUEUE_MASK) << TIME_BITS | min_t(u64, time, BIT(TIME_BITS) - 1);
}

/* What a write to these sectors takes over from the queues, as a note. */
static u64 usage_beneath(const struct hetero_placement *placement, u64 start, u64 end)
{
	const struct hetero_extent *extent = hetero_index_first(&placement->index, start, end);

	if (!extent || hetero_generation(extent) != placement->generation || in_segment(extent))
		return 0;
	return tag_of(usage_of(placement, extent));
}

static void count_request(struct hetero_placement *placement, const struct hetero_request *request)
{
	struct famc *famc = placement->state;
	unsigned int ssd;

	famc->load[request->write] += hetero_blocks_spanned(request->start, request->end);
	if (famc->load[0] + famc->load[1] > LOAD_BLOCKS) {
		famc->load[0] /= 2;
		famc->load[1] /= 2;
	}
	if (++famc->in_period < period_length(placement))
		return;
	famc->in_period = 0;
	famc->period++;
	for (ssd = 0; ssd < HETERO_SSDS; ssd++)
		famc->segments[ssd].period++;
}

static void famc_decide(struct hetero_placement *placement, const struct hetero_request *request,
			struct hetero_verdict *verdict)
{
	if (request->stream)
		return;
	if (hetero_buffer_can_take(placement, verdict))
		verdict->keep = HETERO_IN_BUFFER;
	else
		verdict->keep = request->write ? HETERO_ON_SSD : HETERO_ON_CLEAN_SSD;
	if (request->write)
		verdict->note = usage_beneath(placement, request->start, request->end);
	count_request(placement, request);
}

/* A write counts when it reaches the SSD. */
static u64 famc_hit(struct hetero_placement *placement, struct hetero_extent *extent,
		    const struct hetero_request *request)
{
	if (request->write)
		return hetero_weight(extent);
	if (!in_segment(extent))
		return enqueue(placement, extent, usage_of(placement, extent), false);
	hetero_segments_hit(segments_of(placement, extent), extent,
			    hetero_blocks_spanned(max(request->start, hetero_extent_start(extent)),
						  min(request->end, hetero_extent_end(extent))));
	return hetero_weight(extent);
}

static bool is_for_segments(const struct hetero_placement *placement,
			    const struct hetero_extent *extent, const struct hetero_arrival *arrival)
{
	if (extent->dirty)
		return false;
	if (arrival->cause == HETERO_INHERITED)
		return hetero_slot_ssd(extent->slot) == hetero_placement_clean_ssd(placement);
	return arrival->place == HETERO_ON_CLEAN_SSD;
}

static u64 famc_admit(struct hetero_placement *placement, struct hetero_extent *extent,
		      const struct hetero_arrival *arrival)
{
	if (is_for_segments(placement, extent, arrival))
		return hetero_segments_admit(segments_of(placement, extent), extent, arrival->note + 1);
	return enqueue(placement, extent, usage_from(arrival->note), extent->dirty);
}

static void famc_removed(struct hetero_placement *placement, const struct hetero_extent *extent,
			 bool evicted)
{
	if (in_segment(extent))
		segments_of(placement, extent)->sectors -= extent->sectors;
}

static int famc_reserve(struct hetero_placement *placement, const struct hetero_arrival *arrival,
			enum hetero_ssd ssd, u32 *slots)
{
	struct famc *famc = placement->state;

	if (arrival->dirty || arrival->place != HETERO_ON_CLEAN_SSD)
		return -ENOSPC;
	return hetero_segments_reserve(&famc->segments[ssd], hetero_arrival_blocks(arrival), slots);
}

/* The roles divide a shared SSD as reads and writes divide the load. */
static bool segments_exceed_share(const struct hetero_placement *placement, enum hetero_ssd ssd)
{
	const struct famc *famc = placement->state;
	u32 all = famc->load[0] + famc->load[1];
	u32 reads = clamp(famc->load[0], all / LEAST_SHARE, all - all / LEAST_SHARE);

	return hetero_block_of(famc->segments[ssd].sectors) * all >
	       (u64)placement->space[ssd].slots * reads;
}

static struct hetero_extent *famc_victim(struct hetero_placement *placement, enum hetero_ssd ssd)
{
	const struct hetero_extent *lightest = hetero_index_lightest(&placement->index,
								     (enum hetero_queue)ssd, NULL);
	struct famc *famc = placement->state;

	if (in_segment(lightest) || segments_exceed_share(placement, ssd))
		return hetero_segments_victim(&famc->segments[ssd]);
	return NULL;
}

/* In the buffer the tag counts hits, which clean data takes along into its segment. */
static u64 famc_buffer_hit(struct hetero_placement *placement, struct hetero_extent *extent,
			   const struct hetero_request *request)
{
	extent->tag += extent->tag < U16_MAX;
	return placement->clock;
}

static void famc_buffer_leave(struct hetero_placement *placement,
			      const struct hetero_extent *extent, struct hetero_arrival *arrival)
{
	arrival->place = HETERO_ON_CLEAN_SSD;
	arrival->note = extent->dirty ? usage_beneath(placement, arrival->start, arrival->end) :
					extent->tag;
}

/* clean / dirty < theta * Cr / (Cr + Cw), where theta is reads / writes. */
static bool famc_buffer_sheds_dirty(struct hetero_placement *placement)
{
	const struct hetero_queue_size *size = placement->buffer.size;
	const struct hetero_tuning *tuning = &placement->tuning;
	const struct famc *famc = placement->state;

	return size[HETERO_QUEUE_CLEAN].blocks * famc->load[1] *
	       (tuning->ssd_read_us + tuning->ssd_write_us) <
	       size[HETERO_QUEUE_DIRTY].blocks * famc->load[0] * tuning->ssd_read_us;
}

static int famc_init(struct hetero_placement *placement)
{
	struct famc *famc = placement->state;
	unsigned int ssd;
	int r = 0;

	for (ssd = 0; !r && ssd < HETERO_SSDS; ssd++)
		r = hetero_segments_init(&famc->segments[ssd], placement, ssd);
	return r;
}

static void famc_exit(struct hetero_placement *placement)
{
	struct famc *famc = placement->state;
	unsigned int ssd;

	for (ssd = 0; ssd < HETERO_SSDS; ssd++)
		hetero_segments_exit(&famc->segments[ssd]);
}

const struct hetero_policy hetero_policy_famc = {
	.name = "famc",
	.state_size = sizeof(struct famc),
	.cleans_lightest = true,
	.init = famc_init,
	.exit = famc_exit,
	.decide = famc_decide,
	.hit = famc_hit,
	.admit = famc_admit,
	.reserve = famc_reserve,
	.victim = famc_victim,
	.removed = famc_removed,
	.buffer_admit = hetero_lru_admit,
	.buffer_hit = famc_buffer_hit,
	.buffer_leave = famc_buffer_leave,
	.buffer_sheds_dirty = famc_buffer_sheds_dirty,
};
