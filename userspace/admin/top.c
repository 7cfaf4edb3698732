// SPDX-License-Identifier: GPL-2.0
/* hetero top: a volume's rates, and a heat map of it from dm-stats. */
#include <math.h>
#include <unistd.h>

#include "volume.h"

#define AREAS	64
#define SHADES	" .:-=+*#%@"
/* What is left of an area's heat after one interval. */
#define COOLING	0.5

enum { READS, WRITES, DIRECTIONS };

static const char usage[] =
"Usage: hetero top [NAME] [--interval SECONDS] [--count N]\n"
"Shows a volume's rates, and where on it the requests go, until interrupted.  NAME may be\n"
"left out if there is only one volume.\n\n"
"  --interval SECONDS  between screens (2)\n"
"  --count N           stop after this many\n\n"
"Example: hetero top data\n";

struct top {
	const char *name;
	char *region;
	struct mapping *before;
	double then;
	double heat[DIRECTIONS][AREAS];
	u64 requests[DIRECTIONS], sectors[DIRECTIONS];	/* in the last interval */
};

/* A line is "<start>+<length>", then the fields of /proc/diskstats. */
static void take_area(struct top *top, unsigned int area, const char *line)
{
	struct words fields = words_split(line);
	unsigned int way;

	for (way = 0; way < DIRECTIONS && fields.count > 8; way++) {
		u64 requests = strtoull(fields.word[1 + 4 * way], NULL, 10);

		top->requests[way] += requests;
		top->sectors[way] += strtoull(fields.word[3 + 4 * way], NULL, 10);
		top->heat[way][area] = floor(top->heat[way][area] * COOLING) + requests;
	}
	words_free(&fields);
}

static bool sample(struct top *top)
{
	char *message = text_of("@stats_print_clear %s", top->region);
	char *answer = mapping_ask(top->name, message), *rest = answer;
	unsigned int area;

	free(message);
	if (!answer)
		return false;
	memset(top->requests, 0, sizeof(top->requests));
	memset(top->sectors, 0, sizeof(top->sectors));
	for (area = 0; area < AREAS && rest; area++)
		take_area(top, area, strsep(&rest, "\n"));
	free(answer);
	return true;
}

static void print_way(const struct top *top, unsigned int way, double seconds)
{
	const double *heat = top->heat[way];
	double hottest = 1;
	unsigned int area;

	for (area = 0; area < AREAS; area++)
		hottest = max(hottest, heat[area]);
	printf("%-6s |", way == READS ? "reads" : "writes");
	for (area = 0; area < AREAS; area++)
		putchar(SHADES[(int)ceil(log1p(heat[area]) / log1p(hottest) * (strlen(SHADES) - 1))]);
	printf("|\n        %.0f requests/s, %s/s\n", top->requests[way] / seconds,
	       format_sectors(top->sectors[way] / seconds).text);
}

static u64 growth(const struct top *top, const struct mapping *now, const char *key)
{
	return status_number(now, key) - min(status_number(top->before, key), status_number(now, key));
}

static void draw(const struct top *top, const struct mapping *now, double seconds)
{
	bool cache = mapping_is(now, CACHE_TARGET);
	u64 flash = growth(top, now, cache ? "ssd_written_sectors" : "flash_write_sectors");

	if (isatty(STDOUT_FILENO))
		fputs("\033[H\033[2J", stdout);
	printf("%s: %s, %s, %s %s\n", top->name, volume_state(NULL, now), status_text(now, "mode"),
	       cache ? "HDD" : "members", status_text(now, cache ? "hdd" : "members"));
	if (cache)
		printf("hit ratio %s, cached %s of %s, ",
		       format_ratio(growth(top, now, "read_hits"),
				    growth(top, now, "read_misses")).text,
		       format_sectors(status_number(now, "cached_sectors")).text,
		       format_sectors(status_number(now, "capacity_sectors")).text);
	printf("dirty %s, flash written %s/s\n\n",
	       format_sectors(status_number(now, "dirty_sectors")).text,
	       format_sectors(flash / seconds).text);
	printf("        0%*s\n", AREAS - 1, format_sectors(now->table.segment->sectors).text);
	print_way(top, READS, seconds);
	print_way(top, WRITES, seconds);
	putchar('\n');
	fflush(stdout);
}

static bool refresh(struct top *top)
{
	struct mapping *now = volume_running(top->name);

	if (!sample(top))
		return false;
	draw(top, now, seconds_now() - top->then);
	mapping_free(top->before);
	top->before = now;
	top->then = seconds_now();
	return true;
}

int top_command(int argc, char **argv)
{
	const char *interval = NULL, *count = NULL;
	const struct flag flags[] = {
		{ "interval", .value = &interval }, { "count", .value = &count }, {}
	};
	struct words names = parse_flags(argc, argv, usage, flags, 0, 1);
	u64 interval_s = parse_number("--interval", interval ?: "2", 1, 3600);
	u64 left = count ? parse_number("--count", count, 1, U64_MAX) : U64_MAX;
	struct top top = {};

	if (!names.count)
		names = volume_names();
	if (names.count != 1)
		die_usage("name one volume; 'hetero list' shows them");
	top.name = names.word[0];
	top.before = volume_running(top.name);
	catch_interrupts();
	top.region = mapping_ask(top.name, text_of("@stats_create - /%u hetero-top", AREAS));
	if (!top.region)
		die("cannot count the requests of %s: %s", top.name, mapping_error());
	top.then = seconds_now();
	for (; left && nap(interval_s * 1000); left--)
		if (!refresh(&top))
			die("cannot read the counters of %s: %s", top.name, mapping_error());
	mapping_message(top.name, text_of("@stats_delete %s", top.region));
	return EXIT_SUCCESS;
}
