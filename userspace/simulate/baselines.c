// SPDX-License-Identifier: GPL-2.0
/* The bare HDD, FIFO, LFU and CLOCK.  Like lru, the last three keep whatever is not a stream. */
#include "baselines.h"
#include "policy/tier.h"

#define LFU_TIME_BITS	40

struct baseline {
	u64 turn;		/* rises with each extent that joins the queue */
	u16 overwritten;	/* the greatest tag that the current request hit */
};

/* A write replaces the extents it hits, and takes over their tag. */
static void decide(struct hetero_placement *placement, const struct hetero_request *request,
		   struct hetero_verdict *verdict)
{
	struct baseline *baseline = placement->state;

	hetero_keep_all(placement, request, verdict);
	verdict->note = request->write ? baseline->overwritten : 0;
	baseline->overwritten = 0;
}

static void set_tag(struct hetero_placement *placement, struct hetero_extent *extent, u16 tag)
{
	struct baseline *baseline = placement->state;

	extent->tag = tag;
	baseline->overwritten = max(baseline->overwritten, tag);
}

static u64 fifo_hit(struct hetero_placement *placement, struct hetero_extent *extent,
		    const struct hetero_request *request)
{
	return hetero_weight(extent);
}

static u64 join_queue(struct hetero_placement *placement, struct hetero_extent *extent,
		      const struct hetero_arrival *arrival)
{
	struct baseline *baseline = placement->state;

	extent->tag = arrival->note;
	return ++baseline->turn;
}

/* The tag counts hits; the least recently used loses a tie. */
static u64 lfu_weight(const struct hetero_placement *placement, const struct hetero_extent *extent)
{
	return (u64)extent->tag << LFU_TIME_BITS | placement->clock % BIT_ULL(LFU_TIME_BITS);
}

static u64 lfu_hit(struct hetero_placement *placement, struct hetero_extent *extent,
		   const struct hetero_request *request)
{
	set_tag(placement, extent, min(extent->tag + 1, U16_MAX));
	return lfu_weight(placement, extent);
}

static u64 lfu_admit(struct hetero_placement *placement, struct hetero_extent *extent,
		     const struct hetero_arrival *arrival)
{
	extent->tag = arrival->note;
	return lfu_weight(placement, extent);
}

/* The tag is the reference bit. */
static u64 clock_hit(struct hetero_placement *placement, struct hetero_extent *extent,
		     const struct hetero_request *request)
{
	set_tag(placement, extent, true);
	return hetero_weight(extent);
}

static struct hetero_extent *clock_victim(struct hetero_placement *placement, enum hetero_ssd ssd)
{
	struct baseline *baseline = placement->state;
	struct hetero_index *index = &placement->index;
	struct hetero_extent *hand;

	while ((hand = hetero_index_lightest(index, (enum hetero_queue)ssd, NULL))->tag) {
		hand->tag = false;
		hetero_index_set_weight(index, hand, hetero_stamp(placement, ++baseline->turn));
	}
	return hand;
}

static void keep_nothing(struct hetero_placement *placement, const struct hetero_request *request,
			 struct hetero_verdict *verdict)
{
}

const struct hetero_policy policy_none = {
	.name = "none",
	.decide = keep_nothing,
};

const struct hetero_policy policy_fifo = {
	.name = "fifo",
	.state_size = sizeof(struct baseline),
	.decide = decide,
	.hit = fifo_hit,
	.admit = join_queue,
};

const struct hetero_policy policy_lfu = {
	.name = "lfu",
	.state_size = sizeof(struct baseline),
	.decide = decide,
	.hit = lfu_hit,
	.admit = lfu_admit,
};

const struct hetero_policy policy_clock = {
	.name = "clock",
	.state_size = sizeof(struct baseline),
	.decide = decide,
	.hit = clock_hit,
	.admit = join_queue,
	.victim = clock_victim,
};
