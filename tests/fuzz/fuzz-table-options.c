// SPDX-License-Identifier: GPL-2.0
/*
 * The module's option parser, with the cache's keys.  What it accepts must print as a line that
 * loads again, and must divide memory_limit without exceeding it.
 *
 * The input: the end of a table line, and then a message on each further line.
 */
#include "kernel.h"

#include "cache/options.h"
#include "harness.h"

#define LINE_BYTES	16384

unsigned long totalram_pages(void)
{
	return 1UL << 20;
}

static bool parse(struct hetero_options *options, const char *line)
{
	struct words words = words_split(line);
	struct dm_arg_set args = { words.count, words.word };
	char *error = NULL;
	int r;

	hetero_options_init(options);
	r = hetero_options_parse(hetero_option_table, options, &args, &error);
	assert(!r || error);
	return !r;
}

static void obey(struct hetero_options *options, const char *message)
{
	struct words words = words_split(message);
	struct hetero_options before = *options;
	char *error = NULL;

	if (hetero_options_message(hetero_option_table, options, words.count, words.word, &error))
		assert(error && before.given == options->given);
}

static void check_memory(const struct hetero_options *options, u64 ssd_blocks)
{
	u64 limit = (u64)options->memory_limit * HETERO_MIB_BLOCKS ?: totalram_pages() / 8;
	struct hetero_memory_plan plan;
	char *error;

	if (!hetero_plan_memory(options, ssd_blocks, &plan, &error))
		assert((u64)plan.buffer_blocks + plan.hot_blocks + plan.transfer_pages +
		       plan.checksum_pages + plan.placement_bytes / HETERO_BLOCK_SIZE <= limit);
}

bool fuzz(struct input *input)
{
	static char line[LINE_BYTES], again[LINE_BYTES];
	struct hetero_options options;
	char *text = take_text(input);

	if (!parse(&options, strsep(&text, "\n")))
		return false;
	while (text)
		obey(&options, strsep(&text, "\n"));
	check_memory(&options, HETERO_MIN_SSD_BLOCKS);
	check_memory(&options, 2 * HETERO_MAX_SSD_BLOCKS);

	hetero_options_emit(hetero_option_table, &options, line, sizeof(line), 0);
	hetero_options_free(hetero_option_table, &options);
	if (!parse(&options, line))
		abort();
	hetero_options_emit(hetero_option_table, &options, again, sizeof(again), 0);
	assert(!strcmp(line, again));
	return true;
}

/* One for each key. */
void make_seeds(void)
{
	const struct hetero_option *option;
	char text[256];

	for (option = hetero_option_table; option->key; option++) {
		if (option->choice)
			snprintf(text, sizeof(text), "2 %s %s\n%s %s", option->key, option->choice(0),
				 option->key, option->choice(1));
		else
			snprintf(text, sizeof(text), "2 %s %u\n%s %u", option->key, option->min,
				 option->key, option->max);
		text_seed(text);
	}
	text_seed("8 mode writethrough clean_ssd 8:16 memory_limit 64 ram_buffer 8\nhot_buffer 4");
}
