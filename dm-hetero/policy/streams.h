/* SPDX-License-Identifier: GPL-2.0 */
/* Notices sequential streams among interleaved requests. */
#ifndef HETERO_POLICY_STREAMS_H
#define HETERO_POLICY_STREAMS_H

#include "../portable.h"

#define HETERO_STREAMS 16

struct hetero_streams {
	u32 clock;
	struct hetero_stream {
		u64 next_sector;
		u32 sectors;
		u32 seen;
	} stream[2][HETERO_STREAMS];	/* reads and writes */
};

/* The stream that a request at @start continues, or else the stalest, begun anew there. */
static inline struct hetero_stream *hetero_streams_find(struct hetero_streams *streams, bool write,
							u64 start)
{
	struct hetero_stream *first = streams->stream[write], *stream, *found = first;
	u32 now = ++streams->clock;

	for (stream = first; stream < first + HETERO_STREAMS; stream++) {
		if (stream->next_sector == start) {
			stream->seen = now;
			return stream;
		}
		if (now - stream->seen > now - found->seen)
			found = stream;
	}
	*found = (struct hetero_stream){ .next_sector = start, .seen = now };
	return found;
}

static inline void hetero_stream_extend(struct hetero_stream *stream, u64 end)
{
	stream->sectors = min_t(u64, stream->sectors + (end - stream->next_sector), U32_MAX);
	stream->next_sector = end;
}

#endif
