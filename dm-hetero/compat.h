/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every difference between the supported kernels.  Kbuild sets the HAVE_
 * macros from the kernel's headers, since stable series change interfaces too.
 */
#ifndef HETERO_COMPAT_H
#define HETERO_COMPAT_H

#include <linux/device-mapper.h>
#include <linux/dm-io.h>
#include <linux/dma-direction.h>
#include <linux/file.h>
#include <linux/ioprio.h>
#include <scsi/scsi_device.h>

static inline int hetero_dm_io(struct dm_io_request *request, struct dm_io_region *region)
{
#ifdef HAVE_DM_IO_PRIORITY
	return dm_io(request, 1, region, NULL, IOPRIO_DEFAULT);
#else
	return dm_io(request, 1, region, NULL);
#endif
}

static inline bool hetero_table_is_writable(struct dm_table *table)
{
#ifdef BLK_OPEN_WRITE
	return dm_table_get_mode(table) & BLK_OPEN_WRITE;
#else
	return dm_table_get_mode(table) & FMODE_WRITE;
#endif
}

/* A block device that is open for reading, beside whoever holds it exclusively. */
struct hetero_shared_open {
#ifdef HAVE_BDEV_FILE
	struct file *file;
#else
	struct block_device *bdev;
#endif
};

static inline struct block_device *hetero_open_shared(dev_t dev, struct hetero_shared_open *open)
{
#ifdef HAVE_BDEV_FILE
	open->file = bdev_file_open_by_dev(dev, BLK_OPEN_READ, NULL, NULL);
	return IS_ERR(open->file) ? ERR_CAST(open->file) : file_bdev(open->file);
#else
	open->bdev = blkdev_get_by_dev(dev, FMODE_READ, NULL);
	return open->bdev;
#endif
}

static inline void hetero_close_shared(struct hetero_shared_open *open)
{
#ifdef HAVE_BDEV_FILE
	fput(open->file);
#else
	blkdev_put(open->bdev, FMODE_READ);
#endif
}

/* Sends a command that carries no data; returns 0 if it succeeded. */
static inline int hetero_scsi_command(struct scsi_device *scsi, const u8 *command, int timeout)
{
#ifdef HAVE_SCSI_EXECUTE_CMD
	return scsi_execute_cmd(scsi, command, REQ_OP_DRV_IN, NULL, 0, timeout, 1, NULL);
#else
	return __scsi_execute(scsi, command, DMA_NONE, NULL, 0, NULL, NULL, timeout, 1, 0, 0, NULL);
#endif
}

static inline void hetero_limit_discards(struct queue_limits *limits, unsigned int sectors)
{
	limits->max_hw_discard_sectors = sectors;
	limits->max_discard_sectors = sectors;
}

#endif
