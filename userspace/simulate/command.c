// SPDX-License-Identifier: GPL-2.0
/* hetero simulate: reads the trace once, and gives each batch of it to every volume. */
#include <time.h>
#include <unistd.h>

#include "baselines.h"
#include "commands.h"
#include "options.h"
#include "report.h"

/* Long enough for a volume's index to stay in the CPU's cache for a while. */
#define BATCH_REQUESTS		16384
#define PROGRESS_INTERVAL_NS	(200 * NSEC_PER_MSEC)

struct simulation {
	const struct simulate_options *options;
	unsigned int count;
	struct volume *volumes[MAX_SIZES * MAX_POLICIES];	/* NULL for belady */
	struct result results[MAX_SIZES * MAX_POLICIES];
	struct future *future;
	struct request batch[BATCH_REQUESTS];
	u64 progress_due_ns;
};

static void clear_progress(void)
{
	if (isatty(STDERR_FILENO))
		fputs("\033[K", stderr);
}

/* It leaves the cursor at the start of its line, for whatever is printed next. */
static void show_progress(struct simulation *simulation, const struct trace_summary *trace)
{
	struct timespec now;
	u64 now_ns;

	clock_gettime(CLOCK_MONOTONIC, &now);
	now_ns = now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
	if (now_ns < simulation->progress_due_ns || !isatty(STDERR_FILENO))
		return;
	simulation->progress_due_ns = now_ns + PROGRESS_INTERVAL_NS;
	if (trace->percent < 0)
		fprintf(stderr, "%llu requests\r", trace->total);
	else
		fprintf(stderr, "%3d%%  %llu requests\r", trace->percent, trace->total);
}

static u64 size_at(const struct simulate_options *options, unsigned int number)
{
	return options->sizes[number / options->nr_policies];
}

static void create_volumes(struct simulation *simulation)
{
	const struct simulate_options *options = simulation->options;
	unsigned int i;

	simulation->count = options->nr_sizes * options->nr_policies;
	for (i = 0; i < simulation->count; i++) {
		const struct hetero_policy *policy = options->policies[i % options->nr_policies];

		if (policy != &policy_belady)
			simulation->volumes[i] = volume_create(&options->settings, policy,
							       size_at(options, i));
		else if (!simulation->future)
			simulation->future = future_create();
	}
}

static void replay(struct simulation *simulation, struct trace *trace)
{
	size_t count, request;
	unsigned int i;

	while ((count = trace_read(trace, simulation->batch, BATCH_REQUESTS))) {
		show_progress(simulation, trace_summary(trace));
		if (simulation->future)
			future_add(simulation->future, simulation->batch, count);
		for (i = 0; i < simulation->count; i++)
			for (request = 0; simulation->volumes[i] && request < count; request++)
				volume_submit(simulation->volumes[i], &simulation->batch[request]);
	}
	if (trace_summary(trace)->total <= simulation->options->settings.warm_up)
		die("--warm-up leaves none of the trace's %llu requests", trace_summary(trace)->total);
}

static void collect_results(struct simulation *simulation)
{
	const struct simulate_options *options = simulation->options;
	unsigned int i;

	for (i = 0; i < simulation->count; i++)
		simulation->results[i] = simulation->volumes[i] ?
			volume_finish(simulation->volumes[i]) :
			belady_replay(simulation->future, &options->settings, size_at(options, i));
	if (simulation->future)
		future_free(simulation->future);
}

static void save_plot(const struct report *report, const char *path)
{
	FILE *svg = fopen(path, "we");

	if (!svg)
		die("%s: %m", path);
	write_plot(report, svg);
	if (ferror(svg) || fclose(svg))
		die("%s: %m", path);
}

/* The figures come first, so that a plot that cannot be saved does not lose them. */
static void publish(const struct simulation *simulation, const struct trace *trace)
{
	const struct simulate_options *options = simulation->options;
	const struct report report = {
		.trace = trace_summary(trace),
		.settings = &options->settings,
		.results = simulation->results,
		.nr_sizes = options->nr_sizes,
		.nr_policies = options->nr_policies,
	};

	if (options->svg && !strcmp(options->svg, "-")) {
		write_plot(&report, stdout);
		return;
	}
	if (options->json)
		print_json(&report);
	else
		print_table(&report);
	if (options->svg)
		save_plot(&report, options->svg);
}

int simulate_command(int argc, char **argv)
{
	struct simulate_options options;
	struct simulation *simulation;
	struct trace *trace;

	parse_simulate_options(&options, argc, argv);
	if (options.help) {
		print_simulate_help();
		return EXIT_SUCCESS;
	}
	trace = trace_open(options.trace, options.settings.hdd_bytes, options.volume);
	if (options.iolog) {
		print_iolog(trace, options.iolog);
		trace_close(trace);
		return EXIT_SUCCESS;
	}
	simulation = xcalloc(1, sizeof(*simulation));
	simulation->options = &options;
	create_volumes(simulation);
	replay(simulation, trace);
	collect_results(simulation);
	clear_progress();
	publish(simulation, trace);
	free(simulation);
	trace_close(trace);
	return EXIT_SUCCESS;
}
