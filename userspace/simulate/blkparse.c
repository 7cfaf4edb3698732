// SPDX-License-Identifier: GPL-2.0
/*
 * blkparse's default output.  Its Q events are what a device-mapper target would see.
 *
 *	major,minor cpu sequence seconds pid action flags [sector + sectors] [command]
 */
#include <ctype.h>

#include "formats.h"

enum word { DEVICE, SECONDS = 3, ACTION = 5, FLAGS, SECTOR, PLUS, SECTORS };

static bool is_event(char **words, unsigned int count)
{
	return count > FLAGS && is_digit(*words[DEVICE]) && strchr(words[DEVICE], ',') &&
	       is_digit(*words[SECONDS]) && isalpha((u8)*words[ACTION]);
}

static bool is_remark(const char *word)
{
	static const char *const starts[] = {
		"input", "cpu", "total", "read", "write", "io", "pc", "throughput", "events",
		"skips", "trace",
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(starts); i++)
		if (!strncasecmp(word, starts[i], strlen(starts[i])))
			return true;
	return false;
}

static bool detect(struct parser *parser, char *line)
{
	char *words[MAX_FIELDS];

	return is_event(words, split_words(line, words));
}

/* [F for a flush first] R|W|D|E|N|F [F for FUA] [A] [S] [M for metadata] */
static void parse_flags(const struct parser *parser, const char *flags, struct event *event)
{
	const char *rest = flags;

	event->flush_before = toupper((u8)*rest) == 'F';
	rest += event->flush_before && rest[1] && strchr("RWDENF", toupper((u8)rest[1]));
	switch (toupper((u8)*rest++)) {
	case 'R':
		event->operation = OP_READ;
		break;
	case 'W':
		event->operation = OP_WRITE;
		break;
	case 'D':
	case 'E':
	case 'N':	/* with sectors, write-zeroes */
	case 'F':
		event->operation = OP_DISCARD;
		break;
	default:
		bad_line(&parser->lines, "the flags '%.40s' name no operation", flags);
	}
	event->flush_after = strpbrk(rest, "Ff");
	event->meta = strpbrk(rest, "Mm");
}

static bool parse(struct parser *parser, char *line, struct event *event)
{
	char *words[MAX_FIELDS];
	unsigned int count = split_words(line, words);

	if (!count || is_remark(words[0]))
		return false;
	if (!is_event(words, count))
		bad_line(&parser->lines, "not an event in blkparse's default format");
	if (!is_word(words[ACTION], "Q"))
		return false;

	event->volume = words[DEVICE];
	event->time_ns = field_seconds_in_ns(parser, words[SECONDS]);
	parse_flags(parser, words[FLAGS], event);
	if (count > SECTORS && is_word(words[PLUS], "+")) {
		event->offset = field_sectors_in_bytes(parser, "sector", words[SECTOR]);
		event->bytes = field_sectors_in_bytes(parser, "size", words[SECTORS]);
	} else if (!(count > SECTOR && strchr("[(", *words[SECTOR])) &&
		   !(count > PLUS && strchr("[(", *words[PLUS]))) {
		bad_line(&parser->lines, "expected 'sector + sectors' or a command after the flags");
	}
	if (!event->bytes && event->flush_before)
		event->operation = OP_FLUSH;
	return true;
}

const struct format format_blkparse = { "blkparse", detect, parse };
