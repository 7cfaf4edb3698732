// SPDX-License-Identifier: GPL-2.0
/* A concurrent, verifying load for a block device, and the judge of what a power cut left. */
#include <inttypes.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include "device.h"
#include "fatal.h"
#include "history.h"
#include "power.h"

#define WORKERS		4
#define PAGE_SECTORS	8
#define CHUNK_SECTORS	256	/* the largest request of the load without -l */
#define LARGE_SECTORS	2048
#define SCAN_SECTORS	1024	/* of a pass over all sectors */
#define STREAM_CHUNKS	6
#define MIN_MIB		4
#define MAX_UNFLUSHED	256

static const char usage[] =
"usage: powercut [-adflqz] [-n REQUESTS] [-s SEED] DEVICE MIB HISTORY-FILE STEP...\n"
"Uses the first MIB of DEVICE, which hold zeroes when HISTORY-FILE is new. The steps:\n"
"  work      send about REQUESTS (400) writes, checked reads and flushes from four threads\n"
"  soak      the same until SIGTERM\n"
"  cut       the same, and cut the test disks' power in the middle of it\n"
"  'cut-...' the same, but give the disks that command first, which may cut it sooner\n"
"  recover   after power-on: each sector holds what was flushed, or something newer\n"
"  verify    each sector holds what was last written or recovered\n"
"The load also has, with -d discards, with -z write-zeroes, with -q sequential streams,\n"
"with -l writes of 1 MiB, with -f many small FUA writes. With -a a change needs no flush.\n";

struct range {
	uint64_t at, count;
};

/* Each owns one slice of the device, so the order of all requests for a sector is known. */
struct worker {
	pthread_t thread;
	struct range slice;
	unsigned int random;
	struct sector *buffer;
	struct range unflushed[MAX_UNFLUSHED];
	int nr_unflushed;
};

enum change { WRITE, WRITE_FUA, ZERO, DISCARD };

static struct device dev;
static struct history *history;
static uint64_t sectors;
static unsigned int seed = 1, requests_wanted = 400;
static bool with_discards, with_zeroes, with_streams, with_large, with_fua, always_safe;
static atomic_int requests_left;
/* Posted when the load has done enough, or has noticed a cut. */
static sem_t enough;
/* Set before the power goes: what completes after that is not taken for safe. */
static atomic_bool stopping;

static void succeed(int error, const char *what, struct range r)
{
	if (error)
		fatalx(1, "%s of %" PRIu64 " sectors at %" PRIu64 ": %s",
		       what, r.count, r.at, strerror(error));
}

static uint64_t below(struct worker *w, uint64_t limit)
{
	return rand_r(&w->random) % limit;
}

static void read_current(struct sector *buffer, struct range r)
{
	succeed(device_read(&dev, buffer, r.at, r.count), "read", r);
	for (uint64_t i = 0; i < r.count; i++)
		history_expect_current(&history[r.at + i], &buffer[i], r.at + i);
}

/* To be called between the end of a request and taking anything for safe. */
static void notice_cut(void)
{
	if (planned_cut_came()) {
		stopping = true;
		sem_post(&enough);
	}
}

static void mark_safe(struct range r)
{
	if (stopping)
		return;
	for (struct history *h = history + r.at; h < history + r.at + r.count; h++)
		h->safe = h->current;
}

static void flush(struct worker *w)
{
	succeed(device_flush(&dev), "flush", w->slice);
	notice_cut();
	while (w->nr_unflushed)
		mark_safe(w->unflushed[--w->nr_unflushed]);
}

static void send_change(struct worker *w, enum change kind, struct range r)
{
	switch (kind) {
	case WRITE:
		succeed(device_write(&dev, w->buffer, r.at, r.count), "write", r);
		break;
	case WRITE_FUA:
		succeed(device_write_fua(&dev, w->buffer, r.at, r.count), "FUA write", r);
		break;
	case ZERO:
		succeed(device_zero(&dev, r.at, r.count), "write-zeroes", r);
		break;
	case DISCARD:
		succeed(device_discard(&dev, r.at, r.count), "discard", r);
		break;
	}
	notice_cut();
	if (kind == WRITE_FUA || always_safe)
		mark_safe(r);
}

static void change(struct worker *w, enum change kind, struct range r)
{
	if (w->nr_unflushed == MAX_UNFLUSHED)
		flush(w);
	for (uint64_t i = 0; i < r.count; i++) {
		struct history *h = &history[r.at + i];

		h->current = ++h->issued;
		if (kind == ZERO)
			h->zeroed = h->issued;
		else if (kind == DISCARD)
			h->discarded = h->issued;
		else
			stamp(&w->buffer[i], r.at + i, h->issued);
	}
	send_change(w, kind, r);
	w->unflushed[w->nr_unflushed++] = r;
}

/* Half are small, half go to the slice's first sixteenth, and three in four are whole pages. */
static struct range pick_range(struct worker *w)
{
	uint64_t span = below(w, 2) ? w->slice.count - CHUNK_SECTORS : w->slice.count / 16;
	uint64_t unit = below(w, 4) ? PAGE_SECTORS : dev.block_sectors;
	uint64_t most = below(w, 2) ? 2 * PAGE_SECTORS : CHUNK_SECTORS / 2;
	uint64_t at = w->slice.at + below(w, span / unit) * unit;

	return (struct range){ at, (1 + below(w, most / unit)) * unit };
}

static struct range pick_within(struct worker *w, uint64_t count)
{
	uint64_t places = (w->slice.count - count) / PAGE_SECTORS + 1;

	return (struct range){ w->slice.at + below(w, places) * PAGE_SECTORS, count };
}

static void stream(struct worker *w)
{
	uint64_t first = below(w, w->slice.count / CHUNK_SECTORS - STREAM_CHUNKS);
	bool reading = !below(w, 3);

	for (uint64_t chunk = first; chunk < first + STREAM_CHUNKS && !stopping; chunk++) {
		struct range r = { w->slice.at + chunk * CHUNK_SECTORS, CHUNK_SECTORS };

		if (reading)
			read_current(w->buffer, r);
		else
			change(w, WRITE, r);
	}
}

static void *work(void *worker)
{
	struct worker *w = worker;

	while (!stopping) {
		uint64_t percent = below(w, 100);

		if (!--requests_left)
			sem_post(&enough);
		if (with_fua && below(w, 3))
			change(w, WRITE_FUA, pick_within(w, PAGE_SECTORS));
		else if (percent < 4)
			flush(w);
		else if (percent < 40)
			read_current(w->buffer, pick_range(w));
		else if (percent < 44)
			change(w, WRITE_FUA, pick_range(w));
		else if (percent < 48 && with_zeroes)
			change(w, ZERO, pick_range(w));
		else if (percent >= 48 && percent < 51 && with_discards)
			change(w, DISCARD, pick_range(w));
		else if (percent >= 51 && percent < 53 && with_streams)
			stream(w);
		else if (percent == 53 && with_large)
			change(w, WRITE, pick_within(w, LARGE_SECTORS));
		else
			change(w, WRITE, pick_range(w));
	}
	return NULL;
}

/* With no @requests, until a signal says that it is enough. */
static void run_load(int requests, bool then_cut)
{
	static struct worker workers[WORKERS];
	uint64_t slice = sectors / WORKERS;

	stopping = false;
	requests_left = requests;
	for (int i = 0; i < WORKERS; i++) {
		workers[i] = (struct worker){
			.slice = { i * slice, slice },
			.random = seed * WORKERS + i,
			.buffer = alloc_sectors(with_large ? LARGE_SECTORS : CHUNK_SECTORS),
		};
		if (pthread_create(&workers[i].thread, NULL, work, &workers[i]))
			fatalx(2, "cannot start a thread");
	}
	while (sem_wait(&enough))
		;
	stopping = true;
	if (then_cut)
		cut_power();
	for (int i = 0; i < WORKERS; i++) {
		pthread_join(workers[i].thread, NULL);
		free(workers[i].buffer);
	}
	while (!sem_trywait(&enough))
		;
	seed++;
}

/* By work done, not by time, so that a seed gives much the same run on any machine. */
static int some_requests(void)
{
	unsigned int random = seed;

	return 1 + requests_wanted / 2 + rand_r(&random) % (requests_wanted + 1);
}

static void cut_as_planned(const char *plan)
{
	plan_cut(plan);
	run_load(some_requests(), true);
}

static void note_termination(int number)
{
	sem_post(&enough);
}

static void soak(void)
{
	signal(SIGTERM, note_termination);
	run_load(0, false);
}

static void recover(void)
{
	struct sector *buffer = alloc_sectors(SCAN_SECTORS);

	for (struct range r = { 0, SCAN_SECTORS }; r.at < sectors; r.at += r.count) {
		succeed(device_read(&dev, buffer, r.at, r.count), "read", r);
		for (uint64_t i = 0; i < r.count; i++)
			history_recover(&history[r.at + i], &buffer[i], r.at + i);
	}
	free(buffer);
}

/* In a scattered order, so that a cache sees no stream and turns over its contents. */
static void verify(void)
{
	const uint64_t prime = 2654435761, scans = sectors / SCAN_SECTORS;
	struct sector *buffer = alloc_sectors(SCAN_SECTORS);

	for (uint64_t i = 0; i < scans; i++)
		read_current(buffer, (struct range){ i * prime % scans * SCAN_SECTORS,
						     SCAN_SECTORS });
	free(buffer);
}

static void run_step(const char *step)
{
	if (!strcmp(step, "work"))
		run_load(some_requests(), false);
	else if (!strcmp(step, "cut"))
		run_load(some_requests(), true);
	else if (!strncmp(step, "cut-", strlen("cut-")))
		cut_as_planned(step);
	else if (!strcmp(step, "soak"))
		soak();
	else if (!strcmp(step, "recover"))
		recover();
	else if (!strcmp(step, "verify"))
		verify();
	else
		fatalx(2, "no such step: %s\n%s", step, usage);
}

static unsigned int parse_number(const char *text)
{
	char *end;
	unsigned long number = strtoul(text, &end, 10);

	if (end == text || *end || number > INT32_MAX)
		fatalx(2, "not a number: %s", text);
	return number;
}

static bool parse_options(int argc, char **argv)
{
	for (int option; (option = getopt(argc, argv, "adflqzn:s:")) != -1;) {
		if (option == '?')
			return false;
		with_discards |= option == 'd';
		with_zeroes |= option == 'z';
		with_streams |= option == 'q';
		with_large |= option == 'l';
		with_fua |= option == 'f';
		always_safe |= option == 'a';
		if (option == 'n')
			requests_wanted = parse_number(optarg);
		if (option == 's')
			seed = parse_number(optarg);
	}
	return argc - optind >= 4;
}

int main(int argc, char **argv)
{
	unsigned int mib;

	if (!parse_options(argc, argv)) {
		fputs(usage, stderr);
		return 2;
	}
	argv += optind;
	dev = device_open(argv[0], true);
	mib = parse_number(argv[1]);
	sectors = (uint64_t)mib * 1024 * 1024 / SECTOR_BYTES;
	if (mib < MIN_MIB || sectors > dev.sectors)
		fatalx(2, "MIB is at least %d, and at most the device's size", MIN_MIB);
	history = history_map(argv[2], sectors);
	sem_init(&enough, 0, 0);
	for (argv += 3; *argv; argv++)
		run_step(*argv);
	return 0;
}
