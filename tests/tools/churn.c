// SPDX-License-Identifier: GPL-2.0
/*
 * Churns files until the power is cut, and judges what is left of them.  A file is stamped like a
 * stretch of a disk, of which all past its end counts as zeroes.
 */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include "fatal.h"
#include "history.h"
#include "power.h"

#define WORKERS		4
#define DIRECTORIES	3
#define FILES		96
#define FILE_SECTORS	192
#define SCRAP_FILES	16	/* of each worker; they are never synced */
#define PATH_BYTES	32

static const char usage[] =
"usage: churn DIRECTORY HISTORY-FILE SEED CUT-COMMAND\n"
"       churn DIRECTORY HISTORY-FILE\n"
"The first gives the test disks a cut-after, and writes, replaces, truncates and removes files\n"
"from four threads until the cut. The second checks that each holds what was synced, or newer.\n";

/* Each owns the files whose number, divided by WORKERS, leaves its own. */
struct worker {
	pthread_t thread;
	unsigned int number, random;
	struct sector *buffer;
};

struct file {
	uint64_t first;		/* the number that its first sector is stamped with */
	struct history *history;
	char directory[PATH_BYTES], path[PATH_BYTES];
};

static struct history *history;

static struct file file_at(unsigned int number)
{
	struct file file = { .first = (uint64_t)number * FILE_SECTORS };

	file.history = history + file.first;
	snprintf(file.directory, PATH_BYTES, "%u", number % DIRECTORIES);
	snprintf(file.path, PATH_BYTES, "%u/file-%u", number % DIRECTORIES, number);
	return file;
}

static unsigned int below(struct worker *w, unsigned int limit)
{
	return rand_r(&w->random) % limit;
}

static int open_or_exit(const char *path, int flags)
{
	int fd = open(path, flags, 0644);

	if (fd < 0)
		fatal(1, "%s", path);
	return fd;
}

static void sync_and_close(int fd, const char *path)
{
	if (fsync(fd) || close(fd))
		fatal(1, "fsync of %s", path);
}

static void note_end(struct file *file, unsigned int sectors)
{
	for (struct history *h = file->history + sectors; h < file->history + FILE_SECTORS; h++)
		h->zeroed = h->current = ++h->issued;
}

static void write_some(struct worker *w, struct file *file, const char *path, unsigned int at)
{
	size_t count = 1 + below(w, FILE_SECTORS - at), bytes = count * SECTOR_BYTES;
	int fd = open_or_exit(path, O_WRONLY | O_CREAT);

	for (size_t i = 0; i < count; i++) {
		struct history *h = &file->history[at + i];

		h->current = ++h->issued;
		stamp(&w->buffer[i], file->first + at + i, h->issued);
	}
	if (pwrite(fd, w->buffer, bytes, (off_t)at * SECTOR_BYTES) != (ssize_t)bytes)
		fatal(1, "write to %s", path);
	sync_and_close(fd, path);
}

static void remove_if_there(const char *path)
{
	if (unlink(path) && errno != ENOENT)
		fatal(1, "removal of %s", path);
}

static void replace(struct worker *w, struct file *file)
{
	char path[PATH_BYTES];

	snprintf(path, PATH_BYTES, "new-%u", w->number);
	remove_if_there(path);
	note_end(file, 0);
	write_some(w, file, path, 0);
	if (rename(path, file->path))
		fatal(1, "rename to %s", file->path);
}

static void cut_short(struct file *file, unsigned int sectors)
{
	int fd = open_or_exit(file->path, O_WRONLY | O_CREAT);

	note_end(file, sectors);
	if (ftruncate(fd, (off_t)sectors * SECTOR_BYTES))
		fatal(1, "truncation of %s", file->path);
	sync_and_close(fd, file->path);
}

static void change(struct worker *w, struct file *file)
{
	unsigned int percent = below(w, 100);

	if (percent < 50) {
		write_some(w, file, file->path, below(w, FILE_SECTORS));
	} else if (percent < 75) {
		replace(w, file);
	} else if (percent < 88) {
		cut_short(file, below(w, FILE_SECTORS));
	} else {
		note_end(file, 0);
		remove_if_there(file->path);
	}
	sync_and_close(open_or_exit(file->directory, O_RDONLY), file->directory);
}

static void scribble(struct worker *w)
{
	char path[PATH_BYTES];
	int fd;

	snprintf(path, PATH_BYTES, "%u/scrap-%u-%u", w->number % DIRECTORIES, w->number,
		 below(w, SCRAP_FILES));
	remove_if_there(path);
	fd = open_or_exit(path, O_WRONLY | O_CREAT);
	if (write(fd, w->buffer, below(w, FILE_SECTORS * SECTOR_BYTES)) < 0 ||
	    (below(w, 2) && sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WRITE)) || close(fd))
		fatal(1, "write to %s", path);
}

static void *work(void *worker)
{
	struct worker *w = worker;

	for (;;) {
		struct file file = file_at(below(w, FILES / WORKERS) * WORKERS + w->number);

		change(w, &file);
		if (planned_cut_came())
			return NULL;
		for (struct history *h = file.history; h < file.history + FILE_SECTORS; h++)
			h->safe = h->current;
		scribble(w);
	}
}

static void churn(unsigned int seed, const char *cut_command)
{
	struct worker workers[WORKERS];
	int top = open_or_exit(".", O_RDONLY);

	for (int i = 0; i < DIRECTORIES; i++)
		if (mkdir(file_at(i).directory, 0755) && errno != EEXIST)
			fatal(1, "mkdir");
	sync_and_close(top, ".");
	plan_cut(cut_command);
	for (int i = 0; i < WORKERS; i++) {
		workers[i] = (struct worker){
			.number = i,
			.random = seed * WORKERS + i,
			.buffer = alloc_sectors(FILE_SECTORS),
		};
		if (pthread_create(&workers[i].thread, NULL, work, &workers[i]))
			fatalx(2, "cannot start a thread");
	}
	for (int i = 0; i < WORKERS; i++) {
		pthread_join(workers[i].thread, NULL);
		free(workers[i].buffer);
	}
}

/* Returns whether the file exists. */
static bool recover_file(struct file file)
{
	static struct sector data[FILE_SECTORS];
	int fd = open(file.path, O_RDONLY);

	memset(data, 0, sizeof(data));
	if (fd < 0 ? errno != ENOENT : read(fd, data, sizeof(data)) < 0 || close(fd))
		fatal(1, "%s", file.path);
	for (int i = 0; i < FILE_SECTORS; i++)
		history_recover(&file.history[i], &data[i], file.first + i);
	return fd >= 0;
}

int main(int argc, char **argv)
{
	unsigned int found = 0;

	if (argc != 3 && argc != 5) {
		fputs(usage, stderr);
		return 2;
	}
	history = history_map(argv[2], (uint64_t)FILES * FILE_SECTORS);
	if (chdir(argv[1]))
		fatal(2, "%s", argv[1]);
	if (argc == 5) {
		churn(strtoul(argv[3], NULL, 10), argv[4]);
		return 0;
	}
	for (int i = 0; i < FILES; i++)
		found += recover_file(file_at(i));
	printf("files=%u\n", found);
	return 0;
}
