// SPDX-License-Identifier: GPL-2.0
/* Talks to testdisk.ko about its power. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>
#include "fatal.h"
#include "power.h"

#define CONTROL	"/proc/testdisk"
#define IS_CUT	"/sys/module/testdisk/parameters/is_cut"

static int is_cut_fd = -1;

static void tell_disks(const char *command)
{
	int control = open(CONTROL, O_WRONLY);

	if (control < 0 || write(control, command, strlen(command)) < 0)
		fatal(2, CONTROL ", which needs volatile_cache=1 for a cut: %s", command);
	close(control);
}

void cut_power(void)
{
	tell_disks("cut");
}

void plan_cut(const char *command)
{
	is_cut_fd = open(IS_CUT, O_RDONLY);
	if (is_cut_fd < 0)
		fatal(2, IS_CUT);
	tell_disks(command);
}

bool planned_cut_came(void)
{
	char is_cut = 'N';

	if (is_cut_fd >= 0 && pread(is_cut_fd, &is_cut, 1, 0) != 1)
		fatal(2, IS_CUT);
	return is_cut == 'Y';
}
