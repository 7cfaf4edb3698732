/* SPDX-License-Identifier: GPL-2.0 */
/* A block trace, read as a stream of requests. */
#ifndef HETERO_SIMULATE_TRACE_H
#define HETERO_SIMULATE_TRACE_H

#include "util.h"

#define NSEC_PER_USEC	1000ULL
#define NSEC_PER_MSEC	1000000ULL
#define NSEC_PER_SEC	1000000000ULL

enum operation { OP_READ, OP_WRITE, OP_DISCARD, OP_FLUSH };

struct request {
	u64 time_ns;		/* since the first request */
	u64 sector;
	u32 sectors;
	u8 operation;
	bool meta;
	bool flush_before, flush_after;
};

struct trace;

/*
 * "-" is standard input.  The trace's volumes lie side by side, @volume_bytes
 * apart if that is not 0; @only_volume, unless it is NULL, leaves out the others.
 * Whatever is wrong with a trace is fatal.
 */
struct trace *trace_open(const char *path, u64 volume_bytes, const char *only_volume);
void trace_close(struct trace *trace);

/* Returns less than @count only at the end. */
size_t trace_read(struct trace *trace, struct request *requests, size_t count);

struct trace_summary {
	const char *name, *format;
	u64 requests[OP_FLUSH + 1];	/* read so far, by operation */
	u64 total;
	unsigned int volumes;
	int percent;			/* -1 if the length is not known */
};

const struct trace_summary *trace_summary(const struct trace *trace);

/* Prints the rest of the trace, without its times, for fio to replay on @device. */
void print_iolog(struct trace *trace, const char *device);

#endif
