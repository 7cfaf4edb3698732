// SPDX-License-Identifier: GPL-2.0
/* Decodes a volume's file, and finds the first mistake in it. */
#include <ctype.h>
#include <uuid.h>

#include "record.h"

#define KEY_CHARACTERS	"abcdefghijklmnopqrstuvwxyz0123456789_"

static const struct own_key {
	const char *key;
	const char *types, *required_by;
	const char *choices;
} own_keys[] = {
	{ "type", "cache attached array", "cache attached array", "cache attached array" },
	{ "uuid", "cache attached array", "cache attached array" },
	{ "boot", "cache attached array", "", "yes no" },
	{ "state", "cache attached", "cache attached", "active clean retired" },
	{ "hdd", "cache attached", "cache attached" },
	{ "ssd", "cache attached", "" },
	{ "clean_ssd", "cache attached", "" },
	{ "scm", "array", "" },
	{ "ssds", "array", "array" },
	{ "sectors", "array", "array" },
};

static const struct own_key *find_own(const char *key)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(own_keys); i++)
		if (!strcmp(own_keys[i].key, key))
			return &own_keys[i];
	return NULL;
}

bool is_option(const char *key)
{
	return key && !find_own(key);
}

static bool is_among(const char *word, const char *list)
{
	struct words words = words_split(list);
	bool found = false;
	unsigned int i;

	for (i = 0; i < words.count; i++)
		found |= !strcasecmp(words.word[i], word);
	words_free(&words);
	return found;
}

/* By hand, since an initramfs has none of iconv's modules.  Only comments go beyond ASCII. */
static char *from_utf16(const u8 *bytes, size_t size, bool big_endian)
{
	char *text = xcalloc(size / 2 + 1, 3), *at = text;
	size_t i;

	for (i = 0; i + 1 < size; i += 2) {
		unsigned int unit = bytes[i + !big_endian] << 8 | bytes[i + big_endian];

		if (!unit || (unit >= 0xd800 && unit < 0xe000))
			unit = 0xfffd;
		if (unit >= 0x800) {
			*at++ = 0xe0 | unit >> 12;
			*at++ = 0x80 | (unit >> 6 & 0x3f);
		} else if (unit >= 0x80) {
			*at++ = 0xc0 | unit >> 6;
		}
		*at++ = unit < 0x80 ? unit : 0x80 | (unit & 0x3f);
	}
	return text;
}

/* NULL if it is not text. */
static char *decode(const char *bytes, size_t size)
{
	if (size >= 2 && (!memcmp(bytes, "\xff\xfe", 2) || (bytes[0] && !bytes[1])))
		return from_utf16((const u8 *)bytes, size, false);
	if (size >= 2 && (!memcmp(bytes, "\xfe\xff", 2) || (!bytes[0] && bytes[1])))
		return from_utf16((const u8 *)bytes, size, true);
	return memchr(bytes, 0, size) ? NULL : text_of("%.*s", (int)size, bytes);
}

/* Byte-order marks, no-break and zero-width spaces, and DOS's end of file. */
static void blank_invisibles(char *text)
{
	static const char *const marks[] = { "\xef\xbb\xbf", "\xc2\xa0", "\xe2\x80\x8b", "\x1a" };
	unsigned int i;
	char *at;

	for (i = 0; i < ARRAY_SIZE(marks); i++)
		while ((at = strstr(text, marks[i])))
			memset(at, ' ', strlen(marks[i]));
}

static char *trim(char *text)
{
	size_t length;

	text += strspn(text, " \t");
	for (length = strlen(text); length && isblank((u8)text[length - 1]); length--)
		text[length - 1] = 0;
	if (length >= 2 && strchr("\"'", *text) && text[length - 1] == *text) {
		text[length - 1] = 0;
		text++;
	}
	return text;
}

static const char *find_comment(const char *text)
{
	const char *at;

	for (at = text; *at; at++)
		if (strchr("#;", *at) && (at == text || isblank((u8)at[-1])))
			break;
	return at;
}

static char *check_paths(const struct line *line)
{
	struct words paths = words_split(line->value);
	char *problem = NULL;
	unsigned int i;

	for (i = 0; !problem && i < paths.count; i++)
		if (*paths.word[i] != '/' && strcmp(paths.word[i], "-") != 0)
			problem = text_of("%s takes a full path, such as /dev/disk/by-id/..., not '%s'",
					  line->key, paths.word[i]);
	words_free(&paths);
	return problem;
}

static char *check_value(const struct line *line)
{
	const struct own_key *own = find_own(line->key);
	uuid_t uuid;

	if (strcmp(line->key, "ssds") != 0 && strpbrk(line->value, " \t"))
		return text_of("%s takes one word, not '%s'", line->key, line->value);
	if (!own)
		return NULL;
	if (own->choices)
		return is_among(line->value, own->choices) ? NULL :
		       text_of("%s is '%s', but must be one of: %s", line->key, line->value,
			       own->choices);
	if (!strcmp(line->key, "uuid"))
		return uuid_parse(line->value, uuid) ?
		       text_of("'%s' is not a UUID; 'hetero dump SSD' shows it", line->value) : NULL;
	if (!strcmp(line->key, "sectors"))
		return is_number(line->value) ? NULL :
		       text_of("sectors takes a whole number, not '%s'", line->value);
	return check_paths(line);
}

/* Splits @text, which it may change, into @line.  Returns what is wrong. */
static char *parse_line(const struct record *record, struct line *line, char *text)
{
	char *key, *at;

	line->comment = find_comment(line->text);
	text[line->comment - line->text] = 0;
	if (!*trim(text))
		return NULL;
	key = trim(strsep(&text, "="));
	for (at = key; *at; at++)
		*at = tolower((u8)*at);
	if (!text || !*key || key[strspn(key, KEY_CHARACTERS)])
		return text_of("expected KEY = VALUE, or a comment that starts with #");
	if (record_get(record, key))
		return text_of("%s is given twice; keep one", key);
	line->key = text_of("%s", key);
	line->value = text_of("%s", trim(text));
	return *line->value ? check_value(line) : text_of("%s has no value", key);
}

static char *check_keys(const struct record *record)
{
	const char *type = record_get(record, "type") ?: "cache";
	const struct own_key *own;
	unsigned int i;

	for (own = own_keys; own < own_keys + ARRAY_SIZE(own_keys); own++)
		if (is_among(type, own->required_by) && !record_get(record, own->key))
			return text_of("%s: there is no line '%s = ...'; see hetero.conf(5)",
				       record->path, own->key);
	for (i = 0; i < record->count; i++) {
		own = record->line[i].key ? find_own(record->line[i].key) : NULL;
		if (own && !is_among(type, own->types))
			return text_of("%s:%u: %s does not go with type = %s", record->path, i + 1,
				       own->key, type);
	}
	return NULL;
}

static void add_line(struct record *record, char *text)
{
	struct line line = { .text = text_of("%s", text + strspn(text, " ")) };
	char *problem = parse_line(record, &line, text + strspn(text, " "));

	record->line = xreallocarray(record->line, record->count + 1, sizeof(line));
	record->line[record->count++] = line;
	if (problem)
		record->problem = text_of("%s:%u: %s", record->path, record->count, problem);
	free(problem);
}

void record_parse(struct record *record, char *bytes, size_t size)
{
	char *text = decode(bytes, size), *at, *next;

	if (!text) {
		record->problem = text_of("%s is not a text file; see hetero.conf(5)", record->path);
		return;
	}
	blank_invisibles(text);
	for (at = text; *at && !record->problem; at = next) {
		char *end = at + strcspn(at, "\r\n");

		next = end + (strncmp(end, "\r\n", 2) ? !!*end : 2);
		*end = 0;
		add_line(record, at);
	}
	free(text);
	if (!record->problem)
		record->problem = check_keys(record);
}
