/* SPDX-License-Identifier: GPL-2.0 */
/* Names for block devices that outlast a reboot, and finding devices again. */
#ifndef HETERO_SYSTEM_FIND_H
#define HETERO_SYSTEM_FIND_H

#include "disk.h"

/* 0 unless @path is a block device. */
dev_t device_at(const char *path);
/* "major:minor", as tables have it, and a path that opens such a device. */
char *device_number(dev_t dev);
char *device_path(const char *number);

/* A link under /dev/disk that does not depend on what the device holds, or NULL. */
char *stable_name(const char *path);

/*
 * The devices of a @kind that bear @uuid.  All block devices are searched, which wakes
 * disks, only if fewer than @wanted are at the paths in @hints.
 */
struct words find_by_uuid(const char *uuid, enum hetero_kind kind, const char *hints,
			  unsigned int wanted);

/* Whether @upper is @lower, or is stacked on it. */
bool device_rests_on(dev_t upper, dev_t lower);

/* Has udev apply its rules to the device again. */
void announce_change(const char *path);

#endif
