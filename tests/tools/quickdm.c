// SPDX-License-Identifier: GPL-2.0
/*
 * The little of dmsetup that a power cut needs.  On an emulated CPU, loading dmsetup's
 * libraries takes longer than all the rest of a cut.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/dm-ioctl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#define TEXT_BYTES 2048

static const char usage[] =
"usage: quickdm NAME create TABLE-LINE [--readonly]\n"
"       quickdm NAME message TEXT\n"
"       quickdm NAME status|remove\n";

static struct {
	struct dm_ioctl head;
	union {
		struct {
			struct dm_target_spec spec;
			char text[TEXT_BYTES];
		} target;
		struct {
			__u64 sector;
			char text[TEXT_BYTES];
		} message;
	};
} request;

static const char *name;
static char *node;
static int control;

static int call(unsigned long command, unsigned int flags)
{
	request.head = (struct dm_ioctl){
		.version = { DM_VERSION_MAJOR },
		.data_size = sizeof(request),
		.data_start = sizeof(request.head),
		.target_count = command == DM_TABLE_LOAD,
		.flags = flags,
	};
	snprintf(request.head.name, sizeof(request.head.name), "%s", name);
	return ioctl(control, command, &request);
}

static void create(const char *table, unsigned int flags)
{
	struct dm_target_spec *spec = &request.target.spec;
	char *end;

	if (call(DM_DEV_CREATE, 0))
		err(1, "create");
	spec->sector_start = strtoull(table, &end, 10);
	spec->length = strtoull(end, &end, 10);
	if (sscanf(end, "%15s %2047[^\n]", spec->target_type, request.target.text) != 2 ||
	    call(DM_TABLE_LOAD, flags) || call(DM_DEV_SUSPEND, 0)) {
		warn("the table is refused");
		call(DM_DEV_REMOVE, 0);
		exit(1);
	}
	unlink(node);
	if (mknod(node, S_IFBLK | 0600, request.head.dev))
		err(1, "%s", node);
}

int main(int argc, char **argv)
{
	const char *verb = argc > 2 ? argv[2] : "";
	int failed = 0;

	name = argc > 1 ? argv[1] : "";
	control = argc > 2 ? open("/dev/mapper/control", O_RDWR) : 0;
	if (control < 0 || asprintf(&node, "/dev/mapper/%s", name) < 0)
		err(2, "/dev/mapper/control");

	if (!strcmp(verb, "create") && (argc == 4 || (argc == 5 && !strcmp(argv[4], "--readonly")))) {
		create(argv[3], argc == 5 ? DM_READONLY_FLAG : 0);
	} else if (!strcmp(verb, "message") && argc == 4) {
		snprintf(request.message.text, TEXT_BYTES, "%s", argv[3]);
		failed = call(DM_TARGET_MSG, 0);
	} else if (!strcmp(verb, "status") && argc == 3) {
		failed = call(DM_TABLE_STATUS, DM_NOFLUSH_FLAG) || puts(request.target.text) < 0;
	} else if (!strcmp(verb, "remove") && argc == 3) {
		failed = call(DM_DEV_REMOVE, 0) || unlink(node);
	} else {
		fputs(usage, stderr);
		return 2;
	}
	if (failed)
		err(1, "%s", verb);
	return 0;
}
