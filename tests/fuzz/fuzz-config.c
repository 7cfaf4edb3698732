// SPDX-License-Identifier: GPL-2.0
/* A volume's file in /etc/hetero.  What is accepted must mean the same once it is written back. */
#include "harness.h"
#include "system/record.h"

#define UUID	"uuid = 2515a3ad-c37a-4804-b4bc-be4bd42cb7b6\n"

static struct record *parse(char *bytes, size_t size)
{
	struct record *record = record_new("fuzzed");

	record_parse(record, bytes, size);
	return record;
}

static struct record *written_back(const struct record *record)
{
	char *text = text_of("# A comment\n");
	unsigned int i;

	for (i = 0; i < record->count; i++) {
		char *longer = text_of("%s%s\n", text, record->line[i].text);

		free(text);
		text = longer;
	}
	return parse(text, strlen(text));
}

bool fuzz(struct input *input)
{
	size_t size = input->left;
	char *bytes = xcalloc(size, 1);
	struct record *record, *again;
	const struct line *line;

	take(input, bytes, size);
	record = parse(bytes, size);
	if (record->problem)
		return false;
	assert(record_get(record, "type") && record_get(record, "uuid"));
	record_devices(record);
	again = written_back(record);
	assert(!again->problem);
	for (line = record->line; line < record->line + record->count; line++)
		assert(!line->key || !strcmp(record_get(again, line->key), line->value));
	return true;
}

void make_seeds(void)
{
	const char *cache = "type = cache\r\n" UUID "state=active ; so far\nhdd = '/dev/a'\nmode = x\n";

	text_seed(cache);
	text_seed("\xef\xbb\xbf# An array\ntype = array\n" UUID "ssds = /a - /c\nscm = /d\nsectors = 8");
	text_seed("TYPE = attached\n" UUID "boot = no\nstate = clean\nhdd = /a\nclean_ssd = /b\n");
	for (; *cache; cache++)
		put((char[]){ 0, *cache }, 2);
	end_seed();
}
