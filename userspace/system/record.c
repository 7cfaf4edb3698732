// SPDX-License-Identifier: GPL-2.0
/* Finds, changes and saves the volumes' files. */
#include <ctype.h>
#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "record.h"

#define SUFFIX		".conf"
#define MAX_NAME	100
#define MAX_FILE_BYTES	65536
#define LETTERS		"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

static int lock_fd = -1;

const char *records_folder(void)
{
	const char *folder = getenv("HETERO_CONFIG_DIR");

	return folder && *folder ? folder : "/etc/hetero";
}

bool is_volume_name(const char *name)
{
	return strspn(name, LETTERS) && !name[strspn(name, LETTERS ".-")] &&
	       strlen(name) <= MAX_NAME && strcmp(name, "control") != 0;
}

struct words record_names(void)
{
	struct words names = {};
	struct dirent **entries;
	int count = scandir(records_folder(), &entries, NULL, alphasort), i;

	if (count < 0 && errno != ENOENT)
		die("cannot read %s: %m", records_folder());
	for (i = 0; i < count; i++) {
		char *name = entries[i]->d_name, *suffix = strrchr(name, '.');

		if (suffix && !strcmp(suffix, SUFFIX)) {
			*suffix = 0;
			if (is_volume_name(name))
				words_add(&names, name);
		}
		free(entries[i]);
	}
	if (count >= 0)
		free(entries);
	return names;
}

/* If the folder cannot be made, there are no records, and saving one will say so. */
static bool lock(int how)
{
	if (lock_fd < 0) {
		mkdir(records_folder(), 0755);
		lock_fd = open(records_folder(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	}
	return lock_fd < 0 || !flock(lock_fd, how);
}

bool records_try_lock(void)
{
	return lock(LOCK_EX | LOCK_NB);
}

void records_lock(void)
{
	if (!lock(LOCK_EX))
		die("cannot lock %s: %m", records_folder());
}

void records_unlock(void)
{
	if (lock_fd >= 0)
		close(lock_fd);
	lock_fd = -1;
}

struct record *record_new(const char *name)
{
	struct record *record;

	if (!is_volume_name(name))
		die_usage("'%s' cannot be a volume's name; use up to %u letters, digits, '_', '.' and '-'",
			  name, MAX_NAME);
	record = xcalloc(1, sizeof(*record));
	record->name = text_of("%s", name);
	record->path = text_of("%s/%s" SUFFIX, records_folder(), name);
	return record;
}

struct record *record_read(const char *name)
{
	static char bytes[MAX_FILE_BYTES];
	struct record *record = is_volume_name(name) ? record_new(name) : NULL;
	int fd = record ? open(record->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : -1;
	ssize_t size = fd < 0 ? -1 : read(fd, bytes, sizeof(bytes));

	if (!record || (fd < 0 && errno == ENOENT)) {
		record_free(record);
		return NULL;
	}
	if (size < 0)
		record->problem = text_of("cannot read %s: %m", record->path);
	else if (size == sizeof(bytes))
		record->problem = text_of("%s is too large to describe a volume", record->path);
	else
		record_parse(record, bytes, size);
	if (fd >= 0)
		close(fd);
	return record;
}

struct record *record_load(const char *name)
{
	struct record *record = record_read(name);

	if (record && record->problem)
		die("%s", record->problem);
	return record;
}

static void free_line(struct line *line)
{
	free(line->text);
	free(line->key);
	free(line->value);
}

void record_free(struct record *record)
{
	if (!record)
		return;
	while (record->count)
		free_line(&record->line[--record->count]);
	free(record->line);
	free(record->name);
	free(record->path);
	free(record->problem);
	free(record);
}

static struct line *find_line(const struct record *record, const char *key)
{
	unsigned int i;

	for (i = 0; record && i < record->count; i++)
		if (record->line[i].key && !strcmp(record->line[i].key, key))
			return &record->line[i];
	return NULL;
}

const char *record_get(const struct record *record, const char *key)
{
	const struct line *line = find_line(record, key);

	return line ? line->value : NULL;
}

bool record_is(const struct record *record, const char *key, const char *value)
{
	return !strcasecmp(record_get(record, key) ?: "", value);
}

void record_set(struct record *record, const char *key, const char *value)
{
	struct line *line = find_line(record, key), new = {};
	const char *comment = line ? line->comment : "";

	if (value) {
		new.text = text_of("%s = %s%s%s", key, value, *comment ? " " : "", comment);
		new.comment = new.text + strlen(new.text) - strlen(comment);
		new.key = text_of("%s", key);
		new.value = text_of("%s", value);
	}
	if (line) {
		free_line(line);
		*line = new;
	} else if (value) {
		record->line = xreallocarray(record->line, record->count + 1, sizeof(new));
		record->line[record->count++] = new;
	}
}

const char *record_set_option(struct record *record, const char *word)
{
	char *value = text_of("%s", word), *key = strsep(&value, "="), *at;

	for (at = key; *at; at++)
		*at = tolower((u8)*at);
	if (!value || !*key || key[strspn(key, LETTERS)] || !*value ||
	    value[strspn(value, LETTERS ".,:/+-")])
		die_usage("'%s' is not an option; write KEY=VALUE, as in mode=writethrough", word);
	if (!is_option(key))
		die_usage("%s is not an option of the target, and cannot be set this way", key);
	record_set(record, key, value);
	return key;
}

struct words record_devices(const struct record *record)
{
	static const char *const keys[] = { "hdd", "ssd", "clean_ssd", "scm" };
	struct words paths = words_split(record_get(record, "ssds") ?: "");
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(keys); i++)
		if (record_get(record, keys[i]))
			words_add(&paths, record_get(record, keys[i]));
	return paths;
}

/* The folder itself may be new, so its parent is flushed too. */
static bool sync_folder(const char *folder)
{
	int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	int parent = fd < 0 ? -1 : openat(fd, "..", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	bool done = fd >= 0 && !fsync(fd);

	if (parent >= 0) {
		fsync(parent);
		close(parent);
	}
	if (fd >= 0)
		close(fd);
	return done;
}

static bool write_lines(const struct record *record, const char *path)
{
	FILE *file = fopen(path, "we");
	unsigned int i;
	bool done;

	if (!file)
		return false;
	for (i = 0; i < record->count; i++)
		if (record->line[i].text)
			fprintf(file, "%s\n", record->line[i].text);
	done = !fflush(file) && !ferror(file) && !fsync(fileno(file));
	return !fclose(file) && done;
}

bool record_write(const struct record *record, const char *folder)
{
	char *path = text_of("%s/%s" SUFFIX, folder, record->name);
	char *draft = text_of("%s.%d", path, getpid());
	bool done = write_lines(record, draft) && !rename(draft, path) && sync_folder(folder);
	int error = errno;

	if (!done)
		unlink(draft);
	free(path);
	free(draft);
	errno = error;
	return done;
}

void record_save(const struct record *record)
{
	if (!record_write(record, records_folder()))
		die("cannot write %s: %m", record->path);
}

void record_delete(const struct record *record)
{
	if (unlink(record->path) || !sync_folder(records_folder()))
		die("cannot delete %s: %m", record->path);
}
