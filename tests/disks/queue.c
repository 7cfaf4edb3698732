// SPDX-License-Identifier: GPL-2.0
/* A request's way through a disk: counted, perhaps failed, applied at once, completed later. */
#include <linux/module.h>
#include "testdisk.h"

static unsigned int standby_s = 10;
module_param(standby_s, uint, 0644);
MODULE_PARM_DESC(standby_s, "Idle seconds after which a hard disk counts as asleep");

/* How long the disk has been in its present sleep. Callers hold lock. */
u64 queue_asleep_ns(struct disk *d, u64 now_ns)
{
	u64 asleep_from_ns = d->last_used_ns + (u64)standby_s * NSEC_PER_SEC;

	return d->is_hdd && !d->busy && now_ns > asleep_from_ns ? now_ns - asleep_from_ns : 0;
}

static void count_request(struct disk *d, struct request *rq)
{
	u64 now_ns = ktime_get_ns(), slept_ns = queue_asleep_ns(d, now_ns);
	struct counters *count = &d->count;

	count->wakes += !!slept_ns;
	count->asleep_ns += slept_ns;
	d->last_used_ns = now_ns;

	switch (req_op(rq)) {
	case REQ_OP_READ:
		count->reads++;
		count->read_sectors += blk_rq_sectors(rq);
		break;
	case REQ_OP_FLUSH:
		count->flushes++;
		break;
	case REQ_OP_DISCARD:
		count->discards++;
		count->discard_sectors += blk_rq_sectors(rq);
		break;
	default:
		count->writes++;
		count->write_sectors += blk_rq_sectors(rq);
		count->backward_writes += blk_rq_pos(rq) < d->write_end;
		d->write_end = blk_rq_pos(rq) + blk_rq_sectors(rq);
	}
}

static blk_status_t planned_fault(struct disk *d, struct request *rq)
{
	enum req_op op = req_op(rq) == REQ_OP_WRITE_ZEROES ? REQ_OP_WRITE : req_op(rq);
	sector_t start = blk_rq_pos(rq), end = start + blk_rq_sectors(rq);

	if (d->dead)
		return BLK_STS_IOERR;
	for (struct bad_range *bad = d->bad; bad < d->bad + d->nr_bad; bad++)
		if (bad->op == op && bad->start < end && start < bad->end)
			return BLK_STS_MEDIUM;
	return BLK_STS_OK;
}

static blk_status_t admit(struct disk *d, struct request *rq)
{
	blk_status_t status;

	spin_lock_irq(&d->lock);
	count_request(d, rq);
	status = planned_fault(d, rq);
	d->count.errors += status != BLK_STS_OK;
	spin_unlock_irq(&d->lock);
	return status;
}

static blk_status_t queue_rq(struct blk_mq_hw_ctx *hctx, const struct blk_mq_queue_data *data)
{
	struct request *rq = data->rq;
	struct disk *d = rq->q->queuedata;
	blk_status_t status = admit(d, rq);
	bool timed;

	if (status != BLK_STS_OK) {
		rq->rq_flags |= RQF_QUIET;
		return status;
	}
	blk_mq_start_request(rq);

	mutex_lock(&d->media_lock);
	media_start(d, rq);
	if (d->wear)
		d->erases += wear_account(d->wear, rq);
	mutex_unlock(&d->media_lock);
	if (req_op(rq) != REQ_OP_READ)
		power_count_request();

	/* An untimed request, too, ends in a soft interrupt, as it would with real hardware. */
	local_bh_disable();
	spin_lock_irq(&d->lock);
	timed = timing_start(d, rq, ktime_get_ns());
	if (!timed)
		media_done(d, rq);
	spin_unlock_irq(&d->lock);
	if (!timed)
		blk_mq_complete_request(rq);
	local_bh_enable();
	return BLK_STS_OK;
}

static enum hrtimer_restart time_is_up(struct hrtimer *timer)
{
	struct request *rq = blk_mq_rq_from_pdu(container_of(timer, struct command, timer));
	struct disk *d = rq->q->queuedata;

	spin_lock(&d->lock);
	d->last_used_ns = ktime_get_ns();
	media_done(d, rq);
	timing_done(d, d->last_used_ns);
	spin_unlock(&d->lock);
	blk_mq_complete_request(rq);
	return HRTIMER_NORESTART;
}

static void complete_rq(struct request *rq)
{
	blk_mq_end_request(rq, BLK_STS_OK);
}

static int init_rq(struct blk_mq_tag_set *set, struct request *rq, unsigned int hctx,
		   unsigned int node)
{
	struct command *command = blk_mq_rq_to_pdu(rq);

	hrtimer_init(&command->timer, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
	command->timer.function = time_is_up;
	return 0;
}

const struct blk_mq_ops queue_ops = {
	.queue_rq = queue_rq,
	.complete = complete_rq,
	.init_request = init_rq,
};
