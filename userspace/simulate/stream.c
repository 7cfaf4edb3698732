// SPDX-License-Identifier: GPL-2.0
/* Reads a file or a pipe through zlib or liblzma, as its first bytes ask. */
#include <lzma.h>
#include <stdio.h>
#include <sys/stat.h>
#include <zlib.h>

#include "stream.h"

#define GZIP_WINDOW	(MAX_WBITS + 16)

struct stream {
	const char *name;
	FILE *file;
	u64 file_bytes, bytes_read;
	size_t (*unpack)(struct stream *stream, u8 *to, size_t size);
	bool ended;
	z_stream gzip;
	lzma_stream xz;
	u8 *next;
	size_t left;
	u8 packed[1 << 16];
};

/* Whether there is input at @next. */
static bool has_input(struct stream *stream)
{
	if (stream->left)
		return true;
	stream->next = stream->packed;
	stream->left = fread(stream->packed, 1, sizeof(stream->packed), stream->file);
	stream->bytes_read += stream->left;
	if (ferror(stream->file))
		die("%s: %m", stream->name);
	return stream->left;
}

static size_t unpack_plain(struct stream *stream, u8 *to, size_t size)
{
	stream->ended = !has_input(stream);
	size = min(size, stream->left);
	memcpy(to, stream->next, size);
	stream->next += size;
	stream->left -= size;
	return size;
}

static size_t unpack_gzip(struct stream *stream, u8 *to, size_t size)
{
	z_stream *gzip = &stream->gzip;
	int r;

	has_input(stream);
	gzip->next_in = stream->next;
	gzip->avail_in = stream->left;
	gzip->next_out = to;
	gzip->avail_out = size;
	r = inflate(gzip, Z_NO_FLUSH);
	stream->next = gzip->next_in;
	stream->left = gzip->avail_in;
	size -= gzip->avail_out;

	if (r == Z_STREAM_END) {	/* another member may follow */
		stream->ended = !has_input(stream);
		r = inflateReset(gzip);
	}
	if (r != Z_OK)
		die("%s: the gzip data is %s", stream->name, r == Z_BUF_ERROR ? "cut short" : "damaged");
	return size;
}

static size_t unpack_xz(struct stream *stream, u8 *to, size_t size)
{
	lzma_action action = has_input(stream) ? LZMA_RUN : LZMA_FINISH;
	lzma_stream *xz = &stream->xz;
	lzma_ret r;

	xz->next_in = stream->next;
	xz->avail_in = stream->left;
	xz->next_out = to;
	xz->avail_out = size;
	r = lzma_code(xz, action);
	stream->next += stream->left - xz->avail_in;
	stream->left = xz->avail_in;

	stream->ended = r == LZMA_STREAM_END;
	if (r == LZMA_MEM_ERROR)
		die("out of memory");
	if (r != LZMA_OK && !stream->ended)
		die("%s: the xz data is %s", stream->name, r == LZMA_BUF_ERROR ? "cut short" : "damaged");
	return size - xz->avail_out;
}

static bool starts_with(const struct stream *stream, const char *magic)
{
	return stream->left >= strlen(magic) && !memcmp(stream->next, magic, strlen(magic));
}

static void choose_unpacker(struct stream *stream)
{
	has_input(stream);
	stream->unpack = unpack_plain;
	if (starts_with(stream, "\x1f\x8b")) {
		stream->unpack = unpack_gzip;
		if (inflateInit2(&stream->gzip, GZIP_WINDOW) != Z_OK)
			die("out of memory");
	} else if (starts_with(stream, "\3757zXZ")) {
		stream->unpack = unpack_xz;
		if (lzma_stream_decoder(&stream->xz, UINT64_MAX, LZMA_CONCATENATED) != LZMA_OK)
			die("out of memory");
	}
}

struct stream *stream_open(const char *path)
{
	struct stream *stream = xcalloc(1, sizeof(*stream));
	bool piped = !strcmp(path, "-");
	struct stat status;

	stream->name = piped ? "standard input" : path;
	stream->file = piped ? stdin : fopen(path, "re");
	if (!stream->file || fstat(fileno(stream->file), &status))
		die("%s: %m", stream->name);
	if (S_ISREG(status.st_mode))
		stream->file_bytes = status.st_size;
	choose_unpacker(stream);
	return stream;
}

void stream_close(struct stream *stream)
{
	if (stream->unpack == unpack_gzip)
		inflateEnd(&stream->gzip);
	lzma_end(&stream->xz);
	fclose(stream->file);
	free(stream);
}

size_t stream_read(struct stream *stream, void *to, size_t size)
{
	size_t done = 0;

	while (done < size && !stream->ended)
		done += stream->unpack(stream, (u8 *)to + done, size - done);
	return done;
}

const char *stream_name(const struct stream *stream)
{
	return stream->name;
}

int stream_percent(const struct stream *stream)
{
	if (!stream->file_bytes)
		return -1;
	return min((stream->bytes_read - stream->left) * 100 / stream->file_bytes, 100ULL);
}
