// SPDX-License-Identifier: GPL-2.0
/*
 * The two CSV formats.  A header row, if there is one, gives the order of the columns.
 *
 *	MSR Cambridge:	100 ns ticks,host,disk,Read|Write,byte offset,bytes,latency
 *	SPC:		ASU,sector,bytes,R|W,seconds
 */
#include <ctype.h>

#include "formats.h"

struct layout {
	int field_of[COLUMNS];
	const char *address_names;
};

static const struct layout msr = { { 0, 3, 4, 5, 2, 1 }, " offset byteoffset " };
static const struct layout spc = { { 4, 3, 1, 2, 0, -1 }, " lba sector " };

/* Whether @field, without its spaces and punctuation, is one of the words in @names. */
static bool is_named(const char *field, const char *names)
{
	char word[32] = " ";
	size_t length = 1;

	for (; *field && length < sizeof(word) - 2; field++)
		if (isalpha((u8)*field))
			word[length++] = tolower((u8)*field);
	word[length] = ' ';
	return strstr(names, word);
}

static bool read_header(struct parser *parser, const struct layout *layout, char **fields,
			unsigned int count)
{
	const char *const names[COLUMNS] = {
		[COLUMN_TIME] = " timestamp time ",
		[COLUMN_OPERATION] = " type iotype opcode op operation ",
		[COLUMN_ADDRESS] = layout->address_names,
		[COLUMN_SIZE] = " size bytes length ",
		[COLUMN_VOLUME] = " disknumber disk asu ",
		[COLUMN_HOST] = " hostname host ",
	};
	unsigned int column;
	int field;

	for (column = 0; column < COLUMNS; column++) {
		for (field = count - 1; field >= 0 && !is_named(fields[field], names[column]); field--)
			;
		if (field < 0 && column <= COLUMN_VOLUME)
			return false;
		parser->field_of[column] = field;
	}
	return true;
}

static int operation_of(const char *field)
{
	if (is_word(field, field[0] && field[1] ? "read" : "r"))
		return OP_READ;
	return is_word(field, field[0] && field[1] ? "write" : "w") ? OP_WRITE : -1;
}

/* It asks little, so that a damaged first row is reported and not taken for a title. */
static bool is_row(const struct layout *layout, char **fields, unsigned int count)
{
	bool is_msr;

	if (count < 5 || !is_digit(*fields[2]))
		return false;
	is_msr = count > 5 && is_digit(*fields[5]) && !strpbrk(fields[4], ".,") &&
		 (strlen(fields[3]) > 1 || !is_digit(*fields[1]));
	return is_msr == (layout == &msr);
}

static bool detect(struct parser *parser, const struct layout *layout, char *line)
{
	char *fields[MAX_FIELDS], *separator = strpbrk(line, ",;\t|");
	unsigned int count, column;

	if (!separator)
		return false;
	parser->separator = *separator;
	count = split_row(line, parser->separator, fields);
	if (is_row(layout, fields, count))
		memcpy(parser->field_of, layout->field_of, sizeof(parser->field_of));
	else if (!read_header(parser, layout, fields, count))
		return false;
	for (column = 0; column < COLUMNS; column++)
		parser->nr_fields = max_t(int, parser->nr_fields, parser->field_of[column] + 1);
	return true;
}

/* A row without any digit is a header or is empty. */
static bool parse_row(struct parser *parser, char *line, const char **columns, struct event *event)
{
	char *fields[MAX_FIELDS];
	unsigned int count, column;
	int operation;

	if (!is_digit(*line) && !strpbrk(line, "0123456789") &&
	    (strchr(line, parser->separator) || !line[strspn(line, " \t")]))
		return false;
	count = split_row(line, parser->separator, fields);
	if (count < parser->nr_fields)
		bad_line(&parser->lines, "expected %u fields, but found %u", parser->nr_fields, count);
	for (column = 0; column < COLUMNS; column++)
		columns[column] = parser->field_of[column] < 0 ? "" : fields[parser->field_of[column]];

	operation = operation_of(columns[COLUMN_OPERATION]);
	if (operation < 0)
		bad_line(&parser->lines, "the operation '%.40s' is neither a read nor a write",
			 columns[COLUMN_OPERATION]);
	event->operation = operation;
	event->host = columns[COLUMN_HOST];
	event->volume = columns[COLUMN_VOLUME];
	event->bytes = field_number(parser, "size", columns[COLUMN_SIZE]);
	return true;
}

static bool detect_msr(struct parser *parser, char *line)
{
	return detect(parser, &msr, line);
}

static bool parse_msr(struct parser *parser, char *line, struct event *event)
{
	const char *columns[COLUMNS];

	if (!parse_row(parser, line, columns, event))
		return false;
	event->time_ns = field_number(parser, "time", columns[COLUMN_TIME]) * 100;
	event->offset = field_number(parser, "offset", columns[COLUMN_ADDRESS]);
	return true;
}

static bool detect_spc(struct parser *parser, char *line)
{
	return detect(parser, &spc, line);
}

static bool parse_spc(struct parser *parser, char *line, struct event *event)
{
	const char *columns[COLUMNS];

	if (!parse_row(parser, line, columns, event))
		return false;
	event->time_ns = field_seconds_in_ns(parser, columns[COLUMN_TIME]);
	event->offset = field_sectors_in_bytes(parser, "sector", columns[COLUMN_ADDRESS]);
	return true;
}

const struct format format_msr = { "MSR CSV", detect_msr, parse_msr };
const struct format format_spc = { "SPC", detect_spc, parse_spc };
