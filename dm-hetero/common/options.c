// SPDX-License-Identifier: GPL-2.0
/* Parses and prints a target's options from its table of descriptors. */
#include <linux/slab.h>

#include "options.h"

#define DM_MSG_PREFIX "hetero"

static u32 given_bits(const void *values)
{
	return *(const u32 *)values;
}

static const struct hetero_option *find(const struct hetero_option *table, const char *key)
{
	for (; table->key; table++)
		if (!strcasecmp(table->key, key))
			return table;
	return NULL;
}

static int parse_value(const struct hetero_option *option, const char *word, void *field)
{
	u32 number;

	switch (option->type) {
	case HETERO_OPTION_NUMBER:
		if (kstrtou32(word, 10, &number) || number < option->min || number > option->max)
			break;
		*(u32 *)field = number;
		return 0;
	case HETERO_OPTION_CHOICE:
		for (number = 0; option->choice(number); number++) {
			if (!strcasecmp(option->choice(number), word)) {
				*(u32 *)field = number;
				return 0;
			}
		}
		break;
	case HETERO_OPTION_TEXT:
		*(char **)field = kstrdup(word, GFP_KERNEL);
		return *(char **)field ? 0 : -ENOMEM;
	}
	return -EINVAL;
}

static int set(const struct hetero_option *table, const struct hetero_option *option,
	       void *values, const char *word, char **error)
{
	int r = parse_value(option, word, values + option->offset);

	if (r)
		*error = r == -ENOMEM ? "Out of memory" : option->error;
	else
		*(u32 *)values |= BIT(option - table);
	return r;
}

static int parse_pair(const struct hetero_option *table, void *values, struct dm_arg_set *args,
		      char **error)
{
	const char *key = dm_shift_arg(args);
	const struct hetero_option *option = find(table, key);

	if (!option || given_bits(values) & BIT(option - table)) {
		*error = option ? "An option is given twice" : "Unknown option";
		DMERR("%s: %.64s", *error, key);
		return -EINVAL;
	}
	return set(table, option, values, dm_shift_arg(args), error);
}

int hetero_options_parse(const struct hetero_option *table, void *values,
			 struct dm_arg_set *args, char **error)
{
	static const struct dm_arg count = {
		0, 64, "The devices must be followed by the number of option words, 0 for none",
	};
	unsigned int words;
	int r = dm_read_arg(&count, args, &words, error);

	if (r)
		return r;
	if (words != args->argc) {
		*error = "The number of option words does not match the words after it";
		return -EINVAL;
	}
	if (words % 2) {
		*error = "An option has no value: options are <key> <value> pairs";
		return -EINVAL;
	}
	while (!r && args->argc)
		r = parse_pair(table, values, args, error);
	return r;
}

int hetero_options_message(const struct hetero_option *table, void *values,
			   unsigned int argc, char **argv, char **error)
{
	const struct hetero_option *option = argc ? find(table, argv[0]) : NULL;

	if (!option)
		*error = "Unknown message";
	else if (!option->live)
		*error = "This option changes only with a table reload";
	else if (argc != 2)
		*error = "The option takes exactly one value";
	else
		return set(table, option, values, argv[1], error);
	return -EINVAL;
}

bool hetero_option_given(const struct hetero_option *table, const void *values, size_t offset)
{
	const struct hetero_option *option;

	for (option = table; option->key; option++)
		if (option->offset == offset)
			return given_bits(values) & BIT(option - table);
	return false;
}

unsigned int hetero_options_emit(const struct hetero_option *table, const void *values,
				 char *result, unsigned int maxlen, unsigned int sz)
{
	const struct hetero_option *option;

	DMEMIT(" %u", 2 * hweight32(given_bits(values)));
	for (option = table; option->key; option++) {
		const void *field = values + option->offset;

		if (!(given_bits(values) & BIT(option - table)))
			continue;
		if (option->type == HETERO_OPTION_NUMBER)
			DMEMIT(" %s %u", option->key, *(const u32 *)field);
		else if (option->type == HETERO_OPTION_CHOICE)
			DMEMIT(" %s %s", option->key, option->choice(*(const u32 *)field));
		else
			DMEMIT(" %s %s", option->key, *(char *const *)field);
	}
	return sz;
}

void hetero_options_free(const struct hetero_option *table, void *values)
{
	for (; table->key; table++)
		if (table->type == HETERO_OPTION_TEXT)
			kfree(*(char **)(values + table->offset));
}
