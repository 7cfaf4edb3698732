// SPDX-License-Identifier: GPL-2.0
/* Modelled service times of a 7200 rpm hard disk and of a SATA SSD. */
#include <linux/module.h>
#include "testdisk.h"

#define HDD_TURN_NS		8333333ULL
#define HDD_TRACK_SECTORS	2930ULL		/* 180 MB/s */
#define HDD_COMMAND_NS		(20 * NSEC_PER_USEC)
#define HDD_MIN_SEEK_NS		NSEC_PER_MSEC
#define HDD_STROKE_NS		(14 * NSEC_PER_MSEC)
#define HDD_PATIENCE_NS		(500 * NSEC_PER_MSEC)

#define SSD_READ_NS		(90 * NSEC_PER_USEC)
#define SSD_WRITE_NS		(120 * NSEC_PER_USEC)
#define SSD_OTHER_NS		(500 * NSEC_PER_USEC)
#define SSD_LINK_NS_PER_BYTE	2		/* 500 MB/s */

static unsigned int time_percent = 100;
module_param(time_percent, uint, 0644);
MODULE_PARM_DESC(time_percent, "Scales all service times; with 0, requests complete at once");

static u64 scaled(u64 ns)
{
	return ns * READ_ONCE(time_percent) / 100;
}

static u64 data_sectors(struct request *rq)
{
	return req_op(rq) == REQ_OP_READ || req_op(rq) == REQ_OP_WRITE ? blk_rq_sectors(rq) : 0;
}

/* Seek, by the square root of the distance, then wait for the sector to come round. */
static u64 positioning_ns(struct disk *d, struct request *rq, u64 now_ns)
{
	sector_t to = blk_rq_pos(rq);
	u64 distance = abs((s64)(to - d->head)), seek_ns = 0, angle_ns;

	if (!distance || !data_sectors(rq))
		return 0;
	if (distance >= HDD_TRACK_SECTORS)
		seek_ns = HDD_MIN_SEEK_NS + HDD_STROKE_NS / 1000 *
			  int_sqrt(distance * 1000000 / get_capacity(d->gendisk));
	angle_ns = to % HDD_TRACK_SECTORS * HDD_TURN_NS / HDD_TRACK_SECTORS;
	return seek_ns + (angle_ns + HDD_TURN_NS - (now_ns + seek_ns) % HDD_TURN_NS) % HDD_TURN_NS;
}

/* The nearest command goes first, unless the oldest has waited too long. */
static void hdd_serve_next(struct disk *d, u64 now_ns)
{
	struct command *command, *next = NULL;
	u64 least_ns = U64_MAX, transfer_ns;
	struct request *rq;

	list_for_each_entry(command, &d->waiting, waiting) {
		u64 ns = positioning_ns(d, blk_mq_rq_from_pdu(command), now_ns);

		if (ns < least_ns) {
			least_ns = ns;
			next = command;
		}
		if (now_ns > command->queued_ns + HDD_PATIENCE_NS)
			break;
	}
	d->busy = next;
	if (!next)
		return;

	list_del(&next->waiting);
	rq = blk_mq_rq_from_pdu(next);
	if (data_sectors(rq))
		d->head = blk_rq_pos(rq) + data_sectors(rq);
	transfer_ns = data_sectors(rq) * HDD_TURN_NS / HDD_TRACK_SECTORS;
	hrtimer_start(&next->timer, scaled(HDD_COMMAND_NS + least_ns + transfer_ns),
		      HRTIMER_MODE_REL);
}

/* A request takes the channel that is free first, and shares the link with all others. */
static void ssd_serve(struct disk *d, struct request *rq, u64 now_ns)
{
	struct command *command = blk_mq_rq_to_pdu(rq);
	u64 *channel_ns = d->channel_free_ns;
	u64 flash_ns = req_op(rq) == REQ_OP_READ ? SSD_READ_NS :
		       req_op(rq) == REQ_OP_WRITE ? SSD_WRITE_NS : SSD_OTHER_NS;

	for (int i = 1; i < SSD_CHANNELS; i++)
		if (d->channel_free_ns[i] < *channel_ns)
			channel_ns = &d->channel_free_ns[i];
	*channel_ns = max(*channel_ns, now_ns) + scaled(flash_ns);
	d->link_free_ns = max(d->link_free_ns, now_ns) +
			  scaled(data_sectors(rq) * SECTOR_SIZE * SSD_LINK_NS_PER_BYTE);
	hrtimer_start(&command->timer, max(*channel_ns, d->link_free_ns) - now_ns,
		      HRTIMER_MODE_REL);
}

/* Returns whether the request's timer will fire. If not, the caller completes it. */
bool timing_start(struct disk *d, struct request *rq, u64 now_ns)
{
	struct command *command = blk_mq_rq_to_pdu(rq);

	if (d->slow_ms) {
		hrtimer_start(&command->timer, ms_to_ktime(d->slow_ms), HRTIMER_MODE_REL);
		return true;
	}
	if (!READ_ONCE(time_percent))
		return false;
	if (!d->is_hdd) {
		ssd_serve(d, rq, now_ns);
		return true;
	}
	command->queued_ns = now_ns;
	list_add_tail(&command->waiting, &d->waiting);
	if (!d->busy)
		hdd_serve_next(d, now_ns);
	return true;
}

void timing_done(struct disk *d, u64 now_ns)
{
	if (d->is_hdd)
		hdd_serve_next(d, now_ns);
}
