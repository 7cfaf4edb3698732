/* SPDX-License-Identifier: GPL-2.0 */
/* The targets that module.c registers. */
#ifndef HETERO_TARGETS_H
#define HETERO_TARGETS_H

#include <linux/device-mapper.h>

extern struct target_type hetero_cache_target;
extern struct target_type hetero_raid_target;

#endif
