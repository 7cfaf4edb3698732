/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every difference between the supported kernels.  Kbuild sets the HAVE_
 * macros from the kernel's headers, since stable series change interfaces too.
 */
#ifndef HETERO_COMPAT_H
#define HETERO_COMPAT_H

#include <linux/device-mapper.h>
#include <linux/dm-io.h>
#include <linux/ioprio.h>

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

static inline void hetero_limit_discards(struct queue_limits *limits, unsigned int sectors)
{
	limits->max_hw_discard_sectors = sectors;
	limits->max_discard_sectors = sectors;
}

#endif
