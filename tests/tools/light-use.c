// SPDX-License-Identifier: GPL-2.0
/*
 * A day of light use on each of several devices at once: every five seconds a read from a small
 * working set and a flushed line of log, and ten bursts of cold reads.  fio could do this, but it
 * wakes a hundred times a second, which makes an emulated day take hours.
 */
#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include "device.h"

#define MAX_DEVICES	8
#define BLOCK		8ULL		/* sectors */
#define MIB		2048ULL
#define HOT_AT		(8 * MIB)
#define HOT_BLOCKS	512
#define WARM_PASSES	8
#define LOG_AT		(16 * MIB)
#define LINES_PER_BLOCK	32
#define COLD_AT		(32 * MIB)
#define BURSTS		10
#define BURST_READS	100
#define STEP_S		5

static struct device devices[MAX_DEVICES];
static int nr_devices;
static struct sector *buffer;

static void check(int error, const char *what)
{
	if (error)
		errx(1, "%s failed: %s", what, strerror(error));
}

static void read_block(uint64_t at)
{
	for (int i = 0; i < nr_devices; i++)
		check(device_read(&devices[i], buffer, at, BLOCK), "a read");
}

static void log_line(uint64_t line)
{
	for (int i = 0; i < nr_devices; i++) {
		check(device_write(&devices[i], buffer, LOG_AT + line / LINES_PER_BLOCK * BLOCK, BLOCK),
		      "a write");
		check(device_flush(&devices[i]), "a flush");
	}
}

static uint64_t pick(uint64_t count)
{
	return (uint64_t)lrand48() % count;
}

/* The step is odd, so each pass reads every block once, and not in sequence. */
static void warm(void)
{
	for (uint64_t i = 0; i < (uint64_t)WARM_PASSES * HOT_BLOCKS; i++)
		read_block(HOT_AT + i * 197 % HOT_BLOCKS * BLOCK);
}

static void live(uint64_t steps)
{
	uint64_t cold_blocks = (devices[0].sectors - COLD_AT) / BLOCK, bursts = BURSTS;
	struct timespec next;

	clock_gettime(CLOCK_MONOTONIC, &next);
	for (uint64_t step = 0; step < steps; step++) {
		read_block(HOT_AT + pick(HOT_BLOCKS) * BLOCK);
		log_line(step);
		if (pick(steps - step) < bursts) {
			bursts--;
			for (int i = 0; i < BURST_READS; i++)
				read_block(COLD_AT + pick(cold_blocks) * BLOCK);
		}
		next.tv_sec += STEP_S;
		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &next, NULL);
	}
}

int main(int argc, char **argv)
{
	char *rest = NULL;
	uint64_t seconds = argc > 1 ? strtoull(argv[1], &rest, 10) : 0;

	if (argc < 3 || argc > MAX_DEVICES + 2 || *rest)
		errx(2, "usage: light-use SECONDS DEVICE...   0 seconds warms the working set instead");
	for (int i = 2; i < argc; i++)
		devices[nr_devices++] = device_open(argv[i], true);
	buffer = alloc_sectors(BLOCK);
	memset(buffer, 0, BLOCK * SECTOR_BYTES);
	srand48(1);
	if (seconds)
		live(seconds / STEP_S);
	else
		warm();
	return 0;
}
