// SPDX-License-Identifier: GPL-2.0
/*
 * Reads and writes fio's iologs.  After the version line:
 *
 *	[microseconds, in version 3] file action [offset bytes]
 */
#include <stdio.h>

#include "formats.h"

static bool is_version_line(char **words, unsigned int count)
{
	return count == 4 && is_word(words[0], "fio") && is_word(words[1], "version") &&
	       is_word(words[3], "iolog");
}

static bool detect(struct parser *parser, char *line)
{
	char *words[MAX_FIELDS];

	return is_version_line(words, split_words(line, words));
}

static enum operation operation_of(const struct parser *parser, const char *action)
{
	if (is_word(action, "read"))
		return OP_READ;
	if (is_word(action, "write"))
		return OP_WRITE;
	if (is_word(action, "trim"))
		return OP_DISCARD;
	if (is_word(action, "sync") || is_word(action, "datasync") ||
	    is_word(action, "sync_file_range"))
		return OP_FLUSH;
	bad_line(&parser->lines, "'%.40s' is not an action of fio", action);
}

static bool parse_action(struct parser *parser, char **words, unsigned int count,
			 struct event *event)
{
	if (count == 2 && (is_word(words[1], "add") || is_word(words[1], "open") ||
			   is_word(words[1], "close")))
		return false;
	if (count != 4)
		bad_line(&parser->lines, "expected a file, an action, an offset and a size");
	event->volume = words[0];
	event->offset = field_number(parser, "offset", words[2]);
	event->bytes = field_number(parser, "size", words[3]);
	if (is_word(words[1], "wait")) {
		parser->waited_ns += event->offset * NSEC_PER_USEC;
		return false;
	}
	event->operation = operation_of(parser, words[1]);
	return true;
}

static bool parse(struct parser *parser, char *line, struct event *event)
{
	char *words[MAX_FIELDS];
	unsigned int count = split_words(line, words);

	if (!count)
		return false;
	if (is_version_line(words, count)) {
		parser->timed = is_word(words[2], "3");
		if (!parser->timed && !is_word(words[2], "2"))
			bad_line(&parser->lines, "only iologs of version 2 and 3 are known");
		return false;
	}
	event->time_ns = parser->timed ? field_number(parser, "time", words[0]) * NSEC_PER_USEC :
					 parser->waited_ns;
	return parse_action(parser, words + parser->timed, count - parser->timed, event);
}

const struct format format_fio = { "fio iolog", detect, parse };

static void print_request(const struct request *request, const char *device)
{
	static const char *const actions[] = {
		[OP_READ] = "read", [OP_WRITE] = "write", [OP_DISCARD] = "trim",
	};

	if (request->flush_before || request->operation == OP_FLUSH)
		printf("%s sync 0 0\n", device);
	if (request->operation == OP_FLUSH)
		return;
	printf("%s %s %llu %llu\n", device, actions[request->operation],
	       request->sector * SECTOR_SIZE, (u64)request->sectors * SECTOR_SIZE);
	if (request->flush_after)
		printf("%s sync 0 0\n", device);
}

void print_iolog(struct trace *trace, const char *device)
{
	struct request request;

	printf("fio version 2 iolog\n%s add\n%s open\n", device, device);
	while (trace_read(trace, &request, 1))
		print_request(&request, device);
	printf("%s close\n", device);
}
