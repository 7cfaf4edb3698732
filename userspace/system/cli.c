// SPDX-License-Identifier: GPL-2.0
/* Parses flags into lists of words, asks questions, notices signals and shows progress. */
#include <getopt.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <time.h>
#include <unistd.h>

#include "cli.h"

#define MAX_FLAGS	16
#define FIRST_FLAG	256
#define BAR_WIDTH	30

static sig_atomic_t interrupted;

char *text_of(const char *format, ...)
{
	va_list arguments;
	char *text;
	int length;

	va_start(arguments, format);
	length = vasprintf(&text, format, arguments);
	va_end(arguments);
	if (length < 0)
		die("out of memory");
	return text;
}

void words_add(struct words *words, const char *word)
{
	words->word = xreallocarray(words->word, words->count + 2, sizeof(*words->word));
	words->word[words->count++] = text_of("%s", word);
	words->word[words->count] = NULL;
}

struct words words_split(const char *text)
{
	char *copy = text_of("%s", text), *rest, *word;
	struct words words = {};

	for (word = strtok_r(copy, " \t", &rest); word; word = strtok_r(NULL, " \t", &rest))
		words_add(&words, word);
	free(copy);
	return words;
}

static int by_text(const void *one, const void *other)
{
	return strcmp(*(char *const *)one, *(char *const *)other);
}

void words_sort(struct words *words)
{
	if (words->count)
		qsort(words->word, words->count, sizeof(*words->word), by_text);
}

void words_free(struct words *words)
{
	while (words->count)
		free(words->word[--words->count]);
	free(words->word);
	words->word = NULL;
}

bool is_number(const char *text)
{
	return *text && !text[strspn(text, "0123456789")];
}

static void take_flag(const struct flag *flag)
{
	if (flag->given)
		*flag->given = true;
	else if (flag->values)
		words_add(flag->values, optarg);
	else if (*flag->value)
		die_usage("--%s is given twice", flag->name);
	else
		*flag->value = optarg;
}

struct words parse_flags(int argc, char **argv, const char *usage, const struct flag *flags,
			 unsigned int least, unsigned int most)
{
	struct option options[MAX_FLAGS + 2] = { { "help", no_argument, NULL, 'h' } };
	struct words operands = {};
	int i, found;

	for (i = 0; flags && flags[i].name && i < MAX_FLAGS; i++)
		options[i + 1] = (struct option){
			flags[i].name, flags[i].given ? no_argument : required_argument,
			NULL, FIRST_FLAG + i,
		};
	while ((found = getopt_long(argc, argv, ":h", options, NULL)) != -1) {
		if (found == 'h') {
			fputs(usage, stdout);
			exit(EXIT_SUCCESS);
		}
		if (found < FIRST_FLAG || !flags)
			die_usage("'%s' %s; see 'hetero %s --help'", argv[optind - 1],
				  found == ':' ? "needs a value" : "is not a flag", argv[0]);
		take_flag(&flags[found - FIRST_FLAG]);
	}
	while (optind < argc)
		words_add(&operands, argv[optind++]);
	if (operands.count < least || operands.count > most)
		die_usage("too %s arguments\n%.*s", operands.count < least ? "few" : "many",
			  (int)strcspn(usage, "\n"), usage);
	return operands;
}

void confirm(bool yes, const char *format, ...)
{
	va_list arguments;
	char answer[16];

	if (yes)
		return;
	va_start(arguments, format);
	vwarnx(format, arguments);
	va_end(arguments);
	if (!isatty(STDIN_FILENO))
		die("nothing was changed; add --yes to agree");
	fputs("Go on? [y/N] ", stderr);
	if (!fgets(answer, sizeof(answer), stdin) ||
	    (strcasecmp(answer, "y\n") != 0 && strcasecmp(answer, "yes\n") != 0))
		die("nothing was changed");
}

static void note_interrupt(int signal)
{
	__atomic_store_n(&interrupted, 1, __ATOMIC_RELAXED);
}

void catch_interrupts(void)
{
	const struct sigaction action = { .sa_handler = note_interrupt, .sa_flags = SA_RESTART };

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	sigaction(SIGHUP, &action, NULL);
	sigaction(SIGPIPE, &action, NULL);
}

bool nap(unsigned int ms)
{
	if (!__atomic_load_n(&interrupted, __ATOMIC_RELAXED))
		poll(NULL, 0, ms);
	return !__atomic_load_n(&interrupted, __ATOMIC_RELAXED);
}

double seconds_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec + now.tv_nsec / 1e9;
}

struct size_text format_duration(u64 seconds)
{
	struct size_text time;

	if (seconds < 120)
		snprintf(time.text, sizeof(time.text), "%llu s", seconds);
	else if (seconds < 7200)
		snprintf(time.text, sizeof(time.text), "%llu min", seconds / 60);
	else
		snprintf(time.text, sizeof(time.text), "%.1f h", seconds / 3600.0);
	return time;
}

struct size_text format_sectors(u64 sectors)
{
	return format_size(sectors * SECTOR_SIZE);
}

void progress_show(struct progress *progress, u64 done, u64 total)
{
	double now = seconds_now(), share = total ? (double)min(done, total) / total : 1;
	bool terminal = isatty(STDERR_FILENO);
	char bar[BAR_WIDTH + 1] = {};

	if (!progress->began) {
		progress->began = now;
		progress->first = done;
	}
	if (now - max(progress->shown, progress->began) < (terminal ? 0.2 : 10))
		return;
	progress->shown = now;
	memset(bar, '#', share * BAR_WIDTH);
	fprintf(stderr, "%s%s [%-*s] %3.0f%%", terminal ? "\r\033[K" : "", progress->verb,
		BAR_WIDTH, bar, 100 * share);
	if (done > progress->first && done < total)
		fprintf(stderr, ", %s left", format_duration((now - progress->began) *
			(total - done) / (done - progress->first)).text);
	if (!terminal)
		fputc('\n', stderr);
}

void progress_end(struct progress *progress)
{
	if (progress->shown && isatty(STDERR_FILENO))
		fputs("\r\033[K", stderr);
}
