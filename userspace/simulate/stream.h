/* SPDX-License-Identifier: GPL-2.0 */
/* The bytes of a file or a pipe, unpacked if they are gzip or xz.  Errors are fatal. */
#ifndef HETERO_SIMULATE_STREAM_H
#define HETERO_SIMULATE_STREAM_H

#include "util.h"

struct stream;

/* "-" is standard input. */
struct stream *stream_open(const char *path);
void stream_close(struct stream *stream);

/* Returns less than @size only at the end. */
size_t stream_read(struct stream *stream, void *to, size_t size);

const char *stream_name(const struct stream *stream);

/* How much of the file has been read, or -1 if its size is not known. */
int stream_percent(const struct stream *stream);

#endif
