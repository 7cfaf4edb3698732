// SPDX-License-Identifier: GPL-2.0
/* Fatal errors, memory, and numbers as people write them. */
#include <ctype.h>
#include <err.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <strings.h>

#include "util.h"

static const char prefixes[] = "KMGTP";

void die(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	verrx(EXIT_FAILURE, format, arguments);
}

void die_usage(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	verrx(EXIT_USAGE, format, arguments);
}

void *xcalloc(size_t count, size_t size)
{
	void *memory = calloc(count ?: 1, size);

	if (!memory)
		die("out of memory");
	return memory;
}

void *xreallocarray(void *memory, size_t count, size_t size)
{
	memory = reallocarray(memory, count ?: 1, size);
	if (!memory)
		die("out of memory");
	return memory;
}

u64 parse_number(const char *option, const char *text, u64 least, u64 most)
{
	char *end;
	u64 number;

	errno = 0;
	number = strtoull(text, &end, 10);
	if (!isdigit((u8)*text) || *end || errno || number < least || number > most)
		die_usage("%s takes a whole number from %llu to %llu, not '%s'", option, least, most,
			  text);
	return number;
}

/* The bytes in a unit such as "M", "MB" or "MiB"; 0 if it is none. */
static u64 unit_bytes(const char *unit)
{
	const char *prefix = *unit ? strchr(prefixes, toupper((u8)*unit)) : NULL;

	if (!prefix)
		return !*unit || !strcasecmp(unit, "B");
	if (unit[1] && strcasecmp(unit + 1, "B") != 0 && strcasecmp(unit + 1, "iB") != 0)
		return 0;
	return 1024ULL << 10 * (prefix - prefixes);
}

u64 parse_size(const char *option, const char *text, u64 least, u64 most)
{
	char *end;
	double bytes = strtod(text, &end);
	u64 unit = unit_bytes(end + strspn(end, " "));

	if (!isdigit((u8)*text) || !unit)
		die_usage("%s takes a size such as 512M or 1.5G, not '%s'", option, text);
	bytes *= unit;
	if (bytes < least || bytes > most)
		die_usage("%s takes a size from %s to %s, not '%s'", option, format_size(least).text,
			  format_size(most).text, text);
	return bytes;
}

struct size_text format_size(u64 bytes)
{
	const char *prefix = prefixes;
	double amount = bytes / 1024.0;
	struct size_text size;

	for (; amount >= 1024 && prefix[1]; prefix++)
		amount /= 1024;
	if (bytes < 1024)
		snprintf(size.text, sizeof(size.text), "%llu B", bytes);
	else
		snprintf(size.text, sizeof(size.text), "%.*f %ciB",
			 amount < 100 && amount != floor(amount), amount, *prefix);
	return size;
}

/* The length of the character that @text starts with; 0 if JSON or XML could not hold it. */
static unsigned int character_bytes(const u8 *text)
{
	static const u32 least[] = { 0, 0, 0x80, 0x800, 0x10000 };
	unsigned int bytes = 8 - fls((u8)~*text), i;
	u32 code = *text & 0x7f >> bytes;

	if (bytes < 2 || bytes > 4)
		return !bytes;
	for (i = 1; i < bytes; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text[i] & 0x3f);
	}
	if (code < least[bytes] || code > 0x10ffff || code >> 11 == 0xd800 >> 11 ||
	    (code | 1) == 0xffff)
		return 0;
	return bytes;
}

char *valid_utf8(const char *text)
{
	static const char replacement[] = "\xef\xbf\xbd";
	char *valid = xcalloc(strlen(text) + 1, strlen(replacement)), *to = valid;

	while (*text) {
		unsigned int bytes = character_bytes((const u8 *)text);

		to = bytes ? mempcpy(to, text, bytes) : stpcpy(to, replacement);
		text += bytes ?: 1;
	}
	return valid;
}
