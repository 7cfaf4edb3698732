// SPDX-License-Identifier: GPL-2.0
/* Cuts a stream into lines.  Traces are ASCII but for names, so wide text is simply narrowed. */
#include <stdarg.h>
#include <stdio.h>

#include "lines.h"

void bad_line(const struct lines *lines, const char *format, ...)
{
	char message[256], *at;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	for (at = message; *at; at++)
		if (*at < ' ' || *at > '~')
			*at = '?';
	die("%s: line %llu: %s", stream_name(lines->stream), lines->number, message);
}

static void refuse_binary(const struct lines *lines, size_t size)
{
	static const struct {
		unsigned int offset;
		const char *magic, *advice;
	} kinds[] = {
		{ 0, "\x07tae", "binary blktrace data; pipe it through blkparse" },
		{ 0, "eat\x07", "binary blktrace data; pipe it through blkparse" },
		{ 0, "\x28\xb5\x2f\xfd", "zstd data; pipe it through zstdcat" },
		{ 4, "1AY&SY", "bzip2 data; pipe it through bzcat" },
		{ 0, "PK\3\4", "a zip archive; pipe the trace through unzip -p" },
		{ 257, "ustar", "a tar archive; pipe the trace through tar -xO" },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(kinds); i++)
		if (size >= kinds[i].offset + strlen(kinds[i].magic) &&
		    !memcmp(lines->text + kinds[i].offset, kinds[i].magic, strlen(kinds[i].magic)))
			die("%s: this is %s", stream_name(lines->stream), kinds[i].advice);
}

/* From a byte-order mark, or from the zeroes beside the first character. */
static void detect_encoding(struct lines *lines, size_t size)
{
	const u8 *first = (const u8 *)lines->text;

	lines->unit = 1;
	if (size < 4)
		return;
	lines->big_endian = !first[0] || (first[0] == 0xfe && first[1] == 0xff);
	if (lines->big_endian)
		lines->unit = first[0] || first[1] ? 2 : 4;
	else if (!first[1] || (first[0] == 0xff && first[1] == 0xfe))
		lines->unit = first[2] || first[3] ? 2 : 4;
}

/* Returns the new size.  Other characters than ASCII become some byte above it. */
static size_t narrow(const struct lines *lines, char *text, size_t size)
{
	const u8 *from = (const u8 *)text;
	unsigned int unit = lines->unit, byte;
	size_t i;

	if (unit == 1)
		return size;
	for (i = 0; i < size / unit; i++, from += unit) {
		u32 code = 0;

		for (byte = 0; byte < unit; byte++)
			code = code << 8 | from[lines->big_endian ? byte : unit - 1 - byte];
		if (code == 0xfeff)
			code = ' ';
		text[i] = code < 0x80 ? code : code | 0x80;
	}
	return size / unit;
}

void lines_open(struct lines *lines, const char *path)
{
	size_t size;

	lines->stream = stream_open(path);
	size = stream_read(lines->stream, lines->text, LINES_BUFFER);
	refuse_binary(lines, size);
	detect_encoding(lines, size);
	lines->next = lines->text;
	lines->end = lines->text + narrow(lines, lines->text, size);
	*lines->end = '\0';
}

void lines_close(struct lines *lines)
{
	stream_close(lines->stream);
}

/* Keeps the unfinished line; false at the end of the stream. */
static bool refill(struct lines *lines)
{
	size_t kept = lines->end - lines->next, size;

	if (kept > LINES_BUFFER)
		bad_line(lines, "too long for a trace");
	lines->next = memmove(lines->text, lines->next, kept);
	size = stream_read(lines->stream, lines->text + kept, LINES_BUFFER);
	lines->end = lines->text + kept + narrow(lines, lines->text + kept, size);
	*lines->end = '\0';
	return size;
}

static char *cut_line(struct lines *lines)
{
	char *line;
	size_t length;

	if (lines->next == lines->end && !refill(lines))
		return NULL;
	if (lines->after_cr && *lines->next == '\n')
		lines->next++;
	lines->number++;
	do
		length = strcspn(lines->next, "\r\n");
	while (lines->next + length == lines->end && refill(lines));

	line = lines->next;
	if (!line[length] && line + length < lines->end)
		bad_line(lines, "binary data, where a trace should be text");
	lines->after_cr = line[length] == '\r';
	lines->next = min(line + length + 1, lines->end);
	line[length] = '\0';
	return line;
}

char *lines_next(struct lines *lines)
{
	char *line;

	while ((line = cut_line(lines))) {
		/* Files that were joined have a byte-order mark in the middle. */
		if (!strncmp(line, "\xef\xbb\xbf", 3))
			line += 3;
		while (*line == ' ')
			line++;
		if (*line && *line != '\x1a')	/* DOS's end of file */
			break;
	}
	return line;
}
