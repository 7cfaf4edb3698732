/* SPDX-License-Identifier: GPL-2.0 */
/* Direct I/O on a block device, in 512-byte sectors. Each call returns 0 or an errno. */
#ifndef DEVICE_H
#define DEVICE_H

#include "stamp.h"

struct device {
	int fd;
	uint64_t sectors;
	uint64_t block_sectors;		/* its logical block, the unit of every request */
};

/* Exits on failure. */
struct device device_open(const char *path, bool writable);

int device_read(const struct device *dev, struct sector *data, uint64_t at, uint64_t count);
int device_write(const struct device *dev, const struct sector *data, uint64_t at, uint64_t count);
int device_write_fua(const struct device *dev, const struct sector *data, uint64_t at,
		     uint64_t count);
int device_flush(const struct device *dev);
int device_discard(const struct device *dev, uint64_t at, uint64_t count);
int device_zero(const struct device *dev, uint64_t at, uint64_t count);

#endif
