/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A device under either target: opening it, moving blocks with dm-io, and
 * reading and writing its superblock.
 *
 * Everything here may sleep.  Nothing that does I/O may be called from a map
 * function, where submitted bios wait until the function returns.
 */
#ifndef HETERO_COMMON_DEVICE_H
#define HETERO_COMMON_DEVICE_H

#include <linux/completion.h>
#include <linux/device-mapper.h>
#include <linux/dm-io.h>

#include "../format/super.h"

struct hetero_dev {
	struct dm_target *ti;
	struct dm_dev *dm;	/* NULL unless open */
	struct dm_io_client *io;
	struct list_head claim;
	bool block0_is_worse;	/* of the two superblocks */
};

/* On failure sets ti->error.  Closing a zeroed or closed device does nothing. */
int hetero_dev_open(struct hetero_dev *dev, struct dm_target *ti, const char *path);
void hetero_dev_close(struct hetero_dev *dev);

/*
 * Device-mapper lets any number of tables open one device.  A target claims
 * its devices at resume, and gets -EBUSY if another running target has one.
 */
int hetero_dev_claim(struct hetero_dev *dev);
void hetero_dev_unclaim(struct hetero_dev *dev);

static inline struct block_device *hetero_bdev(const struct hetero_dev *dev)
{
	return dev->dm->bdev;
}

static inline u64 hetero_dev_blocks(const struct hetero_dev *dev)
{
	return hetero_block_of(bdev_nr_sectors(hetero_bdev(dev)));
}

/* Memory from kmalloc or vmalloc. */
struct dm_io_memory hetero_buffer(void *buffer);

/* A chain of pages, starting @offset bytes into the first. */
static inline struct dm_io_memory hetero_page_chain(struct page_list *pages, unsigned int offset)
{
	return (struct dm_io_memory){ .type = DM_IO_PAGE_LIST, .offset = offset, .ptr.pl = pages };
}

/* Starts a transfer.  @done is always called, perhaps from an interrupt. */
void hetero_dev_submit(struct hetero_dev *dev, blk_opf_t opf, sector_t sector, sector_t sectors,
		       struct dm_io_memory memory, io_notify_fn done, void *context);

/* Transfers whole blocks and waits. */
int hetero_dev_rw(struct hetero_dev *dev, blk_opf_t opf, u64 block, u32 blocks, void *buffer);

/* Transfers that run side by side and are waited for together. */
struct hetero_batch {
	atomic_t pending;
	int error;
	struct completion done;
};

void hetero_batch_init(struct hetero_batch *batch);
void hetero_batch_add(struct hetero_batch *batch, struct hetero_dev *dev, blk_opf_t opf,
		      sector_t sector, sector_t sectors, struct dm_io_memory memory);
int hetero_batch_wait(struct hetero_batch *batch);

/* Fills @super, which must come from kmalloc or vmalloc, if the result is valid. */
enum hetero_super_state hetero_dev_read_super(struct hetero_dev *dev, enum hetero_kind kind,
					      struct hetero_super *super);

/*
 * Seals @super, flushes the device, and writes one copy after the other,
 * so that a power cut leaves at least one whole.  One written copy is success.
 */
int hetero_dev_write_super(struct hetero_dev *dev, struct hetero_super *super);

/* The same on several devices side by side.  The caller fills the first two fields. */
struct hetero_super_write {
	struct hetero_dev *dev;
	struct hetero_super *super;
	int result;
	int errors[HETERO_SUPER_COPIES];
	struct hetero_batch batch;
};

void hetero_dev_write_supers(struct hetero_super_write *writes, unsigned int count);

#endif
