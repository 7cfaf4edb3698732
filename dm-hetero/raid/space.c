// SPDX-License-Identifier: GPL-2.0
/* Allocates units and segments, chooses victims, and paces fresh writes against collection. */
#include <linux/mm.h>

#include "space.h"

/* Free segments that only the collector may take, so that it can always finish a victim. */
#define RESERVED_SEGMENTS	2
/* How far the collector works ahead of the writer. */
#define LEAD_UNITS		4
/* Age stops counting when the whole array has been written over this many times. */
#define FULL_AGE_LAPS		2

size_t raid_space_bytes(const struct raid_geometry *g)
{
	return g->segments * (sizeof(struct raid_disk_usage) + sizeof(struct raid_segment) + 1);
}

int raid_space_init(struct raid_space *s, const struct raid_geometry *g)
{
	*s = (struct raid_space){ .g = g, .clock = g->segments };
	spin_lock_init(&s->lock);
	s->usage = kvcalloc(g->segments, sizeof(*s->usage), GFP_KERNEL);
	s->segments = kvcalloc(g->segments, sizeof(*s->segments), GFP_KERNEL);
	s->free = bitmap_zalloc(g->segments, GFP_KERNEL);
	s->discarding = bitmap_zalloc(g->segments, GFP_KERNEL);
	s->unsettled = bitmap_zalloc(g->segments, GFP_KERNEL);
	return s->usage && s->segments && s->free && s->discarding && s->unsettled ? 0 : -ENOMEM;
}

void raid_space_exit(struct raid_space *s)
{
	kvfree(s->usage);
	kvfree(s->segments);
	bitmap_free(s->free);
	bitmap_free(s->discarding);
	bitmap_free(s->unsettled);
}

static u32 live_in(struct raid_space *s, u32 segment)
{
	return le32_to_cpu(s->usage[segment].live);
}

static void set_credit(struct raid_space *s, u32 segment, u32 units)
{
	s->credit += units - s->segments[segment].credit;
	s->segments[segment].credit = units;
}

static void make_free(struct raid_space *s, u32 segment)
{
	set_credit(s, segment, 0);
	s->segments[segment] = (struct raid_segment){ .state = RAID_SEGMENT_FREE };
	__set_bit(segment, s->free);
	s->nr_free++;
}

static void open_head(struct raid_space *s, enum raid_stream stream, u32 segment)
{
	u32 filled = le32_to_cpu(s->usage[segment].filled);

	s->segments[segment].state = RAID_SEGMENT_OPEN;
	s->heads[stream].next = segment * s->g->segment_units + filled;
	s->heads[stream].left = s->g->segment_units - filled;
}

static void reopen_roomiest(struct raid_space *s, enum raid_stream stream)
{
	u32 i, best = RAID_NO_SEGMENT, least = s->g->segment_units;

	for (i = 0; i < s->g->segments; i++) {
		u32 filled = le32_to_cpu(s->usage[i].filled);

		if (s->segments[i].state == RAID_SEGMENT_CLOSED && filled < least) {
			least = filled;
			best = i;
		}
	}
	if (best != RAID_NO_SEGMENT)
		open_head(s, stream, best);
}

void raid_space_open(struct raid_space *s)
{
	u32 i;

	s->live_pages = 0;
	for (i = 0; i < s->g->segments; i++) {
		s->live_pages += live_in(s, i);
		if (live_in(s, i))
			s->segments[i].state = RAID_SEGMENT_CLOSED;
		else
			make_free(s, i);
	}
	bitmap_zero(s->unsettled, s->g->segments);
	/* The collector first: it may have used up the reserve before the power failed. */
	reopen_roomiest(s, RAID_COLD);
	reopen_roomiest(s, RAID_FRESH);
}

bool raid_space_account(struct raid_space *s, const struct raid_change *change)
{
	u32 old = change->old_segment;
	bool fits;

	spin_lock(&s->lock);
	fits = raid_table_account(s->g, s->usage, change);
	s->live_pages += !!change->place.location - (old != RAID_NO_SEGMENT);
	if (old != RAID_NO_SEGMENT && !live_in(s, old))
		__set_bit(old, s->unsettled);
	spin_unlock(&s->lock);
	return fits;
}

/*
 * Room counts a victim's units as the collector passes them.  It thus grows
 * steadily, and the writer never waits for a whole segment to be collected.
 */
static u32 room(struct raid_space *s)
{
	return s->nr_free * s->g->segment_units + s->heads[RAID_COLD].left +
	       s->heads[RAID_FRESH].left + s->credit;
}

/* The reserve, and what room can count of the two open segments and the victim. */
static u32 least_room(struct raid_space *s)
{
	return RESERVED_SEGMENTS * s->g->segment_units + 3 * (s->g->segment_units - 1);
}

static bool may_allocate(struct raid_space *s, enum raid_stream stream)
{
	if (stream == RAID_COLD)
		return s->heads[stream].left || s->nr_free;
	return room(s) > least_room(s) && (s->heads[stream].left || s->nr_free > RESERVED_SEGMENTS);
}

static u32 take_free(struct raid_space *s)
{
	u32 segment = find_next_bit(s->free, s->g->segments, s->rotor);

	if (segment >= s->g->segments)
		segment = find_first_bit(s->free, s->g->segments);
	__clear_bit(segment, s->free);
	s->nr_free--;
	s->rotor = segment;
	s->segments[segment].opened = ++s->clock;
	return segment;
}

bool raid_space_allocate(struct raid_space *s, enum raid_stream stream, u32 *unit)
{
	struct raid_segment *segment;
	bool may;

	spin_lock(&s->lock);
	may = may_allocate(s, stream);
	if (may) {
		if (!s->heads[stream].left)
			open_head(s, stream, take_free(s));
		*unit = s->heads[stream].next++;
		segment = &s->segments[*unit / s->g->segment_units];
		segment->pins++;
		if (!--s->heads[stream].left)
			segment->state = RAID_SEGMENT_CLOSED;
	}
	spin_unlock(&s->lock);
	return may;
}

bool raid_space_pin(struct raid_space *s, u32 segment)
{
	struct raid_segment *it = &s->segments[segment];
	bool in_use;

	spin_lock(&s->lock);
	in_use = it->state != RAID_SEGMENT_FREE && it->state != RAID_SEGMENT_DISCARDING;
	it->pins += in_use;
	spin_unlock(&s->lock);
	return in_use;
}

bool raid_space_unpin(struct raid_space *s, u32 segment)
{
	struct raid_segment *it = &s->segments[segment];
	bool unsettled;

	spin_lock(&s->lock);
	unsettled = !--it->pins && (!live_in(s, segment) || it->state == RAID_SEGMENT_VICTIM);
	if (unsettled)
		__set_bit(segment, s->unsettled);
	spin_unlock(&s->lock);
	return unsettled;
}

u32 raid_space_filled(struct raid_space *s, u32 segment)
{
	u32 filled;

	spin_lock(&s->lock);
	filled = le32_to_cpu(s->usage[segment].filled);
	spin_unlock(&s->lock);
	return filled;
}

bool raid_space_is_short(struct raid_space *s, u32 withheld)
{
	bool is_short;

	spin_lock(&s->lock);
	is_short = room(s) < least_room(s) + LEAD_UNITS + withheld;
	spin_unlock(&s->lock);
	return is_short;
}

/*
 * Dead pages for each live one, so that among segments of one age the emptiest
 * wins.  A young segment counts for less.  It is still emptying by itself, and
 * an SSD's erase blocks come free whole only if what was written together is
 * discarded together.
 */
static u64 gain(struct raid_space *s, u32 segment)
{
	u32 age = min(s->clock - s->segments[segment].opened, s->g->segments * FULL_AGE_LAPS);

	return (u64)(s->g->segment_pages - live_in(s, segment)) * (age + 1);
}

static void make_victim(struct raid_space *s, u32 segment)
{
	s->segments[segment].state = RAID_SEGMENT_VICTIM;
	s->segments[segment].pins++;
	s->nr_victims++;
}

/*
 * A victim that turns out a suspect has used room and frees none.  So once the reserve is
 * down to less than a victim can need, no other is begun until the earlier have been reaped.
 */
bool raid_space_may_choose(struct raid_space *s, u32 withheld)
{
	bool may;

	spin_lock(&s->lock);
	may = s->nr_free || s->nr_victims * s->g->segment_units <= withheld;
	spin_unlock(&s->lock);
	return may;
}

/* A pin may be that of a unit whose pages are not counted yet. */
static bool is_candidate(struct raid_space *s, u32 segment)
{
	return s->segments[segment].state == RAID_SEGMENT_CLOSED && !s->segments[segment].pins;
}

static bool is_suspect(struct raid_space *s, u32 segment)
{
	return s->segments[segment].state == RAID_SEGMENT_CLOSED && s->segments[segment].suspect;
}

u32 raid_space_choose_victim(struct raid_space *s)
{
	u32 i, victim = RAID_NO_SEGMENT, victim_live = 1;
	u64 victim_gain = 0;

	spin_lock(&s->lock);
	for (i = 0; i < s->g->segments; i++) {
		if (is_suspect(s, i)) {
			victim = RAID_NO_SEGMENT;
			break;
		}
		if (is_candidate(s, i) && live_in(s, i) < s->g->segment_pages &&
		    gain(s, i) * victim_live > victim_gain * live_in(s, i)) {
			victim = i;
			victim_live = live_in(s, i);
			victim_gain = gain(s, i);
		}
	}
	if (victim != RAID_NO_SEGMENT)
		make_victim(s, victim);
	spin_unlock(&s->lock);
	return victim;
}

bool raid_space_begin_search(struct raid_space *s)
{
	u32 i, pages = 0;
	bool any = false;

	spin_lock(&s->lock);
	for (i = 0; i < s->g->segments; i++) {
		if (!is_suspect(s, i) || pages + live_in(s, i) >= s->g->segment_pages)
			continue;
		pages += live_in(s, i);
		make_victim(s, i);
		s->segments[i].sought = true;
		any = true;
	}
	spin_unlock(&s->lock);
	return any;
}

/* Only the collector changes the answer, so it needs no lock to ask. */
bool raid_space_is_sought(struct raid_space *s, u32 segment)
{
	return segment != RAID_NO_SEGMENT && s->segments[segment].sought;
}

void raid_space_end_search(struct raid_space *s)
{
	u32 i;

	spin_lock(&s->lock);
	for (i = 0; i < s->g->segments; i++) {
		if (!s->segments[i].sought)
			continue;
		s->segments[i].sought = false;
		s->segments[i].pins--;
		set_credit(s, i, s->g->segment_units);
		__set_bit(i, s->unsettled);
	}
	spin_unlock(&s->lock);
}

void raid_space_credit(struct raid_space *s, u32 victim, u32 units)
{
	spin_lock(&s->lock);
	set_credit(s, victim, units);
	spin_unlock(&s->lock);
}

/*
 * A victim that still counts live pages has lost a summary, or the map has
 * lost their entries.  The second time, the collector has searched the whole
 * map and made any such loss final, so what remains of the count stands for nothing.
 */
static void judge_leftovers(struct raid_space *s, u32 segment)
{
	struct raid_segment *it = &s->segments[segment];

	if (it->suspect) {
		s->live_pages -= live_in(s, segment);
		s->usage[segment] = (struct raid_disk_usage){};
		return;
	}
	it->suspect = true;
	it->state = RAID_SEGMENT_CLOSED;
	set_credit(s, segment, 0);
}

static bool reap_one(struct raid_space *s, u32 segment)
{
	struct raid_segment *it = &s->segments[segment];

	if (it->pins || (it->state != RAID_SEGMENT_CLOSED && it->state != RAID_SEGMENT_VICTIM))
		return false;
	s->nr_victims -= it->state == RAID_SEGMENT_VICTIM;
	if (it->state == RAID_SEGMENT_VICTIM && live_in(s, segment))
		judge_leftovers(s, segment);
	if (live_in(s, segment))
		return false;
	it->state = RAID_SEGMENT_DISCARDING;
	set_credit(s, segment, s->g->segment_units);
	__set_bit(segment, s->discarding);
	return true;
}

bool raid_space_reap(struct raid_space *s)
{
	unsigned int segment;
	bool any = false;

	spin_lock(&s->lock);
	for_each_set_bit(segment, s->unsettled, s->g->segments) {
		__clear_bit(segment, s->unsettled);
		any |= reap_one(s, segment);
	}
	spin_unlock(&s->lock);
	return any;
}

u32 raid_space_next_discarding(struct raid_space *s, u32 from)
{
	u32 segment;

	spin_lock(&s->lock);
	segment = find_next_bit(s->discarding, s->g->segments, from);
	spin_unlock(&s->lock);
	return segment < s->g->segments ? segment : RAID_NO_SEGMENT;
}

void raid_space_free(struct raid_space *s, u32 segment)
{
	spin_lock(&s->lock);
	__clear_bit(segment, s->discarding);
	make_free(s, segment);
	spin_unlock(&s->lock);
}
