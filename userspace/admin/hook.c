// SPDX-License-Identifier: GPL-2.0
/* hetero hook: what the udev rules, the systemd units and the initramfs ask of this program. */
#include "volume.h"

static const char usage[] =
"Usage: hetero hook udev | initramfs FOLDER | hold | release | idle\n"
"For the files that bring volumes up at boot; not for people.\n\n"
"  udev              say which volume has the device in $DEVNAME and $DEVLINKS\n"
"  initramfs FOLDER  copy the records there, as the initramfs may believe them\n"
"  hold, release     keep the HDDs of the caches that start later from other use, or let go\n"
"  idle              fail if a cache or an array is running\n\n"
"Example: hetero hook idle && echo disk >/sys/power/state\n";

/* udev makes the links only after its rules have run. */
static bool is_event_for(const char *path, const struct words *links)
{
	unsigned int i;

	for (i = 0; path && i < links->count; i++)
		if (!strcmp(links->word[i], path))
			return true;
	return path && !strcmp(path, getenv("DEVNAME") ?: "");
}

/* An attached volume is the user's own device: it is hidden only while it lacks dirty data. */
static bool must_hide_attached(const struct record *record)
{
	struct disk *unused;

	if (!record_is(record, "state", "active") || mapping_is(mapping_get(record->name), CACHE_TARGET))
		return false;
	if (part_get(record->name, GUARD))
		return true;
	unused = disk_try(getenv("DEVNAME") ?: "", DISK_EXCLUSIVE);
	disk_close(unused);
	return unused || errno != EBUSY;
}

/* The links that say what a device holds belong to the volume. */
static void print_hidden(const struct words *links)
{
	const char *gap = "";
	unsigned int i;

	fputs("HETERO_HIDE=1\nHETERO_LINKS=", stdout);
	for (i = 0; i < links->count; i++) {
		const char *link = links->word[i];

		if (strncmp(link, "/dev/", 5) != 0 || strstr(link, "/by-uuid/") ||
		    strstr(link, "/by-label/") || strstr(link, "/lvm-pv-uuid-"))
			continue;
		printf("%s%s", gap, link + 5);
		gap = " ";
	}
	putchar('\n');
}

static bool bears_uuid(const struct record *record)
{
	struct disk *disk = disk_try(getenv("DEVNAME") ?: "", 0);
	bool bears;

	if (disk)
		disk_read_super(disk);
	bears = disk && disk->kind && record_is(record, "uuid", format_uuid(disk->super.uuid).text);
	disk_close(disk);
	return bears;
}

/*
 * An SSD's path is only a hint, and may be another disk's by now.  A record with a
 * mistake still hides the HDD that it names.
 */
static bool identify(const struct record *record, const struct words *links)
{
	bool hdd = is_event_for(record_get(record, "hdd"), links), flash = false;
	struct words paths = record_devices(record);
	unsigned int i;

	for (i = 0; !hdd && i < paths.count; i++)
		flash |= is_event_for(paths.word[i], links);
	if (!hdd && !(flash && bears_uuid(record)))
		return false;
	if (hdd || record_is(record, "type", "array"))
		printf("HETERO_VOLUME=%s\n", record->name);
	if (!hdd || !record_is(record, "type", "attached") || must_hide_attached(record))
		print_hidden(links);
	return true;
}

static int udev_hook(void)
{
	struct words names = record_names(), links = words_split(getenv("DEVLINKS") ?: "");
	unsigned int i;

	for (i = 0; i < names.count; i++) {
		struct record *record = record_read(names.word[i]);

		if (record && identify(record, &links))
			break;
	}
	return EXIT_SUCCESS;
}

/* The copy is not kept up, so it must not say that a cache is clean. */
static void export(struct record *record, const char *folder)
{
	if (record_is(record, "type", "attached")) {
		if (!record_is(record, "state", "active"))
			return;
		record_set(record, "boot", NULL);
	} else if (volume_is_vital(record, mapping_get(record->name))) {
		record_set(record, "boot", "yes");
	}
	if (record_is(record, "state", "clean"))
		record_set(record, "state", "active");
	if (!record_write(record, folder))
		die("cannot write to %s: %m", folder);
	if (record_is(record, "boot", "yes"))
		puts(record->name);
}

static int initramfs_hook(const char *folder)
{
	struct words names = record_names();
	unsigned int i;

	for (i = 0; i < names.count; i++) {
		struct record *record = record_load(names.word[i]);

		if (record)
			export(record, folder);
	}
	return EXIT_SUCCESS;
}

/* mdadm scans the disks itself, and passes over only those that are busy. */
static int hold_hook(bool hold)
{
	struct words names = record_names();
	unsigned int i;

	for (i = 0; i < names.count; i++) {
		struct record *record = record_read(names.word[i]);

		if (!record_is(record, "type", "cache") || record_is(record, "boot", "yes"))
			continue;
		if (!hold)
			part_remove(record->name, GUARD);
		else if (record_is(record, "state", "active"))
			guard_hdd(record);
	}
	return EXIT_SUCCESS;
}

static int idle_hook(void)
{
	struct words names = mapping_names();
	unsigned int i;

	for (i = 0; i < names.count; i++)
		if (*status_text(mapping_get(names.word[i]), "state"))
			die("%s is running, and hibernation could corrupt it; stop it first, or suspend to RAM",
			    names.word[i]);
	return EXIT_SUCCESS;
}

int hook_command(int argc, char **argv)
{
	struct words operands = parse_flags(argc, argv, usage, NULL, 1, 2);
	const char *hook = operands.word[0];

	if (operands.count == 1 && !strcmp(hook, "udev"))
		return udev_hook();
	if (operands.count == 1 && (!strcmp(hook, "hold") || !strcmp(hook, "release")))
		return hold_hook(!strcmp(hook, "hold"));
	if (operands.count == 1 && !strcmp(hook, "idle"))
		return idle_hook();
	if (operands.count == 2 && !strcmp(hook, "initramfs"))
		return initramfs_hook(operands.word[1]);
	die_usage("there is no such hook; see 'hetero hook --help'");
}
