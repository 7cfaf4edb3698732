// SPDX-License-Identifier: GPL-2.0
/*
 * Sends a device-mapper volume its commands while the kernel fails one allocation of each.
 * dmsetup cannot do that: the failure would hit its own start.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/dm-ioctl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define NEVER	1000000000

static const char usage[] =
"usage: starve load|resume NAME TRIES SEED SECTORS TYPE PARAMETERS\n"
"Reloads the volume with that table, TRIES times with one allocation of the load or the resume\n"
"failing, and then with none.  Prints how many allocations there are, and how many tries failed.\n";

struct command {
	struct dm_ioctl head;
	struct dm_target_spec target;
	char parameters[1024];
};

static struct command table;
static int control, fail_nth;

static void fail_allocation(unsigned int number)
{
	if (dprintf(fail_nth, "%u", number) < 0)
		err(2, "fail-nth");
}

/* Fails allocation *@number, unless that is 0, and counts it down by those that were made. */
static bool send_command(unsigned long code, unsigned int *number)
{
	struct command command = table;
	char left[16] = "";
	bool done;

	fail_allocation(*number);
	done = !ioctl(control, code, &command);
	if (pread(fail_nth, left, sizeof(left) - 1, 0) < 0)
		err(2, "fail-nth");
	fail_allocation(0);
	*number = strtoul(left, NULL, 10);
	return done;
}

static bool reload(bool in_load, unsigned int *number)
{
	unsigned int none = 0;

	return send_command(DM_TABLE_LOAD, in_load ? number : &none) &&
	       send_command(DM_DEV_SUSPEND, in_load ? &none : number);
}

static unsigned int count_allocations(bool in_load)
{
	unsigned int number = NEVER;

	if (!reload(in_load, &number))
		errx(1, "the reload fails although no allocation does");
	return NEVER - number;
}

int main(int argc, char **argv)
{
	unsigned int allocations, seed, failed = 0;
	bool in_load;

	if (argc != 8) {
		fputs(usage, stderr);
		return 2;
	}
	in_load = !strcmp(argv[1], "load");
	seed = strtoul(argv[4], NULL, 10);
	table.head = (struct dm_ioctl){
		.version = { DM_VERSION_MAJOR },
		.data_size = sizeof(table),
		.data_start = sizeof(table.head),
		.target_count = 1,
	};
	table.target.length = strtoull(argv[5], NULL, 10);
	snprintf(table.head.name, sizeof(table.head.name), "%s", argv[2]);
	snprintf(table.target.target_type, sizeof(table.target.target_type), "%s", argv[6]);
	snprintf(table.parameters, sizeof(table.parameters), "%s", argv[7]);
	control = open("/dev/mapper/control", O_RDWR);
	fail_nth = open("/proc/thread-self/fail-nth", O_RDWR);
	if (control < 0 || fail_nth < 0)
		err(2, "device-mapper's control, or fail-nth");

	allocations = count_allocations(in_load);
	for (unsigned long tries = strtoul(argv[3], NULL, 10); allocations && tries; tries--) {
		unsigned int number = 1 + rand_r(&seed) % allocations;

		failed += !reload(in_load, &number);
	}
	count_allocations(in_load);
	printf("allocations=%u failed=%u\n", allocations, failed);
	return 0;
}
