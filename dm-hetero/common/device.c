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

/* The better copy goes last.  On a new device that is block 0, which says it is blank. */
static unsigned int copy_in_turn(const struct hetero_dev *dev, unsigned int turn)
{
	return turn ^ !dev->block0_is_worse;
}

static void start_copy(struct hetero_super_write *w, unsigned int turn)
{
	hetero_batch_init(&w->batch);
	if (!w->result)
		hetero_batch_add(&w->batch, w->dev, REQ_OP_WRITE | REQ_SYNC | REQ_META | REQ_FUA,
				 hetero_sector_of(copy_in_turn(w->dev, turn)), HETERO_BLOCK_SECTORS,
				 hetero_buffer(w->super));
}

static int judge_copies(struct hetero_super_write *w)
{
	w->dev->block0_is_worse = w->errors[0] && !w->errors[1];
	if (w->errors[0] && le64_to_cpu(w->super->revision) == 1)
		return w->errors[0];
	return w->errors[0] && w->errors[1] ? -EIO : 0;
}

void hetero_dev_write_supers(struct hetero_super_write *writes, unsigned int count)
{
	struct hetero_super_write *w, *end = writes + count;
	unsigned int turn;

	for (w = writes; w < end; w++) {
		hetero_super_seal(w->super);
		hetero_batch_init(&w->batch);
		hetero_batch_add(&w->batch, w->dev, REQ_OP_WRITE | REQ_PREFLUSH | REQ_SYNC, 0, 0,
				 hetero_buffer(NULL));
	}
	for (w = writes; w < end; w++)
		w->result = hetero_batch_wait(&w->batch);
	for (turn = 0; turn < HETERO_SUPER_COPIES; turn++) {
		for (w = writes; w < end; w++)
			start_copy(w, turn);
		for (w = writes; w < end; w++)
			w->errors[copy_in_turn(w->dev, turn)] = hetero_batch_wait(&w->batch);
	}
	for (w = writes; w < end; w++)
		w->result = w->result ?: judge_copies(w);
}

int hetero_dev_write_super(struct hetero_dev *dev, struct hetero_super *super)
{
	struct hetero_super_write write = { .dev = dev, .super = super };

	hetero_dev_write_supers(&write, 1);
	return write.result;
}
