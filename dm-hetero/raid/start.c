// SPDX-License-Identifier: GPL-2.0
/*
 * Starts and stops an array.  A start first recovers in memory alone, so that
 * one that is refused leaves the devices as they were.
 */
#include "array.h"

static bool is_formatting(struct raid_array *r)
{
	return r->members.label.flags & RAID_FORMATTING;
}

static int allow_scm_loss(struct raid_array *r, const char *problem)
{
	if (r->members.label.flags & (RAID_FORMATTING | RAID_SCM_EMPTY))
		return 0;
	if (r->config->options.accept_scm_loss) {
		raid_log(DMWARN, r->config->ti, "%s; going on without what it held", problem);
		return 0;
	}
	raid_log(DMERR, r->config->ti,
		 "%s, and the array was not drained; \"accept_scm_loss yes\" gives up what it held",
		 problem);
	return -EINVAL;
}

static int load_scm(struct raid_array *r, const struct raid_scm *scm)
{
	struct raid_buffer *b = &r->buffer;
	u32 damaged;
	int err;

	if (scm->state != RAID_SCM_OURS)
		return allow_scm_loss(r, "The array's SCM is missing");
	damaged = raid_buffer_load(b, r->g.max_pages);
	if (b->mark >= r->members.label.scm_mark &&
	    (!b->nr_held || !(r->members.label.flags & RAID_SCM_EMPTY)))
		return damaged ? allow_scm_loss(r, "The SCM has damaged entries") : 0;

	/* Its pages could hide newer ones on flash. */
	err = allow_scm_loss(r, "The SCM is out of date");
	raid_buffer_exit(b);
	return raid_buffer_init(b, &r->medium, scm->id, scm->slots) ?: err;
}

int raid_write_scm_label(struct raid_array *r)
{
	struct hetero_super *super = kmalloc(sizeof(*super), GFP_NOIO | __GFP_NOFAIL);
	struct hetero_dev *dev = &r->config->scm;
	int err;

	if (hetero_dev_read_super(dev, HETERO_KIND_RAID_SCM, super) != HETERO_SUPER_VALID)
		hetero_super_init(super, HETERO_KIND_RAID_SCM, r->members.super->uuid);
	raid_scm_label_encode(r->buffer.scm_id, r->buffer.nr_slots, super);
	err = hetero_dev_write_super(dev, super);
	kfree(super);
	return err;
}

/* Makes the SCM say, in both copies, what was recovered; for a new one that is its format. */
static int prepare_scm(struct raid_array *r)
{
	struct raid_buffer *b = &r->buffer;

	if (r->medium.ops->persist(&r->medium) || raid_buffer_mend(b, 0, b->nr_slots + 1) < 0 ||
	    raid_write_scm_label(r)) {
		raid_log(DMERR, r->config->ti, "The SCM cannot be written");
		return -EIO;
	}
	return 0;
}

/*
 * Members are first brought to one generation, so that none is ever more than
 * one ahead.  Two more then outrank whatever an absent member may carry, before
 * anything changes that it would miss.
 */
static int take_over(struct raid_array *r, const struct raid_scm *scm)
{
	struct raid_members *m = &r->members;
	int err = is_formatting(r) ? raid_members_write_labels(m) : raid_members_align_labels(m);

	err = err ?: prepare_scm(r);
	if (err)
		return err;
	raid_enrol_blank(r);
	m->label.volume_sectors = r->config->ti->len;
	m->label.scm_id = scm->id;
	m->label.scm_mark = r->buffer.mark;
	m->label.flags &= ~RAID_SCM_EMPTY;
	return raid_members_write_labels(m) ?: raid_members_write_labels(m);
}

static int relabel(struct raid_array *r, u32 set, u32 clear)
{
	struct raid_members *m = &r->members;
	int err;

	mutex_lock(&m->label_lock);
	m->label.flags = (m->label.flags | set) & ~clear;
	m->label.scm_mark = r->buffer.mark;
	err = raid_members_write_labels(m);
	mutex_unlock(&m->label_lock);
	return err;
}

/* Each start raises the mark, so that a copy of the SCM from an earlier run is noticed. */
static int raise_mark(struct raid_array *r)
{
	int err;

	mutex_lock(&r->buffer.write_lock);
	err = raid_buffer_settle(&r->buffer, r->journal.next);
	mutex_unlock(&r->buffer.write_lock);
	return err;
}

static int begin_writing(struct raid_array *r, const struct raid_scm *scm)
{
	struct raid_members *m = &r->members;
	int err;

	mutex_lock(&m->label_lock);
	err = take_over(r, scm);
	mutex_unlock(&m->label_lock);
	err = err ?: raid_journal_restart(r) ?: raise_mark(r) ?: relabel(r, 0, RAID_FORMATTING);
	if (err)
		return err;

	r->patrol.scrubbing = m->label.flags & RAID_SCRUBBING;
	r->patrol.saved_at = jiffies;
	raid_kick(r, RAID_PATROL);
	raid_kick(r, RAID_COLLECTOR);
	raid_writeback_consider(r);
	return 0;
}

static int recover(struct raid_array *r, struct raid_scm *scm)
{
	int err = raid_assemble(r, scm);

	if (err)
		return err;
	r->patrol.step = r->members.label.patrol_step;
	if (r->members.read_only && scm->state == RAID_SCM_NEW)
		*scm = (struct raid_scm){ .state = RAID_SCM_NONE };
	err = raid_array_equip(r, scm->id, scm->slots) ?: load_scm(r, scm);
	if (!err && !is_formatting(r))
		err = raid_journal_replay(r);
	if (!err)
		raid_space_open(&r->space);
	return err;
}

struct raid_array *raid_start(struct raid_config *config)
{
	struct raid_array *r = raid_array_new(config);
	struct raid_scm scm;
	int err;

	if (!r)
		return ERR_PTR(-ENOMEM);
	err = recover(r, &scm);
	if (!err && !r->members.read_only)
		err = begin_writing(r, &scm);
	if (!err)
		return r;
	raid_array_free(r);
	return ERR_PTR(err);
}

/* None of this is needed for safety: it finishes a drain and spares the next start its replay. */
static void leave_tidy(struct raid_array *r)
{
	if (r->journal.next != r->journal.frozen_at && raid_checkpoint(r))
		return;
	if ((r->patrol.scrubbing || raid_rebuilding(r)) && raid_patrol_save(r))
		return;
	if (!r->buffer.nr_held)
		relabel(r, RAID_SCM_EMPTY, 0);
}

/* No bio is in flight. */
void raid_stop(struct raid_array *r)
{
	if (r->draining)
		raid_wait(r, !READ_ONCE(r->buffer.nr_held));
	raid_array_quiesce(r);
	if (raid_may_write(&r->members))
		leave_tidy(r);
	raid_array_free(r);
}
