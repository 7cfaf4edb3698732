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

#endif
