// SPDX-License-Identifier: GPL-2.0
/* Reads the command line of hetero simulate. */
#include <getopt.h>
#include <stdio.h>
#include <strings.h>
#include <unistd.h>

#include "baselines.h"
#include "options.h"

#define MIN_SSD_BYTES	(HETERO_MIN_SSD_BLOCKS * HETERO_BLOCK_SIZE)
#define MAX_SSD_BYTES	(HETERO_MAX_SSD_BLOCKS * HETERO_BLOCK_SIZE)
#define YEAR_S		(365 * 24 * 3600)

static const char help[] =
"Usage: hetero simulate [OPTION]... --ssd SIZE[,SIZE]... [TRACE]\n"
"Replays a block trace on modelled disks, under each policy and SSD size.\n"
"TRACE is blkparse text, a fio iolog, SPC or MSR CSV: plain, gzip or xz.\n"
"Without one, or with -, it is standard input.\n"
"\n"
"  -s, --ssd SIZES         SSD sizes, such as 512M,2G\n"
"  -p, --policy NAMES      policies, or all (default: all but belady)\n"
"      --mode MODE         writeback (default), writethrough or writearound\n"
"      --clean-ssd SIZE    add a second SSD for clean data\n"
"      --ram-buffer SIZE   (default: 1/32 of the SSDs, at most 256M)\n"
"      --spin-down S       stop the HDD after S idle seconds; adds starts and energy\n"
"      --max-dirty-age S   (default: 3600; 0 is no limit)\n"
"      --set KEY=VALUE     set a policy's constant, such as stream_kib=0\n"
"\n"
"      --queue-depth N     requests in flight at most (default: 4)\n"
"      --no-pauses         ignore the trace's times and replay flat out\n"
"      --warm-up N         leave the first N requests out of the figures\n"
"      --volume NAME       replay only this device, file, disk number or ASU\n"
"      --hdd-size SIZE     the size of each volume (default: as far as the trace goes)\n"
"\n"
"      --json              print JSON instead of a table\n"
"      --svg FILE          also draw a plot; with -, print only that\n"
"      --iolog DEVICE      only print the trace, as a fio iolog for that device\n"
"  -h, --help\n"
"\n"
"Example:\n"
"  blktrace -d /dev/sdb -a queue -w 3600 -o - | blkparse -i - | xz >hour.xz\n"
"  hetero simulate --ssd 8G,32G --spin-down 600 hour.xz\n";

/* The module's policies, then those for comparison; NULL past the last. */
static const struct hetero_policy *policy_at(unsigned int number)
{
	static const struct hetero_policy *const baselines[] = {
		&policy_fifo, &policy_lfu, &policy_clock, &policy_none, &policy_belady,
	};
	unsigned int own = 0;

	while (hetero_policy_at(own))
		own++;
	if (number < own)
		return hetero_policy_at(number);
	return number - own < ARRAY_SIZE(baselines) ? baselines[number - own] : NULL;
}

static const char *policy_names(void)
{
	static char names[256];
	unsigned int i, length = 0;

	for (i = 0; policy_at(i); i++)
		length += snprintf(names + length, sizeof(names) - length, "%s%s", i ? ", " : "",
				   policy_at(i)->name);
	return names;
}

void print_simulate_help(void)
{
	printf("%s\nPolicies: %s\n", help, policy_names());
}

static void add_policy(struct simulate_options *options, const struct hetero_policy *policy)
{
	unsigned int i;

	for (i = 0; i < options->nr_policies; i++)
		if (options->policies[i] == policy)
			return;
	options->policies[options->nr_policies++] = policy;
}

static void add_named_policies(struct simulate_options *options, const char *name)
{
	bool found = false;
	unsigned int i;

	for (i = 0; policy_at(i); i++) {
		if (!strcasecmp(name, "all") || !strcasecmp(name, policy_at(i)->name)) {
			add_policy(options, policy_at(i));
			found = true;
		}
	}
	if (!found)
		die_usage("'%s' is not a policy; choose from %s", name, policy_names());
}

static void add_size(struct simulate_options *options, const char *text)
{
	if (options->nr_sizes == MAX_SIZES)
		die_usage("--ssd takes at most %u sizes", MAX_SIZES);
	options->sizes[options->nr_sizes++] = parse_size("--ssd", text, MIN_SSD_BYTES, MAX_SSD_BYTES);
}

static void add_each(struct simulate_options *options, char *list,
		     void (*add)(struct simulate_options *options, const char *item))
{
	const char *item;

	while ((item = strsep(&list, ",")))
		add(options, item + strspn(item, " "));
}

static enum mode parse_mode(const char *text)
{
	static const char *const names[] = { "writeback", "writethrough", "writearound" };
	enum mode mode;

	for (mode = 0; mode < ARRAY_SIZE(names); mode++)
		if (!strcasecmp(text, names[mode]))
			return mode;
	die_usage("--mode takes writeback, writethrough or writearound, not '%s'", text);
}

#define TUNING(member, least, most, ...) \
	{ #member, offsetof(struct hetero_tuning, member), least, most }

static const struct {
	const char *key;
	size_t offset;
	u32 least, most;
} tunings[] = {
#include "policy/tunings.h"
};

static void set_tuning(struct hetero_tuning *tuning, char *value)
{
	const char *key = strsep(&value, "=");
	unsigned int i = 0;

	if (!value)
		die_usage("--set takes KEY=VALUE, not '%s'", key);
	while (strcasecmp(key, tunings[i].key) != 0)
		if (++i == ARRAY_SIZE(tunings))
			die_usage("'%s' is not a constant of any policy", key);
	*(u32 *)((char *)tuning + tunings[i].offset) = parse_number(key, value, tunings[i].least,
								    tunings[i].most);
}

enum {
	MODE = 256, CLEAN_SSD, RAM_BUFFER, SPIN_DOWN, MAX_DIRTY_AGE, SET_TUNING, QUEUE_DEPTH,
	NO_PAUSES, WARM_UP, HDD_SIZE, VOLUME, JSON, SVG, IOLOG,
};

static const struct option known[] = {
	{ "ssd", required_argument, NULL, 's' },
	{ "policy", required_argument, NULL, 'p' },
	{ "mode", required_argument, NULL, MODE },
	{ "clean-ssd", required_argument, NULL, CLEAN_SSD },
	{ "ram-buffer", required_argument, NULL, RAM_BUFFER },
	{ "spin-down", required_argument, NULL, SPIN_DOWN },
	{ "max-dirty-age", required_argument, NULL, MAX_DIRTY_AGE },
	{ "set", required_argument, NULL, SET_TUNING },
	{ "queue-depth", required_argument, NULL, QUEUE_DEPTH },
	{ "no-pauses", no_argument, NULL, NO_PAUSES },
	{ "warm-up", required_argument, NULL, WARM_UP },
	{ "hdd-size", required_argument, NULL, HDD_SIZE },
	{ "volume", required_argument, NULL, VOLUME },
	{ "json", no_argument, NULL, JSON },
	{ "svg", required_argument, NULL, SVG },
	{ "iolog", required_argument, NULL, IOLOG },
	{ "help", no_argument, NULL, 'h' },
	{}
};

static void take_setting(struct settings *settings, int option, char *value)
{
	switch (option) {
	case MODE:
		settings->mode = parse_mode(value);
		break;
	case CLEAN_SSD:
		settings->clean_ssd_bytes = parse_size("--clean-ssd", value, MIN_SSD_BYTES,
						       MAX_SSD_BYTES);
		break;
	case RAM_BUFFER:
		settings->ram_buffer_bytes = parse_size("--ram-buffer", value, 0, 65536 * MIB);
		if (settings->ram_buffer_bytes && settings->ram_buffer_bytes < MIB)
			die_usage("--ram-buffer takes 0, or a size from 1M, not '%s'", value);
		break;
	case SPIN_DOWN:
		settings->spin_down_s = parse_number("--spin-down", value, 0, YEAR_S);
		break;
	case MAX_DIRTY_AGE:
		settings->max_dirty_age_s = parse_number("--max-dirty-age", value, 0, YEAR_S);
		break;
	case SET_TUNING:
		set_tuning(&settings->tuning, value);
		break;
	case QUEUE_DEPTH:
		settings->queue_depth = parse_number("--queue-depth", value, 1, MAX_QUEUE_DEPTH);
		break;
	case NO_PAUSES:
		settings->no_pauses = true;
		break;
	case WARM_UP:
		settings->warm_up = parse_number("--warm-up", value, 0, S64_MAX);
		break;
	case HDD_SIZE:
		settings->hdd_bytes = round_up(parse_size("--hdd-size", value, MIB,
							  HETERO_MAX_HDD_SECTORS * SECTOR_SIZE),
					       HETERO_BLOCK_SIZE);
		break;
	}
}

static void take_option(struct simulate_options *options, int option, const char *word)
{
	switch (option) {
	case 's':
		add_each(options, optarg, add_size);
		break;
	case 'p':
		add_each(options, optarg, add_named_policies);
		break;
	case VOLUME:
		options->volume = optarg;
		break;
	case JSON:
		options->json = true;
		break;
	case SVG:
		options->svg = optarg;
		break;
	case IOLOG:
		if (!*optarg || strpbrk(optarg, " \t\n\v\f\r"))
			die_usage("--iolog takes a path without spaces, since fio reads no other");
		options->iolog = optarg;
		break;
	case 'h':
		options->help = true;
		break;
	case ':':
		die_usage("%s needs a value", word);
	case '?':
		die_usage("'%s' is not an option; 'hetero simulate --help' lists them", word);
	default:
		take_setting(&options->settings, option, optarg);
	}
}

static void complete(struct simulate_options *options, int nr_traces, char **traces)
{
	unsigned int i;

	if (options->iolog && (options->json || options->svg))
		die_usage("--iolog simulates nothing, so it goes with neither --json nor --svg");
	if (!options->nr_sizes && !options->iolog)
		die_usage("name the SSD's size, as in --ssd 32G");
	if (nr_traces > 1)
		die_usage("name one trace; to replay several in a row, pipe them through cat");
	if (!nr_traces && isatty(STDIN_FILENO))
		die_usage("name a trace, or pipe one in");
	if (options->json && options->svg && !strcmp(options->svg, "-"))
		die_usage("--json and --svg cannot both go to standard output");
	options->trace = nr_traces ? *traces : "-";
	if (!options->nr_policies)
		for (i = 0; policy_at(i) != &policy_belady; i++)
			add_policy(options, policy_at(i));
}

void parse_simulate_options(struct simulate_options *options, int argc, char **argv)
{
	int option;

	*options = (struct simulate_options){
		.settings.tuning = hetero_default_tuning,
		.settings.ram_buffer_bytes = U64_MAX,
		.settings.queue_depth = 4,
		.settings.max_dirty_age_s = 3600,
	};
	while ((option = getopt_long(argc, argv, ":s:p:h", known, NULL)) != -1)
		take_option(options, option, argv[optind - 1]);
	if (!options->help)
		complete(options, argc - optind, argv + optind);
}
