// SPDX-License-Identifier: GPL-2.0
/* The two kinds of SCM: persistent memory mapped through DAX, and any block device. */
#include <linux/blkdev.h>
#include <linux/dax.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

#include "../common/device.h"
#include "medium.h"

/* The mapping vanishes with the device, so each access checks that it is still there. */
static bool is_alive(struct raid_medium *m)
{
	if (dax_alive(m->dev->dm->dax_dev))
		return true;
	WRITE_ONCE(m->error, -EIO);
	return false;
}

static bool dax_load(struct raid_medium *m, size_t offset, void *data, size_t size)
{
	int id = dax_read_lock();
	bool ok = is_alive(m) && !copy_mc_to_kernel(data, m->base + offset, size);

	dax_read_unlock(id);
	return ok;
}

static void dax_store(struct raid_medium *m, size_t offset, const void *data, size_t size)
{
	int id = dax_read_lock();

	if (is_alive(m))
		memcpy_flushcache(m->base + offset, data, size);
	dax_read_unlock(id);
}

static void dax_separate(struct raid_medium *m)
{
	pmem_wmb();
}

static int dax_persist(struct raid_medium *m)
{
	pmem_wmb();
	return READ_ONCE(m->error);
}

static const struct raid_medium_ops dax_ops = {
	.name = "dax",
	.load = dax_load,
	.store = dax_store,
	.separate = dax_separate,
	.persist = dax_persist,
};

/* A reload could move such a device from under our mapping. */
static bool is_mapped_device(struct hetero_dev *dev)
{
	struct mapped_device *md = dm_get_md(hetero_bdev(dev)->bd_dev);

	if (md)
		dm_put(md);
	return md;
}

/* Memory with known bad lines does not map whole, and is then used as a block device. */
static void *dax_map(struct hetero_dev *dev, u32 blocks)
{
	struct dax_device *dax = dev->dm->dax_dev;
	sector_t start = get_start_sect(hetero_bdev(dev));
	void *base = NULL;
	long mapped;
	int id;

	if (!IS_ENABLED(CONFIG_ARCH_HAS_UACCESS_FLUSHCACHE) || !IS_ENABLED(CONFIG_FS_DAX) || !dax ||
	    !dax_synchronous(dax) || !IS_ALIGNED(start, HETERO_BLOCK_SECTORS) || is_mapped_device(dev))
		return NULL;
	id = dax_read_lock();
	mapped = dax_direct_access(dax, hetero_block_of(start), blocks, DAX_ACCESS, &base, NULL);
	dax_read_unlock(id);
	return mapped >= (long)blocks ? base : NULL;
}

bool raid_medium_is_dax(struct hetero_dev *dev, u32 blocks)
{
	return dax_map(dev, blocks);
}

static void *shadow_block(struct raid_medium *m, u32 block)
{
	return m->base + (size_t)block * HETERO_BLOCK_SIZE;
}

static bool block_load(struct raid_medium *m, size_t offset, void *data, size_t size)
{
	memcpy(data, m->base + offset, size);
	return true;
}

/* No store crosses the end of a block. */
static void block_store(struct raid_medium *m, size_t offset, const void *data, size_t size)
{
	memcpy(m->base + offset, data, size);
	__set_bit(offset / HETERO_BLOCK_SIZE, m->dirty);
}

static void block_separate(struct raid_medium *m)
{
	/* An entry lies within a sector, which is written whole or not at all. */
}

static int block_persist(struct raid_medium *m)
{
	struct hetero_batch batch;
	unsigned int start, end;
	struct blk_plug plug;

	if (m->error)
		return m->error;
	hetero_batch_init(&batch);
	blk_start_plug(&plug);
	for_each_set_bitrange(start, end, m->dirty, m->blocks)
		hetero_batch_add(&batch, m->dev, REQ_OP_WRITE | REQ_SYNC, hetero_sector_of(start),
				 hetero_sector_of(end - start),
				 hetero_buffer(shadow_block(m, start)));
	blk_finish_plug(&plug);
	bitmap_zero(m->dirty, m->blocks);
	if (hetero_batch_wait(&batch) || blkdev_issue_flush(hetero_bdev(m->dev)))
		m->error = -EIO;
	return m->error;
}

static const struct raid_medium_ops block_ops = {
	.name = "block",
	.load = block_load,
	.store = block_store,
	.separate = block_separate,
	.persist = block_persist,
};

/* A block that cannot be read is left as zeroes, for its checksums to reject. */
static void read_shadow(struct raid_medium *m)
{
	u32 block;

	if (!hetero_dev_rw(m->dev, REQ_OP_READ, 0, m->blocks, m->base))
		return;
	for (block = 0; block < m->blocks; block++)
		if (hetero_dev_rw(m->dev, REQ_OP_READ, block, 1, shadow_block(m, block)))
			memset(shadow_block(m, block), 0, HETERO_BLOCK_SIZE);
}

int raid_medium_open(struct raid_medium *m, struct hetero_dev *dev, u32 blocks)
{
	*m = (struct raid_medium){ .ops = &dax_ops, .dev = dev, .blocks = blocks };
	m->base = dax_map(dev, blocks);
	if (m->base)
		return 0;

	m->ops = &block_ops;
	m->does_io = true;
	m->base = vmalloc((size_t)blocks * HETERO_BLOCK_SIZE);
	m->dirty = bitmap_zalloc(blocks, GFP_KERNEL);
	if (!m->base || !m->dirty)
		return -ENOMEM;
	read_shadow(m);
	return 0;
}

int raid_medium_refresh(struct raid_medium *m, u32 first, u32 count)
{
	if (m->does_io)
		bitmap_set(m->dirty, first, count);
	return m->ops->persist(m);
}

void raid_medium_close(struct raid_medium *m)
{
	if (m->does_io)
		vfree(m->base);
	bitmap_free(m->dirty);
}
