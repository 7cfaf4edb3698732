// SPDX-License-Identifier: GPL-2.0
/* Drives libdevmapper, and fetches the kernel's reasons from its log. */
#include <fcntl.h>
#include <libdevmapper.h>
#include <sys/mman.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "mapping.h"

#define HIDDEN_FLAGS	(DM_UDEV_DISABLE_SUBSYSTEM_RULES_FLAG | DM_UDEV_DISABLE_DISK_RULES_FLAG | \
			 DM_UDEV_DISABLE_OTHER_RULES_FLAG)

static char last_error[1024];

const char *mapping_error(void)
{
	return last_error;
}

/* The library's own messages name only the ioctl. */
static void ignore_log(int level, const char *file, int line, int class, const char *format, ...)
{
}

static struct dm_task *new_task(int type, const char *name)
{
	struct dm_task *task;

	dm_log_with_errno_init(ignore_log);
	if (geteuid())
		die("only root may use device-mapper; try again with sudo");
	task = dm_task_create(type);
	if (!task)
		die("device-mapper does not answer; try 'modprobe dm-mod'");
	if (name && !dm_task_set_name(task, name))
		die("'%s' cannot be the name of a volume", name);
	return task;
}

/* Keeps what the targets have logged since @log was opened. */
static void read_reason(int log)
{
	static const char *const marks[] = { "device-mapper: hetero", "device-mapper: table" };
	char line[2048], *reason;
	size_t used = 0;
	ssize_t length;
	unsigned int i;

	while ((length = read(log, line, sizeof(line) - 1)) > 0 && used < sizeof(last_error)) {
		line[length] = 0;
		line[strcspn(line, "\n")] = 0;
		for (i = 0; i < ARRAY_SIZE(marks); i++) {
			reason = strstr(line, marks[i]);
			reason = reason ? strstr(reason + strlen(marks[i]), ": ") : NULL;
			if (reason)
				used += snprintf(last_error + used, sizeof(last_error) - used, "%s%s",
						 used ? "; " : "", reason + 2);
		}
	}
}

static bool run(struct dm_task *task)
{
	int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	bool done;

	lseek(log, 0, SEEK_END);
	done = dm_task_run(task);
	if (!done) {
		snprintf(last_error, sizeof(last_error), "%s", strerror(dm_task_get_errno(task)));
		read_reason(log);
	}
	if (log >= 0)
		close(log);
	return done;
}

static bool run_once(struct dm_task *task)
{
	bool done = run(task);

	dm_task_destroy(task);
	return done;
}

static bool run_with_udev(struct dm_task *task, u16 flags)
{
	u32 cookie = 0;
	bool done;

	if (dm_udev_get_sync_support())
		flags |= DM_UDEV_DISABLE_LIBRARY_FALLBACK;
	if (!dm_task_set_cookie(task, &cookie, flags))
		die("cannot get a semaphore with which to wait for udev");
	done = run_once(task);
	dm_udev_wait(cookie);
	return done;
}

static void table_add(struct table *table, u64 start, u64 sectors, const char *target,
		      const char *parameters)
{
	table->segment = xreallocarray(table->segment, table->count + 1, sizeof(*table->segment));
	table->segment[table->count++] = (struct segment){
		start, sectors, text_of("%s", target), text_of("%s", parameters),
	};
}

struct table table_of(u64 sectors, const char *target, const char *parameters)
{
	struct table table = {};

	table_add(&table, 0, sectors, target, parameters);
	return table;
}

void require_target(const char *target)
{
	if (!run_once(new_task(DM_DEVICE_GET_TARGET_VERSION, target)))
		die("the kernel has no %s target; 'modprobe dm-hetero' shows why", target);
}

struct words mapping_names(void)
{
	struct dm_task *task;
	struct words names = {};
	struct dm_names *entry;

	if (access("/sys/class/misc/device-mapper", F_OK))
		return names;
	task = new_task(DM_DEVICE_LIST, NULL);
	if (!run(task))
		die("cannot list the device-mapper devices: %s", last_error);
	entry = dm_task_get_names(task);
	while (entry && entry->dev) {
		words_add(&names, entry->name);
		entry = entry->next ? (void *)((char *)entry + entry->next) : NULL;
	}
	dm_task_destroy(task);
	return names;
}

static void read_table(struct dm_task *task, struct table *table)
{
	char *target, *parameters;
	uint64_t start, sectors;
	void *next = NULL;

	do {
		next = dm_get_next_target(task, next, &start, &sectors, &target, &parameters);
		if (target)
			table_add(table, start, sectors, target, parameters);
	} while (next);
}

static void read_status(struct mapping *mapping)
{
	struct dm_task *task = new_task(DM_DEVICE_STATUS, mapping->name);
	char *target, *line = NULL, *word, *rest;
	uint64_t start, sectors;

	if (dm_task_no_flush(task) && run(task))
		dm_get_next_target(task, NULL, &start, &sectors, &target, &line);
	for (word = line ? strtok_r(line, " ", &rest) : NULL; word; word = strtok_r(NULL, " ", &rest)) {
		words_add(&mapping->keys, strsep(&word, "="));
		words_add(&mapping->values, word ?: "");
	}
	dm_task_destroy(task);
}

struct mapping *mapping_get(const char *name)
{
	struct mapping *mapping = NULL;
	struct dm_task *task;
	struct dm_info info;

	if (access("/sys/class/misc/device-mapper", F_OK))
		return NULL;
	task = new_task(DM_DEVICE_TABLE, name);
	dm_task_secure_data(task);
	if (!run(task) && dm_task_get_errno(task) != ENXIO)
		die("cannot ask device-mapper about %s: %s", name, last_error);
	if (dm_task_get_info(task, &info) && info.exists) {
		mapping = xcalloc(1, sizeof(*mapping));
		mapping->name = text_of("%s", name);
		mapping->uuid = text_of("%s", dm_task_get_uuid(task));
		mapping->dev = makedev(info.major, info.minor);
		mapping->open = info.open_count;
		mapping->suspended = info.suspended;
		mapping->table.read_only = info.read_only;
		read_table(task, &mapping->table);
	}
	dm_task_destroy(task);
	if (mapping_is(mapping, CACHE_TARGET) || mapping_is(mapping, ARRAY_TARGET))
		read_status(mapping);
	return mapping;
}

void mapping_free(struct mapping *mapping)
{
	unsigned int i;

	if (!mapping)
		return;
	for (i = 0; i < mapping->table.count; i++) {
		free(mapping->table.segment[i].target);
		free(mapping->table.segment[i].parameters);
	}
	words_free(&mapping->keys);
	words_free(&mapping->values);
	free(mapping->table.segment);
	free(mapping->name);
	free(mapping->uuid);
	free(mapping);
}

bool mapping_is(const struct mapping *mapping, const char *target)
{
	return mapping && mapping->table.count == 1 &&
	       !strcmp(mapping->table.segment->target, target);
}

bool mapping_is_ours(const struct mapping *mapping)
{
	return mapping_is(mapping, CACHE_TARGET) || mapping_is(mapping, ARRAY_TARGET) ||
	       (mapping && !strncmp(mapping->uuid, UUID_PREFIX, strlen(UUID_PREFIX)));
}

const char *status_text(const struct mapping *mapping, const char *key)
{
	unsigned int i;

	for (i = 0; mapping && i < mapping->keys.count; i++)
		if (!strcmp(mapping->keys.word[i], key))
			return mapping->values.word[i];
	return "";
}

u64 status_number(const struct mapping *mapping, const char *key)
{
	return strtoull(status_text(mapping, key), NULL, 10);
}

bool status_is(const struct mapping *mapping, const char *key, const char *value)
{
	return !strcmp(status_text(mapping, key), value);
}

bool mapping_add(const char *name, const char *uuid)
{
	struct dm_task *task = new_task(DM_DEVICE_CREATE, name);

	dm_task_set_uuid(task, uuid);
	return run_once(task);
}

bool mapping_load(const char *name, const struct table *table)
{
	struct dm_task *task = new_task(DM_DEVICE_RELOAD, name);
	const struct segment *segment;

	for (segment = table->segment; segment < table->segment + table->count; segment++)
		if (!dm_task_add_target(task, segment->start, segment->sectors, segment->target,
					segment->parameters))
			die("out of memory");
	if (table->read_only)
		dm_task_set_ro(task);
	return run_once(task);
}

bool mapping_clear(const char *name)
{
	return run_once(new_task(DM_DEVICE_CLEAR, name));
}

/*
 * Both tables show the same bytes, so a filesystem need not be frozen; held writes
 * pass to the new table.  This program may itself live on the volume.
 */
static struct dm_task *new_suspending_task(int type, const char *name)
{
	struct dm_task *task = new_task(type, name);

	catch_interrupts();
	mlockall(MCL_CURRENT | MCL_FUTURE);
	dm_task_skip_lockfs(task);
	dm_task_no_flush(task);
	return task;
}

bool mapping_suspend(const char *name)
{
	return run_once(new_suspending_task(DM_DEVICE_SUSPEND, name));
}

bool mapping_resume(const char *name, bool hidden)
{
	return run_with_udev(new_task(DM_DEVICE_RESUME, name), hidden ? HIDDEN_FLAGS : 0);
}

bool mapping_remove(const char *name)
{
	struct dm_task *task = new_task(DM_DEVICE_REMOVE, name);

	dm_task_retry_remove(task);
	return run_with_udev(task, 0);
}

bool mapping_switch(const struct mapping *old)
{
	char reason[sizeof(last_error)];

	if (run_with_udev(new_suspending_task(DM_DEVICE_RESUME, old->name), 0))
		return true;
	memcpy(reason, last_error, sizeof(reason));
	if (!mapping_load(old->name, &old->table) || !mapping_resume(old->name, false))
		die("%s is left suspended: its new table was refused (%s), and so was its old one (%s)",
		    old->name, reason, last_error);
	memcpy(last_error, reason, sizeof(reason));
	return false;
}

char *mapping_ask(const char *name, const char *message)
{
	struct dm_task *task = new_task(DM_DEVICE_TARGET_MSG, name);
	char *answer = NULL;

	dm_task_set_sector(task, 0);
	dm_task_set_message(task, message);
	if (run(task))
		answer = text_of("%s", dm_task_get_message_response(task) ?: "");
	dm_task_destroy(task);
	return answer;
}

bool mapping_message(const char *name, const char *message)
{
	char *answer = mapping_ask(name, message);
	bool done = answer;

	free(answer);
	return done;
}
