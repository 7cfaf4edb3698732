/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The SCM as an array of bytes.  A power cut keeps what persist() has covered,
 * and any part of the other stores.  Loads may run at any time and do not
 * sleep; the caller serialises the rest.
 */
#ifndef HETERO_RAID_MEDIUM_H
#define HETERO_RAID_MEDIUM_H

#include <linux/types.h>

struct hetero_dev;
struct raid_medium;

struct raid_medium_ops {
	const char *name;
	bool (*load)(struct raid_medium *m, size_t offset, void *data, size_t size);
	void (*store)(struct raid_medium *m, size_t offset, const void *data, size_t size);
	/* Sees to it that an entry stored before and one stored after are not both torn. */
	void (*separate)(struct raid_medium *m);
	/* Once this has failed, it always does. */
	int (*persist)(struct raid_medium *m);
};

struct raid_medium {
	const struct raid_medium_ops *ops;
	bool does_io;		/* persist() waits for bios */
	struct hetero_dev *dev;
	u32 blocks;
	void *base;		/* the mapping, or a copy in RAM of a block device */
	unsigned long *dirty;	/* blocks of that copy */
	int error;		/* the device has failed, as against one of its lines */
};

bool raid_medium_is_dax(struct hetero_dev *dev, u32 blocks);
int raid_medium_open(struct raid_medium *m, struct hetero_dev *dev, u32 blocks);
void raid_medium_close(struct raid_medium *m);

/* Loads never reach a block device, so rot there is cured by writing its blocks again. */
int raid_medium_refresh(struct raid_medium *m, u32 first, u32 count);

#endif
