// SPDX-License-Identifier: GPL-2.0
/*
 * Writes stamped sectors to a block device and checks them. One call takes many steps, because
 * starting a process in an emulated guest costs more than most steps do.
 */
#include <err.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "device.h"

#define MAX_REQUEST_SECTORS	16384
#define MAX_ARGUMENTS		3

static const char usage[] =
"usage: sectors DEVICE STEP...\n"
"Numbers are sectors, or bytes with K, M, G or T. Version 0 is zeroes. The steps:\n"
"  write AT COUNT VERSION   fua AT COUNT VERSION   flush\n"
"  zero AT COUNT            discard AT COUNT\n"
"  check AT COUNT VERSION   fail unless each sector holds that version\n"
"  check-or-error AT COUNT VERSION   the same, but a request may fail with an I/O error\n"
"  unreadable AT COUNT      unwritable AT COUNT    fail unless each request fails\n"
"  find SECTOR VERSION      print each place on DEVICE that holds that stamp\n"
"  size COUNT               later steps send requests of this size (64K)\n"
"  stride COUNT             ... this far apart, leaving out what lies between (0: adjacent)\n"
"  shuffle                  ... and in a scattered order\n";

struct step {
	const char *name;
	int nr_arguments;
	bool writes;
	/* Either the whole step, or one of the requests that its range is cut into. */
	void (*whole)(const uint64_t *argument);
	int (*request)(uint64_t at, uint64_t count, uint32_t version);
};

static struct device dev;
static struct sector *buffer;
static uint64_t request_sectors = 128, stride_sectors;
static bool shuffled;

static void stamp_buffer(uint64_t at, uint64_t count, uint32_t version)
{
	for (uint64_t i = 0; i < count; i++)
		stamp(&buffer[i], at + i, version);
}

static int write_request(uint64_t at, uint64_t count, uint32_t version)
{
	stamp_buffer(at, count, version);
	return device_write(&dev, buffer, at, count);
}

static int fua_request(uint64_t at, uint64_t count, uint32_t version)
{
	stamp_buffer(at, count, version);
	return device_write_fua(&dev, buffer, at, count);
}

static int check_request(uint64_t at, uint64_t count, uint32_t version)
{
	int error;

	/* A read that leaves the buffer as it was must not pass. */
	stamp_buffer(at, count, MAX_VERSION);
	error = device_read(&dev, buffer, at, count);
	for (uint64_t i = 0; !error && i < count; i++)
		if (!has_stamp(&buffer[i], at + i, version))
			errx(1, "sector %" PRIu64 " holds version %u, not %u", at + i,
			     stamped_version(&buffer[i], at + i), version);
	return error;
}

static bool is_io_error(int error)
{
	return error == EIO || error == ENODATA || error == EILSEQ;
}

static int check_or_error_request(uint64_t at, uint64_t count, uint32_t version)
{
	int error = check_request(at, count, version);

	return is_io_error(error) ? 0 : error;
}

static int expect_io_error(int error, const char *what, uint64_t at)
{
	if (!error)
		errx(1, "the %s at sector %" PRIu64 " should have failed", what, at);
	return is_io_error(error) ? 0 : error;
}

static int unreadable_request(uint64_t at, uint64_t count, uint32_t version)
{
	return expect_io_error(device_read(&dev, buffer, at, count), "read", at);
}

static int unwritable_request(uint64_t at, uint64_t count, uint32_t version)
{
	return expect_io_error(write_request(at, count, MAX_VERSION - 1), "write", at);
}

static void succeed(int error, const char *what, uint64_t at)
{
	if (error)
		errx(1, "%s at sector %" PRIu64 ": %s", what, at, strerror(error));
}

static void send_flush(const uint64_t *argument)
{
	int error = device_flush(&dev);

	if (error)
		errx(1, "flush: %s", strerror(error));
}

static void zero(const uint64_t *argument)
{
	succeed(device_zero(&dev, argument[0], argument[1]), "zero", argument[0]);
}

static void discard(const uint64_t *argument)
{
	succeed(device_discard(&dev, argument[0], argument[1]), "discard", argument[0]);
}

static uint64_t least(uint64_t a, uint64_t b)
{
	return a < b ? a : b;
}

static void find(const uint64_t *argument)
{
	bool found = false;

	for (uint64_t at = 0, count; at < dev.sectors; at += count) {
		count = least(2048, dev.sectors - at);
		succeed(device_read(&dev, buffer, at, count), "read", at);
		for (uint64_t i = 0; i < count; i++) {
			if (has_stamp(&buffer[i], argument[0], argument[1])) {
				printf("%" PRIu64 "\n", at + i);
				found = true;
			}
		}
	}
	if (!found)
		errx(1, "version %" PRIu64 " of sector %" PRIu64 " is nowhere",
		     argument[1], argument[0]);
}

static void set_size(const uint64_t *argument)
{
	if (!argument[0] || argument[0] > MAX_REQUEST_SECTORS)
		errx(2, "a request has 1 to %d sectors", MAX_REQUEST_SECTORS);
	request_sectors = argument[0];
}

static void set_stride(const uint64_t *argument)
{
	stride_sectors = argument[0];
}

static void set_shuffled(const uint64_t *argument)
{
	shuffled = true;
}

static const struct step steps[] = {
	{ "write",		3, true,  .request = write_request },
	{ "fua",		3, true,  .request = fua_request },
	{ "unwritable",		2, true,  .request = unwritable_request },
	{ "check",		3, false, .request = check_request },
	{ "check-or-error",	3, false, .request = check_or_error_request },
	{ "unreadable",		2, false, .request = unreadable_request },
	{ "flush",		0, false, .whole = send_flush },
	{ "zero",		2, true,  .whole = zero },
	{ "discard",		2, true,  .whole = discard },
	{ "find",		2, false, .whole = find },
	{ "size",		1, false, .whole = set_size },
	{ "stride",		1, false, .whole = set_stride },
	{ "shuffle",		0, false, .whole = set_shuffled },
};

static void send_requests(const struct step *step, uint64_t start, uint64_t count, uint32_t version)
{
	/* Multiplying by a prime above the number of requests permutes them. */
	const uint64_t prime = 2654435761;
	uint64_t stride = stride_sectors ?: request_sectors;
	uint64_t requests = (count + stride - 1) / stride;

	if (!count)
		errx(2, "%s of no sectors", step->name);
	for (uint64_t i = 0; i < requests; i++) {
		uint64_t offset = (shuffled ? i * prime % requests : i) * stride;

		succeed(step->request(start + offset, least(request_sectors, count - offset),
				      version), step->name, start + offset);
	}
}

static uint64_t parse_number(const char *text)
{
	static const char units[] = "KMGT";
	char *end;
	uint64_t number = strtoull(text, &end, 10);
	const char *unit = *end ? strchr(units, *end) : NULL;

	if (end == text || (*end && (!unit || end[1])))
		errx(2, "not a number: %s", text);
	return unit ? number * 2 << 10 * (unit - units) : number;
}

/* Takes one step and its arguments off the list of words. */
static const struct step *parse_step(char ***words, uint64_t *argument)
{
	const char *name = *(*words)++;

	for (const struct step *s = steps; s < steps + sizeof(steps) / sizeof(*s); s++) {
		if (strcmp(name, s->name) != 0)
			continue;
		for (int i = 0; i < s->nr_arguments; i++) {
			if (!**words)
				errx(2, "%s takes %d numbers", name, s->nr_arguments);
			argument[i] = parse_number(*(*words)++);
		}
		return s;
	}
	errx(2, "no such step: %s\n%s", name, usage);
}

int main(int argc, char **argv)
{
	uint64_t argument[MAX_ARGUMENTS] = {};
	bool writes = false;

	if (argc < 3) {
		fputs(usage, stderr);
		return 2;
	}
	for (char **words = argv + 2; *words;)
		writes |= parse_step(&words, argument)->writes;
	dev = device_open(argv[1], writes);
	buffer = alloc_sectors(MAX_REQUEST_SECTORS);

	for (char **words = argv + 2; *words;) {
		const struct step *step = parse_step(&words, argument);

		if (step->whole)
			step->whole(argument);
		else
			send_requests(step, argument[0], argument[1], argument[2]);
	}
	return 0;
}
