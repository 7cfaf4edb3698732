// SPDX-License-Identifier: GPL-2.0
/*
 * Rebuild and scrub, which are one walk: over the map, then over the units that
 * hold live pages, rewriting whatever is absent or wrong.  A member that is
 * being rebuilt gets all new writes, so one pass is enough.
 */
#include "array.h"

#define STEP_MAP_BLOCKS	64U
#define STEP_SLOTS	256U
#define SAVE_INTERVAL	(5 * HZ)

static u32 map_steps(struct raid_array *r)
{
	return DIV_ROUND_UP(r->g.map_blocks, STEP_MAP_BLOCKS);
}

u32 raid_patrol_steps(struct raid_array *r)
{
	return map_steps(r) + r->g.units;
}

static bool map_block_is_due(struct raid_array *r, u32 block)
{
	u32 copy;

	if (!raid_famt_block_exists(&r->famt, block))
		return false;
	for (copy = 0; copy <= r->g.parities; copy++)
		if (!raid_readable(&r->members, raid_map_address(&r->g, block, copy).member))
			return true;
	return r->patrol.scrubbing;
}

static int visit_map(struct raid_array *r, u32 step)
{
	u32 block = step * STEP_MAP_BLOCKS, end = min(block + STEP_MAP_BLOCKS, r->g.map_blocks);

	for (; block < end; block++)
		if (map_block_is_due(r, block) && raid_mapstore_mend(&r->famt.store, block))
			return -EIO;
	return 0;
}

/* Visits the unit if it has been written, and sets @next to the next that may have been. */
static int visit_unit(struct raid_array *r, u32 unit, u32 *next)
{
	u32 segment = unit / r->g.segment_units;
	int err = 0;

	*next = (segment + 1) * r->g.segment_units;
	if (!raid_space_pin(&r->space, segment))
		return 0;
	if (unit % r->g.segment_units < raid_space_filled(&r->space, segment)) {
		*next = unit + 1;
		err = raid_mend_unit(r, unit);
	}
	raid_unpin(r, segment);
	return err;
}

static int take_step(struct raid_array *r)
{
	u32 step = r->patrol.step, next = step + 1;
	int err;

	if (step < map_steps(r)) {
		err = visit_map(r, step);
	} else {
		err = visit_unit(r, step - map_steps(r), &next);
		next += map_steps(r);
	}
	if (!err)
		WRITE_ONCE(r->patrol.step, next);
	return err;
}

/* What the walk has written must be durable before a label says so. */
int raid_patrol_save(struct raid_array *r)
{
	struct raid_members *m = &r->members;
	struct raid_patrol *p = &r->patrol;
	bool done = p->step >= raid_patrol_steps(r);
	int err = raid_members_flush(m);

	if (err)
		return err;
	mutex_lock(&m->label_lock);
	if (done)
		raid_members_promote(m);
	m->label.patrol_step = done ? 0 : p->step;
	m->label.flags &= ~RAID_SCRUBBING;
	if (p->scrubbing && !done)
		m->label.flags |= RAID_SCRUBBING;
	err = raid_members_write_labels(m);
	mutex_unlock(&m->label_lock);
	p->saved_at = jiffies;
	return err;
}

static int refresh_scm(struct raid_array *r, u32 first)
{
	int err;

	mutex_lock(&r->buffer.write_lock);
	err = raid_medium_refresh(&r->medium, first, min(STEP_SLOTS, r->medium.blocks - first));
	mutex_unlock(&r->buffer.write_lock);
	return err;
}

static int scrub_slots(struct raid_array *r, u32 first)
{
	struct raid_buffer *b = &r->buffer;
	u32 count = min(STEP_SLOTS, b->nr_slots + 1 - first), i;
	int mended;

	mutex_lock(&b->write_lock);
	mended = raid_buffer_mend(b, first, count);
	for (i = first; i < first + count && i < b->nr_slots; i++)
		if (!raid_buffer_check(b, i, r->patrol.scratch))
			atomic64_inc(&r->members.lost_blocks);
	mutex_unlock(&b->write_lock);
	if (mended < 0)
		return mended;
	atomic64_add(mended, &r->members.repaired_blocks);
	return 0;
}

/* Labels and table are simply written anew, which also leaves the journal with nothing to say. */
static int begin_scrub(struct raid_array *r)
{
	struct raid_journal *j = &r->journal;
	int err = raid_write_scm_label(r);
	u32 block, slot;

	WRITE_ONCE(r->patrol.step, 0);
	WRITE_ONCE(r->patrol.scrubbing, true);
	for (block = HETERO_SUPER_COPIES; block < r->medium.blocks && !err; block += STEP_SLOTS)
		err = refresh_scm(r, block);
	for (slot = 0; slot <= r->buffer.nr_slots && !err; slot += STEP_SLOTS)
		err = scrub_slots(r, slot);
	if (err) {
		raid_members_halt(&r->members, "The SCM has failed");
		return err;
	}
	WRITE_ONCE(j->checkpoint_wanted, true);
	raid_kick(r, RAID_COMMITTER);
	return raid_wait(r, raid_checkpoint_served(r)) ? raid_patrol_save(r) : -EIO;
}

static void finish(struct raid_array *r)
{
	const char *what = raid_rebuilding(r) ? "Rebuild" : "Scrub";

	if (raid_patrol_save(r))
		return;
	WRITE_ONCE(r->patrol.scrubbing, false);
	WRITE_ONCE(r->patrol.step, 0);
	raid_log(DMINFO, r->config->ti, "%s ended: %lld blocks repaired, %lld lost since the start",
		 what, atomic64_read(&r->members.repaired_blocks),
		 atomic64_read(&r->members.lost_blocks));
	dm_table_event(r->config->ti->table);
}

static void obey(struct raid_array *r)
{
	enum raid_scrub_order order = READ_ONCE(r->patrol.order);

	if (order == RAID_SCRUB_START && !r->patrol.scrubbing)
		begin_scrub(r);
	else if (order == RAID_SCRUB_STOP && r->patrol.scrubbing)
		WRITE_ONCE(r->patrol.step, raid_patrol_steps(r));
	cmpxchg(&r->patrol.order, order, RAID_SCRUB_CARRY_ON);
}

/* One step at a time, so that stopping the array or the system need not wait. */
void raid_patrol_work(struct raid_array *r)
{
	struct raid_patrol *p = &r->patrol;

	if (raid_winding_down(r))
		return;
	obey(r);
	if (raid_winding_down(r) || (!p->scrubbing && !raid_rebuilding(r)))
		return;
	if (p->step >= raid_patrol_steps(r))
		finish(r);
	else if (!take_step(r) && time_after(jiffies, p->saved_at + SAVE_INTERVAL))
		raid_patrol_save(r);
	raid_kick(r, RAID_PATROL);
}
