// SPDX-License-Identifier: GPL-2.0
/* Holds back I/O while the HDD sleeps, and counts the writes that it has not flushed. */
#include <linux/blkdev.h>

#include "hdd.h"

void hetero_hdd_init(struct hetero_hdd *hdd, work_func_t wake)
{
	spin_lock_init(&hdd->lock);
	init_waitqueue_head(&hdd->opened);
	mutex_init(&hdd->flush_lock);
	INIT_WORK(&hdd->wake_work, wake);
	hdd->last_request = jiffies;
}

/* Under the lock: whether the gate is closed; if so, asks for it to be opened. */
static bool must_wait(struct hetero_hdd *hdd, enum hetero_wake_reason reason, u64 sector)
{
	if (hdd->closed && hdd->wake.reason == HETERO_WAKE_NONE) {
		hdd->wake = (struct hetero_wake){ reason, sector };
		queue_work(hdd->wake_wq, &hdd->wake_work);
	}
	return hdd->closed;
}

void hetero_hdd_submit(struct hetero_hdd *hdd, struct bio *bio)
{
	bool wait;

	spin_lock_irq(&hdd->lock);
	hdd->requests++;
	wait = must_wait(hdd, op_is_write(bio_op(bio)) ? HETERO_WAKE_WRITE : HETERO_WAKE_READ,
			 bio->bi_iter.bi_sector);
	if (wait)
		bio_list_add(&hdd->waiting, bio);
	spin_unlock_irq(&hdd->lock);
	if (!wait)
		submit_bio_noacct(bio);
}

void hetero_hdd_get(struct hetero_hdd *hdd, enum hetero_wake_reason reason, u64 sector)
{
	spin_lock_irq(&hdd->lock);
	hdd->chores++;
	wait_event_lock_irq(hdd->opened, !must_wait(hdd, reason, sector), hdd->lock);
	spin_unlock_irq(&hdd->lock);
}

void hetero_hdd_put(struct hetero_hdd *hdd)
{
	spin_lock_irq(&hdd->lock);
	hdd->chores--;
	hdd->uses++;
	spin_unlock_irq(&hdd->lock);
}

bool hetero_hdd_close(struct hetero_hdd *hdd, unsigned long served)
{
	bool unused;

	spin_lock_irq(&hdd->lock);
	unused = !hdd->requests && !hdd->chores && hdd->served == served;
	if (unused)
		hdd->closed = true;
	spin_unlock_irq(&hdd->lock);
	return unused;
}

struct hetero_wake hetero_hdd_wanted(struct hetero_hdd *hdd)
{
	struct hetero_wake wake;

	spin_lock_irq(&hdd->lock);
	wake = hdd->wake;
	spin_unlock_irq(&hdd->lock);
	return wake;
}

void hetero_hdd_open(struct hetero_hdd *hdd)
{
	struct bio_list waiting;
	struct bio *bio;

	spin_lock_irq(&hdd->lock);
	hdd->closed = false;
	hdd->wake.reason = HETERO_WAKE_NONE;
	waiting = hdd->waiting;
	bio_list_init(&hdd->waiting);
	spin_unlock_irq(&hdd->lock);

	wake_up_all(&hdd->opened);
	while ((bio = bio_list_pop(&waiting)))
		submit_bio_noacct(bio);
}

void hetero_hdd_end(struct hetero_hdd *hdd, bool needs_flush)
{
	unsigned long flags;

	spin_lock_irqsave(&hdd->lock, flags);
	hdd->requests--;
	hdd->served++;
	hdd->uses++;
	hdd->last_request = jiffies;
	if (needs_flush)
		hdd->written_for_user = ++hdd->written;
	spin_unlock_irqrestore(&hdd->lock, flags);
}

void hetero_hdd_wrote(struct hetero_hdd *hdd)
{
	unsigned long flags;

	spin_lock_irqsave(&hdd->lock, flags);
	hdd->written++;
	spin_unlock_irqrestore(&hdd->lock, flags);
}

bool hetero_hdd_is_idle(struct hetero_hdd *hdd, unsigned int ms)
{
	bool idle;

	spin_lock_irq(&hdd->lock);
	idle = !hdd->requests && jiffies - hdd->last_request >= msecs_to_jiffies(ms);
	spin_unlock_irq(&hdd->lock);
	return idle;
}

u64 hetero_hdd_unflushed(struct hetero_hdd *hdd, bool for_user)
{
	u64 write;

	spin_lock_irq(&hdd->lock);
	write = for_user ? hdd->written_for_user : hdd->written;
	if (write <= hdd->flushed)
		write = 0;
	spin_unlock_irq(&hdd->lock);
	return write;
}

static bool is_flushed(struct hetero_hdd *hdd, u64 write)
{
	bool flushed;

	spin_lock_irq(&hdd->lock);
	flushed = write <= hdd->flushed;
	spin_unlock_irq(&hdd->lock);
	return flushed;
}

static int flush(struct hetero_hdd *hdd)
{
	u64 write;
	int r;

	spin_lock_irq(&hdd->lock);
	write = hdd->written;
	hdd->chores++;
	spin_unlock_irq(&hdd->lock);

	r = blkdev_issue_flush(hetero_bdev(&hdd->dev));

	spin_lock_irq(&hdd->lock);
	if (r) {
		WRITE_ONCE(hdd->failed_flushes, hdd->failed_flushes + 1);
		hdd->user_must_know |= hdd->written_for_user > hdd->flushed;
	} else {
		hdd->flushed = write;
	}
	spin_unlock_irq(&hdd->lock);
	hetero_hdd_put(hdd);
	return r;
}

int hetero_hdd_flush_to(struct hetero_hdd *hdd, u64 write)
{
	unsigned int failures = hetero_hdd_failed_flushes(hdd);
	int r = 0;

	if (is_flushed(hdd, write))
		return 0;
	mutex_lock(&hdd->flush_lock);
	if (hdd->failed_flushes != failures)
		r = -EIO;
	else if (!is_flushed(hdd, write))
		r = flush(hdd);
	mutex_unlock(&hdd->flush_lock);
	return r;
}

int hetero_hdd_flush_since(struct hetero_hdd *hdd, unsigned int failed_flushes)
{
	return hetero_hdd_flush(hdd) || hetero_hdd_failed_flushes(hdd) != failed_flushes ? -EIO : 0;
}

bool hetero_hdd_owes_user(struct hetero_hdd *hdd)
{
	return hetero_hdd_unflushed(hdd, true) || READ_ONCE(hdd->user_must_know);
}

int hetero_hdd_flush_for_user(struct hetero_hdd *hdd)
{
	int r = hetero_hdd_flush_to(hdd, hetero_hdd_unflushed(hdd, true));

	spin_lock_irq(&hdd->lock);
	if (hdd->user_must_know)
		r = -EIO;
	hdd->user_must_know = false;
	spin_unlock_irq(&hdd->lock);
	return r;
}
