// SPDX-License-Identifier: GPL-2.0
/* Splits a trace's lines into fields and reads their numbers, faster than the C library would. */
#include <math.h>

#include "formats.h"

static bool is_blank(char c)
{
	return c == ' ' || c == '\t';
}

unsigned int split_words(char *line, char **words)
{
	unsigned int count;

	for (count = 0; count < MAX_FIELDS; count++) {
		while (is_blank(*line))
			line++;
		if (!*line)
			break;
		words[count] = line;
		while (*line && !is_blank(*line))
			line++;
		if (*line)
			*line++ = '\0';
	}
	return count;
}

static bool is_padding(char c)
{
	return is_blank(c) || c == '"';
}

static char *trim(char *start, char *end)
{
	while (start < end && is_padding(*start))
		start++;
	while (start < end && is_padding(end[-1]))
		end--;
	*end = '\0';
	return start;
}

unsigned int split_row(char *line, char separator, char **fields)
{
	unsigned int count = 0;
	bool more = true;

	for (; more && count < MAX_FIELDS; line++) {
		char *start = line;
		bool quoted = false;

		for (; *line && (*line != separator || quoted); line++)
			quoted ^= *line == '"';
		more = *line;
		fields[count++] = trim(start, line);
	}
	return count;
}

/* Moves *@text past at most 19 digits, which cannot overflow. */
static u64 take_digits(const char **text)
{
	const char *at = *text;
	u64 number = 0;

	for (; is_digit(*at) && at - *text < 19; at++)
		number = number * 10 + (*at - '0');
	*text = at;
	return number;
}

u64 field_number(const struct parser *parser, const char *what, const char *field)
{
	const char *rest = field;
	u64 number = take_digits(&rest);

	if (rest == field || *rest)
		bad_line(&parser->lines, "the %s '%.40s' is %s", what, field,
			 is_digit(*rest) ? "too large" : "not a whole number");
	return number;
}

u64 field_sectors_in_bytes(const struct parser *parser, const char *what, const char *field)
{
	u64 sectors = field_number(parser, what, field);

	if (sectors > U64_MAX / SECTOR_SIZE)
		bad_line(&parser->lines, "the %s '%s' is too large", what, field);
	return sectors * SECTOR_SIZE;
}

static u64 scientific_seconds_in_ns(const struct parser *parser, const char *field)
{
	char *rest;
	double seconds = strtod(field, &rest);

	if (!is_digit(*field) || *rest || seconds > S64_MAX / NSEC_PER_SEC)
		bad_line(&parser->lines, "the time '%.40s' is not a number of seconds", field);
	return llround(seconds * NSEC_PER_SEC);
}

u64 field_seconds_in_ns(const struct parser *parser, const char *field)
{
	const char *rest = field;
	u64 ns = take_digits(&rest) * NSEC_PER_SEC, unit = NSEC_PER_SEC;
	bool has_digits = rest > field;

	if (*rest == '.' || *rest == ',') {
		for (rest++; is_digit(*rest); rest++) {
			unit /= 10;
			ns += unit * (*rest - '0');
			has_digits = true;
		}
	}
	return has_digits && !*rest ? ns : scientific_seconds_in_ns(parser, field);
}
