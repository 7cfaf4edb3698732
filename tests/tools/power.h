/* SPDX-License-Identifier: GPL-2.0 */
/* Cuts the power of the test disks, or has them cut it later. These exit on failure. */
#ifndef POWER_H
#define POWER_H

#include <stdbool.h>

void cut_power(void);
/* @command is a cut-after or cut-in of /proc/testdisk. */
void plan_cut(const char *command);
/* What completed before this says no, completed before the cut. */
bool planned_cut_came(void);

#endif
