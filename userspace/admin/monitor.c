// SPDX-License-Identifier: GPL-2.0
/* hetero monitor: logs changes of health, and retires SSDs that have died. */
#include <fcntl.h>
#include <json.h>
#include <linux/dm-ioctl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "volume.h"

/* Not every change raises an event. */
#define POLL_MS		10000
#define LOCK_WAIT_S	5

static const char usage[] =
"Usage: hetero monitor [--once]\n"
"Logs each change in the health of a volume.  When a cache's SSD dies, it records that and\n"
"retires the SSD, so that writes go on to the HDD.  systemd runs it as hetero-monitor.service.\n\n"
"  --once  look at each volume once, and exit\n\n"
"Example: journalctl -u hetero-monitor\n";

/* Logs the volume's health, and returns true, if that is not what @known has for it. */
static bool log_change(struct json_object *known, const struct mapping *mapping)
{
	static const char *const keys[] = {
		"state", "members", "clean_ssd", "unwritable", "checksum_errors", "repaired_blocks",
		"lost_blocks",
	};
	const char *last = json_object_get_string(json_object_object_get(known, mapping->name));
	char line[1024] = "";
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(keys); i++) {
		const char *value = status_text(mapping, keys[i]);
		size_t used = strlen(line);

		if (*value && strcmp(value, "-") != 0 && strcmp(value, "0") != 0)
			snprintf(line + used, sizeof(line) - used, " %s=%s", keys[i], value);
	}
	if (last && !strcmp(last, line))
		return false;
	printf("%s:%s\n", mapping->name, line);
	json_object_object_add(known, mapping->name, json_object_new_string(line));
	return true;
}

/* Returns why not.  The promise must be durable before the HDD may change. */
static const char *retire(struct record *record, const struct mapping *mapping)
{
	if (!record)
		return "the volume has no sound record in which to note it";
	if (volume_holds(mapping->dev, records_folder()) ||
	    (record_is(record, "type", "cache") && volume_is_vital(record, mapping)))
		return "the system runs from this volume, so the next boot would not know of it";
	record_set(record, "state", "retired");
	if (!record_write(record, records_folder()))
		return strerror(errno);
	return mapping_message(mapping->name, "retire_ssd") ? NULL : mapping_error();
}

static struct record *record_of(const struct mapping *mapping)
{
	struct record *record = record_read(mapping->name);

	if (record && !record->problem && record_describes(record, mapping))
		return record;
	record_free(record);
	return NULL;
}

static void tend_cache(const struct mapping *mapping, bool news, bool locked)
{
	struct record *record = record_of(mapping);
	const char *problem;

	if (status_is(mapping, "state", "ssd_failed")) {
		problem = retire(record, mapping);
		if (!problem)
			printf("%s: the SSD has failed and is retired; %s of dirty data is lost; run 'hetero replace'\n",
			       mapping->name,
			       format_sectors(status_number(mapping, "dirty_sectors")).text);
		else if (news)
			printf("%s: the SSD has failed and is not retired, so writes fail: %s\n",
			       mapping->name, problem);
	} else if (record && locked && !mapping->suspended) {
		cache_reconcile(record, mapping);
	}
	record_free(record);
}

/*
 * A command may hold the lock for as long as its question goes unanswered, and held
 * writes cannot wait for that.  If it saves an older state, the next look corrects it.
 */
static void look(struct json_object *known)
{
	double deadline = seconds_now() + LOCK_WAIT_S;
	struct words names;
	unsigned int i;
	bool locked;

	while (locked = records_try_lock(), !locked && seconds_now() < deadline && nap(50))
		;
	names = mapping_names();
	for (i = 0; i < names.count; i++) {
		struct mapping *mapping = mapping_get(names.word[i]);
		bool news = mapping && mapping->keys.count && log_change(known, mapping);

		if (mapping && mapping_is(mapping, CACHE_TARGET))
			tend_cache(mapping, news, locked);
		mapping_free(mapping);
	}
	words_free(&names);
	records_unlock();
	fflush(stdout);
}

/* libdevmapper can wait for one device only, and keeps its own descriptor to itself. */
static void arm(int control)
{
	struct dm_ioctl request = {
		.version = { DM_VERSION_MAJOR }, .data_size = sizeof(request),
	};

	if (ioctl(control, DM_DEV_ARM_POLL, &request))
		die("cannot wait for device-mapper's events: %m");
}

int monitor_command(int argc, char **argv)
{
	bool once = false;
	const struct flag flags[] = { { "once", &once }, {} };
	struct json_object *known = json_object_new_object();
	struct pollfd control = { .events = POLLIN };

	parse_flags(argc, argv, usage, flags, 0, 0);
	if (once) {
		look(known);
		return EXIT_SUCCESS;
	}
	control.fd = open("/dev/mapper/control", O_RDWR | O_CLOEXEC);
	if (control.fd < 0)
		die("cannot open /dev/mapper/control: %m");
	catch_interrupts();
	do {
		arm(control.fd);
		look(known);
		if (nap(0))
			poll(&control, 1, POLL_MS);
	} while (nap(0));
	return EXIT_SUCCESS;
}
