// SPDX-License-Identifier: GPL-2.0
/* Detects a trace's format, and turns its events into requests to one disk. */
#include <stdio.h>

#include "format/cache.h"
#include "formats.h"

#define MAX_PREAMBLE_LINES	256	/* blkparse starts with one for each CPU */
#define MAX_VOLUMES		256
#define MAX_DISK_BYTES		(HETERO_MAX_HDD_SECTORS * SECTOR_SIZE)
#define MAX_REQUEST_BYTES	(1024 * MIB)
#define MAX_TRACE_NS		(NSEC_PER_SEC * 3600 * 24 * 365 * 100)

struct volume_name {
	char *host, *volume;
	bool wanted;
	u64 offset;
};

struct trace {
	struct parser parser;
	const struct format *format;
	char *first_line;	/* detected, and not parsed yet */
	struct trace_summary summary;
	u64 origin_ns;

	const char *only_volume;
	u64 volume_bytes;
	u64 highest_byte;	/* within any volume */
	unsigned int nr_names, last_name;
	struct volume_name names[MAX_VOLUMES];
};

static char *copy_of(const char *text)
{
	return memcpy(xcalloc(strlen(text) + 1, 1), text, strlen(text) + 1);
}

static const struct format *format_of(struct parser *parser, const char *line)
{
	static const struct format *const formats[] = {
		&format_fio, &format_msr, &format_spc, &format_blkparse,
	};
	const struct format *found = NULL;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(formats) && !found; i++) {
		char *copy = copy_of(line);

		if (formats[i]->detect(parser, copy))
			found = formats[i];
		free(copy);
	}
	return found;
}

/* Skips titles and unknown headers, but no line that starts as a request would. */
static void detect_format(struct trace *trace)
{
	struct lines *lines = &trace->parser.lines;
	char *line;

	while ((line = lines_next(lines)) && lines->number <= MAX_PREAMBLE_LINES) {
		trace->format = format_of(&trace->parser, line);
		trace->first_line = line;
		if (trace->format)
			return;
		if (is_digit(line[*line == '"']))
			bad_line(lines, "'%.60s' is not blkparse text, a fio iolog, SPC or MSR CSV",
				 line);
	}
	die("%s: %s", trace->summary.name, trace->first_line ?
	    "this is not blkparse text, a fio iolog, SPC or MSR CSV" : "the trace is empty");
}

struct trace *trace_open(const char *path, u64 volume_bytes, const char *only_volume)
{
	struct trace *trace = xcalloc(1, sizeof(*trace));

	trace->volume_bytes = volume_bytes;
	trace->only_volume = only_volume;
	lines_open(&trace->parser.lines, path);
	trace->summary.name = stream_name(trace->parser.lines.stream);
	detect_format(trace);
	trace->summary.format = trace->format->name;
	return trace;
}

void trace_close(struct trace *trace)
{
	while (trace->nr_names--) {
		free(trace->names[trace->nr_names].host);
		free(trace->names[trace->nr_names].volume);
	}
	lines_close(&trace->parser.lines);
	free(trace);
}

static u64 volume_stride(const struct trace *trace)
{
	return trace->volume_bytes ?: MAX_DISK_BYTES / MAX_VOLUMES;
}

static void add_volume(struct trace *trace, const struct event *event)
{
	struct volume_name *name;

	if (trace->nr_names == MAX_VOLUMES)
		bad_line(&trace->parser.lines, "the trace has more than %u volumes", MAX_VOLUMES);
	name = &trace->names[trace->nr_names++];
	name->host = copy_of(event->host);
	name->volume = copy_of(event->volume);
	name->wanted = !trace->only_volume || is_word(event->volume, trace->only_volume);
	name->offset = trace->summary.volumes * volume_stride(trace);
	trace->summary.volumes += name->wanted;
}

static bool is_volume(const struct volume_name *name, const struct event *event)
{
	return is_word(name->volume, event->volume) && is_word(name->host, event->host);
}

static const struct volume_name *volume_of(struct trace *trace, const struct event *event)
{
	unsigned int i = trace->last_name;

	if (trace->nr_names && is_volume(&trace->names[i], event))
		return &trace->names[i];
	for (i = 0; i < trace->nr_names && !is_volume(&trace->names[i], event); i++)
		;
	if (i == trace->nr_names)
		add_volume(trace, event);
	trace->last_name = i;
	return &trace->names[i];
}

static void place(struct trace *trace, const struct event *event, u64 volume_offset,
		  struct request *request)
{
	u64 most = event->operation == OP_DISCARD ? 1024 * MAX_REQUEST_BYTES : MAX_REQUEST_BYTES;
	const struct lines *lines = &trace->parser.lines;
	u64 start = volume_offset + event->offset;

	if (event->bytes > most)
		bad_line(lines, "the request is larger than %s", format_size(most).text);
	if (event->offset > MAX_DISK_BYTES || start + event->bytes > MAX_DISK_BYTES)
		bad_line(lines, "the request ends beyond %s", format_size(MAX_DISK_BYTES).text);
	trace->highest_byte = max(trace->highest_byte, event->offset + event->bytes);
	if ((trace->volume_bytes || trace->summary.volumes > 1) &&
	    trace->highest_byte > volume_stride(trace))
		bad_line(lines, "a volume is larger than %s; raise --hdd-size",
			 format_size(volume_stride(trace)).text);
	request->sector = start / SECTOR_SIZE;
	request->sectors = DIV_ROUND_UP(start + event->bytes, SECTOR_SIZE) - request->sector;
}

static bool to_request(struct trace *trace, const struct event *event, struct request *request)
{
	const struct volume_name *volume = volume_of(trace, event);
	s64 time_ns;

	if (!volume->wanted || (!event->bytes && event->operation != OP_FLUSH))
		return false;
	if (!trace->summary.total++)
		trace->origin_ns = event->time_ns;
	trace->summary.requests[event->operation]++;
	time_ns = event->time_ns - trace->origin_ns;
	if (time_ns > (s64)MAX_TRACE_NS)
		bad_line(&trace->parser.lines, "the time is over a century after the first request's");
	*request = (struct request){
		.time_ns = max(time_ns, 0),
		.operation = event->operation,
		.meta = event->meta,
		.flush_before = event->flush_before,
		.flush_after = event->flush_after,
	};
	if (event->operation != OP_FLUSH)
		place(trace, event, volume->offset, request);
	return true;
}

static void __noreturn die_of_emptiness(const struct trace *trace)
{
	if (trace->only_volume && trace->nr_names)
		die("%s: no request is for the volume '%s'; the first is for '%s'",
		    trace->summary.name, trace->only_volume, trace->names[0].volume);
	die("%s: the trace has no requests%s", trace->summary.name,
	    trace->format == &format_blkparse ? "; record its Q events too" : "");
}

size_t trace_read(struct trace *trace, struct request *requests, size_t count)
{
	size_t done = 0;

	while (done < count) {
		char *line = trace->first_line ?: lines_next(&trace->parser.lines);
		struct event event = { .host = "" };

		trace->first_line = NULL;
		if (!line)
			break;
		if (*line != '#' && trace->format->parse(&trace->parser, line, &event))
			done += to_request(trace, &event, &requests[done]);
	}
	if (!trace->summary.total)
		die_of_emptiness(trace);
	trace->summary.percent = stream_percent(trace->parser.lines.stream);
	return done;
}

const struct trace_summary *trace_summary(const struct trace *trace)
{
	return &trace->summary;
}
