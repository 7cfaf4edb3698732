// SPDX-License-Identifier: GPL-2.0
/* Opens the devices under a target and moves blocks and superblocks to and from them. */
#include <linux/blkdev.h>
#include <linux/mm.h>

#include "../compat.h"
#include "device.h"

/* dm-io's page chains and our blocks must agree in size. */
static_assert(PAGE_SIZE == HETERO_BLOCK_SIZE, "dm-hetero needs a kernel with 4 KiB pages");

static DEFINE_MUTEX(claims_lock);	/* guards claims */
static LIST_HEAD(claims);

static char *why_unusable(struct block_device *bdev)
{
	if (bdev_is_zoned(bdev))
		return "Zoned devices are not supported";
	if (bdev_logical_block_size(bdev) > HETERO_BLOCK_SIZE)
		return "Sectors larger than 4096 bytes are not supported";
	return NULL;
}

int hetero_dev_open(struct hetero_dev *dev, struct dm_target *ti, const char *path)
{
	int r;

	dev->ti = ti;
	INIT_LIST_HEAD(&dev->claim);
	r = dm_get_device(ti, path, dm_table_get_mode(ti->table), &dev->dm);
	if (r) {
		dev->dm = NULL;
		ti->error = r == -EBUSY ? "A device is in use" : "A device cannot be opened";
		return r;
	}

	ti->error = why_unusable(hetero_bdev(dev));
	if (ti->error) {
		hetero_dev_close(dev);
		return -EINVAL;
	}

	dev->io = dm_io_client_create();
	if (IS_ERR(dev->io)) {
		dev->io = NULL;
		hetero_dev_close(dev);
		ti->error = "Out of memory";
		return -ENOMEM;
	}
	return 0;
}

void hetero_dev_close(struct hetero_dev *dev)
{
	if (!dev->dm)
		return;
	hetero_dev_unclaim(dev);
	if (dev->io)
		dm_io_client_destroy(dev->io);
	dm_put_device(dev->ti, dev->dm);
	dev->io = NULL;
	dev->dm = NULL;
}

int hetero_dev_claim(struct hetero_dev *dev)
{
	struct hetero_dev *other;
	int r = 0;

	mutex_lock(&claims_lock);
	list_for_each_entry(other, &claims, claim)
		if (other != dev && hetero_bdev(other)->bd_dev == hetero_bdev(dev)->bd_dev)
			r = -EBUSY;
	if (!r)
		list_move(&dev->claim, &claims);
	mutex_unlock(&claims_lock);
	return r;
}

void hetero_dev_unclaim(struct hetero_dev *dev)
{
	if (!dev->dm)
		return;
	mutex_lock(&claims_lock);
	list_del_init(&dev->claim);
	mutex_unlock(&claims_lock);
}

struct dm_io_memory hetero_buffer(void *buffer)
{
	if (is_vmalloc_addr(buffer))
		return (struct dm_io_memory){ .type = DM_IO_VMA, .ptr.vma = buffer };
	return (struct dm_io_memory){ .type = DM_IO_KMEM, .ptr.addr = buffer };
}

void hetero_dev_submit(struct hetero_dev *dev, blk_opf_t opf, sector_t sector, sector_t sectors,
		       struct dm_io_memory memory, io_notify_fn done, void *context)
{
	struct dm_io_region region = {
		.bdev = hetero_bdev(dev),
		.sector = sector,
		.count = sectors,
	};
	struct dm_io_request request = {
		.bi_opf = opf,
		.mem = memory,
		.notify = { .fn = done, .context = context },
		.client = dev->io,
	};

	if (hetero_dm_io(&request, &region))
		done(1, context);
}

void hetero_batch_init(struct hetero_batch *batch)
{
	atomic_set(&batch->pending, 1);
	batch->error = 0;
	init_completion(&batch->done);
}

static void batch_put(unsigned long failed, void *context)
{
	struct hetero_batch *batch = context;

	if (failed)
		WRITE_ONCE(batch->error, -EIO);
	if (atomic_dec_and_test(&batch->pending))
		complete(&batch->done);
}

void hetero_batch_add(struct hetero_batch *batch, struct hetero_dev *dev, blk_opf_t opf,
		      sector_t sector, sector_t sectors, struct dm_io_memory memory)
{
	atomic_inc(&batch->pending);
	hetero_dev_submit(dev, opf, sector, sectors, memory, batch_put, batch);
}

int hetero_batch_wait(struct hetero_batch *batch)
{
	batch_put(0, batch);
	wait_for_completion_io(&batch->done);
	return batch->error;
}

int hetero_dev_rw(struct hetero_dev *dev, blk_opf_t opf, u64 block, u32 blocks, void *buffer)
{
	struct hetero_batch batch;

	hetero_batch_init(&batch);
	hetero_batch_add(&batch, dev, opf, hetero_sector_of(block), hetero_sector_of(blocks),
			 hetero_buffer(buffer));
	return hetero_batch_wait(&batch);
}

enum hetero_super_state hetero_dev_read_super(struct hetero_dev *dev, enum hetero_kind kind,
					      struct hetero_super *super)
{
	struct hetero_super *second = kmalloc(sizeof(*second), GFP_NOIO | __GFP_NOFAIL);
	bool have_first = !hetero_dev_rw(dev, REQ_OP_READ | REQ_META, 0, 1, super);
	bool have_second = !hetero_dev_rw(dev, REQ_OP_READ | REQ_META, 1, 1, second);
	const struct hetero_super *best = NULL;
	enum hetero_super_state state;

	state = hetero_super_choose(have_first ? super : NULL, have_second ? second : NULL,
				    kind, &best);
	dev->block0_is_worse = best == second;
	if (best == second)
		memcpy(super, second, sizeof(*super));
	kfree(second);
	return state;
}

int hetero_dev_write_super(struct hetero_dev *dev, struct hetero_super *super)
{
	const blk_opf_t opf = REQ_OP_WRITE | REQ_SYNC | REQ_META | REQ_FUA;
	unsigned int worse = !dev->block0_is_worse;
	int error[HETERO_SUPER_COPIES];

	if (blkdev_issue_flush(hetero_bdev(dev)))
		return -EIO;
	hetero_super_seal(super);
	/* The better copy goes last.  On a new device that is block 0, which says it is blank. */
	error[worse] = hetero_dev_rw(dev, opf, worse, 1, super);
	error[!worse] = hetero_dev_rw(dev, opf, !worse, 1, super);
	dev->block0_is_worse = error[0] && !error[1];
	if (error[0] && le64_to_cpu(super->revision) == 1)
		return error[0];
	return error[0] && error[1] ? -EIO : 0;
}
