// SPDX-License-Identifier: GPL-2.0
/*
 * Hot Zone Tracing.  Each zone is cold, warm or hot by the way its heat moves, and
 * has a trend: what its accesses would cost on the SSD less their cost on the HDD.
 * Data changes device when the trend outweighs the cost of the move.
 *
 * An extent weighs the time of its last use, or 0 if it should be on the HDD.
 */
#include "heat.h"
#include "tier.h"

#define BYTES_PER_SLOT	64
/* The search for a cold extent passes over this many at a time. */
#define COLD_TRIES	8
#define Q_BITS		8
#define MAX_ACCESSES	(1U << 30)

enum state { COLD, WARM, HOT };
enum tendency { STAY, TO_SSD, TO_HDD };

struct hzt_zone {
	u32 logical[2], physical[2];	/* reads and writes, since the last reset */
	u32 accesses;
	s64 carried_us;
	u64 last_access;
	u64 interval;			/* between the last two accesses */
	u64 period;			/* of the last change of state */
	u16 heat;			/* at that time */
	u8 state;
	bool changed;
};

static_assert(sizeof(struct hzt_zone) <= HETERO_HEAT_RECORD_SIZE);

struct hzt {
	struct hetero_heat tree;
	unsigned int zone_shift;
	u64 period;
	u32 in_period, in_epoch;	/* requests */

	/* The request that was counted last, and what its first zone said. */
	u64 counted;
	enum tendency tendency;
};

/* A zone's state moves when the zone is first looked at in a new period. */
static void update_state(const struct hzt *hzt, struct hzt_zone *zone, u16 heat)
{
	enum state old = zone->state;

	if (zone->period == hzt->period)
		return;
	if (!heat)
		zone->state = COLD;
	else if (heat > zone->heat && old != HOT)
		zone->state++;
	else if (heat < zone->heat && old != COLD)
		zone->state--;
	zone->changed = zone->state != old && zone->state != WARM;
	zone->period = hzt->period;
	zone->heat = heat;
}

static struct hzt_zone *zone_at(struct hzt *hzt, u64 sector)
{
	struct hetero_heat_leaf leaf = hetero_heat_find(&hzt->tree, sector >> hzt->zone_shift);

	if (leaf.record)
		update_state(hzt, leaf.record, leaf.heat);
	return leaf.record;
}

/* A logical access counts by q, the chance that it would have been physical. */
static s64 balance_us(const struct hetero_tuning *tuning, const struct hzt_zone *zone)
{
	u64 physical = zone->accesses - zone->logical[0] - zone->logical[1];
	u64 q = div_u64(physical << Q_BITS, zone->accesses);
	s64 reads = zone->logical[0] * q + ((u64)zone->physical[0] << Q_BITS);
	s64 writes = zone->logical[1] * q + ((u64)zone->physical[1] << Q_BITS);

	return div_s64(reads * ((s64)tuning->ssd_read_us - tuning->hdd_read_us) +
		       writes * ((s64)tuning->ssd_write_us - tuning->hdd_write_us), 1 << Q_BITS);
}

static void reset_counters(struct hzt_zone *zone, s64 carried_us)
{
	memset(zone->logical, 0, sizeof(zone->logical));
	memset(zone->physical, 0, sizeof(zone->physical));
	zone->carried_us = carried_us;
	zone->interval = 0;
	zone->changed = false;
}

/* The paper's algorithm 2. */
static s64 take_trend_us(const struct hetero_placement *placement, struct hzt_zone *zone)
{
	s64 balance = balance_us(&placement->tuning, zone), trend = balance + zone->carried_us;
	s64 carried = div_s64(trend * placement->tuning.hzt_beta_percent, 100);
	u32 slots = placement->space[HETERO_MAIN_SSD].slots;

	if (zone->changed) {
		reset_counters(zone, carried);
	} else if (zone->state == COLD && zone->interval >= hetero_block_of(placement->hdd_sectors)) {
		reset_counters(zone, div_s64(carried, clamp_t(u64, div_u64(zone->interval, slots),
							      1, S32_MAX)));
		return balance;
	}
	return trend;
}

static enum tendency tendency_at(struct hetero_placement *placement, u64 sector)
{
	s64 move_us = (s64)placement->tuning.ssd_write_us + placement->tuning.hdd_write_us;
	struct hzt_zone *zone = zone_at(placement->state, sector);
	s64 trend = zone ? take_trend_us(placement, zone) : 0;

	if (trend > move_us)
		return TO_HDD;
	return trend < -move_us && zone->state != COLD ? TO_SSD : STAY;
}

static void count_in_zone(struct hetero_placement *placement, u64 number, bool logical, bool write)
{
	struct hzt *hzt = placement->state;
	struct hetero_heat_leaf leaf = hetero_heat_make(&hzt->tree, number);
	struct hzt_zone *zone = leaf.record;

	if (!zone)
		return;
	update_state(hzt, zone, leaf.heat);
	hetero_heat_add(&hzt->tree, number);
	if (zone->accesses == MAX_ACCESSES) {
		reset_counters(zone, zone->carried_us);
		zone->accesses = 0;
	}
	zone->interval = zone->accesses++ ? placement->clock - zone->last_access : 0;
	zone->last_access = placement->clock;
	(logical ? zone->logical : zone->physical)[write]++;
}

/* Another size of zone starts the tree afresh. */
static void follow_tuning(struct hetero_placement *placement)
{
	unsigned int shift = ilog2(placement->tuning.hzt_zone_kib) + 1;
	struct hzt *hzt = placement->state;

	if (shift != hzt->zone_shift)
		hetero_heat_reset(&hzt->tree, (placement->hdd_sectors >> shift) + 1);
	hzt->zone_shift = shift;
	hzt->tree.threshold = placement->tuning.hzt_halving;
}

/* Heat also halves with time, or a part of the disk that fell idle would stay hot. */
static void pass_time(struct hetero_placement *placement)
{
	struct hzt *hzt = placement->state;

	if (++hzt->in_period >= placement->tuning.hzt_period) {
		hzt->in_period = 0;
		hzt->period++;
	}
	if (++hzt->in_epoch >= placement->space[HETERO_MAIN_SSD].slots) {
		hzt->in_epoch = 0;
		hzt->tree.epoch++;
	}
}

/* Counts @request, unless that is done, and says where its data tends. */
static enum tendency count_request(struct hetero_placement *placement,
				   const struct hetero_request *request)
{
	bool logical = !request->on_ssd && !request->missed;
	struct hzt *hzt = placement->state;
	u64 number;

	if (hzt->counted == placement->clock)
		return hzt->tendency;
	follow_tuning(placement);
	for (number = request->start >> hzt->zone_shift;
	     number <= (request->end - 1) >> hzt->zone_shift; number++)
		count_in_zone(placement, number, logical, request->write);
	hzt->counted = placement->clock;
	/* A read that is not on the SSD is judged when it leaves the buffer. */
	hzt->tendency = request->write || request->on_ssd ? tendency_at(placement, request->start) :
							    STAY;
	return hzt->tendency;
}

/* The oldest extent that may make way.  Those of warm or hot zones go to the back. */
static struct hetero_extent *find_cold(struct hetero_placement *placement, enum hetero_ssd ssd)
{
	struct hetero_index *index = &placement->index;
	unsigned int tries;

	for (tries = 0; tries < COLD_TRIES; tries++) {
		struct hetero_extent *extent = hetero_index_lightest(index, (enum hetero_queue)ssd,
								     NULL);
		const struct hzt_zone *zone;

		if (!extent || hetero_generation(extent) == HETERO_PINNED)
			break;
		if (hetero_generation(extent) != placement->generation || !hetero_weight(extent))
			return extent;
		zone = zone_at(placement->state, hetero_extent_start(extent));
		if (!zone || zone->state == COLD)
			return extent;
		hetero_index_set_weight(index, extent, hetero_stamp(placement, placement->clock));
	}
	return NULL;
}

static bool may_enter(struct hetero_placement *placement, enum tendency tendency, u64 start, u64 end)
{
	return tendency == TO_SSD &&
	       (hetero_placement_has_room(placement, HETERO_MAIN_SSD,
					  hetero_blocks_spanned(start, end)) ||
		find_cold(placement, HETERO_MAIN_SSD));
}

static enum hetero_place judge_clean(struct hetero_placement *placement, u64 start, u64 end)
{
	return may_enter(placement, tendency_at(placement, start), start, end) ? HETERO_ON_SSD :
										 HETERO_ON_HDD;
}

/* Dirty data can leave the buffer only for the SSD, so a write is judged before it enters. */
static bool write_is_for_ssd(struct hetero_placement *placement,
			     const struct hetero_request *request, enum tendency tendency)
{
	if (request->on_ssd ||
	    hetero_index_first_dirty(&placement->buffer, request->start, request->end))
		return tendency != TO_HDD;
	return may_enter(placement, tendency, request->start, request->end);
}

static void hzt_decide(struct hetero_placement *placement, const struct hetero_request *request,
		       struct hetero_verdict *verdict)
{
	bool buffer = hetero_buffer_can_take(placement, verdict);
	enum tendency tendency;

	if (request->stream)
		return;
	tendency = count_request(placement, request);
	if (request->write && write_is_for_ssd(placement, request, tendency))
		verdict->keep = buffer ? HETERO_IN_BUFFER : HETERO_ON_SSD;
	else if (!request->write && request->missed)
		verdict->keep = buffer ? HETERO_IN_BUFFER :
					 judge_clean(placement, verdict->start, verdict->end);
	pass_time(placement);
}

static u64 hzt_hit(struct hetero_placement *placement, struct hetero_extent *extent,
		   const struct hetero_request *request)
{
	return count_request(placement, request) == TO_HDD ? 0 : placement->clock;
}

static void hzt_buffer_leave(struct hetero_placement *placement, const struct hetero_extent *extent,
			     struct hetero_arrival *arrival)
{
	if (!extent->dirty)
		arrival->place = judge_clean(placement, arrival->start, arrival->end);
}

/* Clean and dirty data leave the buffer as if from one LRU list. */
static bool hzt_buffer_sheds_dirty(struct hetero_placement *placement)
{
	const struct hetero_index *buffer = &placement->buffer;
	const struct hetero_extent *clean = hetero_index_lightest(buffer, HETERO_QUEUE_CLEAN, NULL);
	const struct hetero_extent *dirty = hetero_index_lightest(buffer, HETERO_QUEUE_DIRTY, NULL);

	return dirty && (!clean || dirty->weight < clean->weight);
}

static int hzt_init(struct hetero_placement *placement)
{
	u64 bytes = (u64)placement->space[HETERO_MAIN_SSD].slots * BYTES_PER_SLOT;
	struct hzt *hzt = placement->state;

	hzt->counted = placement->clock;
	return hetero_heat_init(&hzt->tree, &placement->budget,
				min(bytes, placement->budget.limit / 4));
}

static void hzt_exit(struct hetero_placement *placement)
{
	struct hzt *hzt = placement->state;

	hetero_heat_exit(&hzt->tree);
}

const struct hetero_policy hetero_policy_hzt = {
	.name = "hzt",
	.state_size = sizeof(struct hzt),
	.cleans_lightest = true,
	.init = hzt_init,
	.exit = hzt_exit,
	.decide = hzt_decide,
	.hit = hzt_hit,
	.admit = hetero_lru_admit,
	.victim = find_cold,
	.buffer_admit = hetero_lru_admit,
	.buffer_hit = hetero_lru_hit,
	.buffer_leave = hzt_buffer_leave,
	.buffer_sheds_dirty = hzt_buffer_sheds_dirty,
};
