// SPDX-License-Identifier: GPL-2.0
/* The flags of hetero simulate, and with them the tool's numbers and sizes.  One word a line. */
#include <getopt.h>

#include "format/cache.h"
#include "harness.h"
#include "simulate/options.h"
#include "system/cli.h"

bool fuzz(struct input *input)
{
	struct simulate_options options;
	char *text = take_text(input);
	struct words words = {};
	unsigned int i;

	words_add(&words, "simulate");
	while (text)
		words_add(&words, strsep(&text, "\n"));
	optind = 0;
	parse_simulate_options(&options, words.count, words.word);
	assert(options.help || (options.nr_policies && options.trace));
	assert(options.help || options.iolog || options.nr_sizes);
	assert(options.nr_sizes <= MAX_SIZES && options.nr_policies <= MAX_POLICIES);
	for (i = 0; i < options.nr_sizes; i++)
		assert(options.sizes[i] / HETERO_BLOCK_SIZE >= HETERO_MIN_SSD_BLOCKS &&
		       options.sizes[i] / HETERO_BLOCK_SIZE <= HETERO_MAX_SSD_BLOCKS);
	return true;
}

void make_seeds(void)
{
	text_seed("--ssd\n32M,1.5 GiB\n--policy=lru,all\n--json\ntrace");
	text_seed("-s4T\n--mode\nwritearound\n--clean-ssd=1e9\n--ram-buffer=0\n--spin-down=60\n-");
	text_seed("-s1G\n--set\nstream_kib=0\n--max-dirty-age=9\n--queue-depth=8\n--no-pauses\nt");
	text_seed("-s1G\n--warm-up=5\n--volume=sdb\n--hdd-size=2TB\n--svg=-\n-pbelady\n--\nt");
	text_seed("--help");
}
