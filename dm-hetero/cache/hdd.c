// SPDX-License-Identifier: GPL-2.0
/* Keeps count of the HDD's requests and of the writes that it has not flushed. */
#include <linux/blkdev.h>

#include "hdd.h"

void hetero_hdd_init(struct hetero_hdd *hdd)
{
	spin_lock_init(&hdd->lock);
	hdd->last_request = jiffies;
}

void hetero_hdd_submit(struct hetero_hdd *hdd, struct bio *bio)
{
	spin_lock_irq(&hdd->lock);
	hdd->requests++;
	spin_unlock_irq(&hdd->lock);
	submit_bio_noacct(bio);
}

void hetero_hdd_end(struct hetero_hdd *hdd, bool wrote)
{
	unsigned long flags;

	spin_lock_irqsave(&hdd->lock, flags);
	hdd->requests--;
	hdd->last_request = jiffies;
	if (wrote)
		hdd->written_for_user = ++hdd->written;
	spin_unlock_irqrestore(&hdd->lock, flags);
}

void hetero_hdd_wrote(struct hetero_hdd *hdd)
{
	spin_lock_irq(&hdd->lock);
	hdd->written++;
	spin_unlock_irq(&hdd->lock);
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

int hetero_hdd_flush_to(struct hetero_hdd *hdd, u64 write)
{
	bool needed;
	int r;

	spin_lock_irq(&hdd->lock);
	needed = write > hdd->flushed;
	write = hdd->written;
	spin_unlock_irq(&hdd->lock);
	if (!needed)
		return 0;

	r = blkdev_issue_flush(hetero_bdev(&hdd->dev));
	if (r)
		return r;
	spin_lock_irq(&hdd->lock);
	hdd->flushed = max(hdd->flushed, write);
	spin_unlock_irq(&hdd->lock);
	return 0;
}
