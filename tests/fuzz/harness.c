// SPDX-License-Identifier: GPL-2.0
/*
 * Runs a fuzzer under libFuzzer.  The tool exits on bad input and leaves its memory to the
 * system, so the linker sends its exits, allocations and files through here.
 */
#include <setjmp.h>
#include <unistd.h>

#include "harness.h"
#include "wrapped.h"

#define MAX_ALLOCATIONS	(1 << 18)
#define MAX_SEED_BYTES	8192

static void *allocations[MAX_ALLOCATIONS];
static size_t nr_allocations;
static FILE *open_file;
/* libFuzzer has a thread of its own, which allocates too. */
static __thread bool running;
static jmp_buf refusal;
static unsigned long runs, accepted;

static u8 seed[MAX_SEED_BYTES];
static size_t seed_bytes;

static void *remember(void *memory)
{
	if (running && memory) {
		assert(nr_allocations < MAX_ALLOCATIONS);
		allocations[nr_allocations++] = memory;
	}
	return memory;
}

static void forget(void *memory)
{
	size_t i = running && memory ? nr_allocations : 0;

	while (i--) {
		if (allocations[i] == memory) {
			allocations[i] = allocations[--nr_allocations];
			return;
		}
	}
}

void *__wrap_calloc(size_t count, size_t size)
{
	return remember(__real_calloc(count, size));
}

void *__wrap_aligned_alloc(size_t alignment, size_t size)
{
	return remember(__real_aligned_alloc(alignment, size));
}

void *__wrap_reallocarray(void *memory, size_t count, size_t size)
{
	forget(memory);
	return remember(__real_reallocarray(memory, count, size));
}

int __wrap_vasprintf(char **text, const char *format, va_list arguments)
{
	int length = __real_vasprintf(text, format, arguments);

	if (length >= 0)
		remember(*text);
	return length;
}

void __wrap_free(void *memory)
{
	forget(memory);
	__real_free(memory);
}

FILE *__wrap_fopen(const char *path, const char *mode)
{
	FILE *file = __real_fopen(path, mode);

	if (running)
		open_file = file;
	return file;
}

int __wrap_fclose(FILE *file)
{
	if (running)
		open_file = NULL;
	return __real_fclose(file);
}

/* The message is formatted, since that reads its arguments. */
void __wrap_verrx(int status, const char *format, va_list arguments)
{
	char message[512];
	int length = vsnprintf(message, sizeof(message), format, arguments);

	assert(running && status && length > 0);
	longjmp(refusal, 1);
}

/* Nothing outlives a run, so a short quarantine sees as much, and keeps memory in the CPU's cache. */
const char *__asan_default_options(void)
{
	return "detect_leaks=0:quarantine_size_mb=16:malloc_context_size=4";
}

size_t live_allocations(void)
{
	return nr_allocations;
}

void take(struct input *input, void *to, size_t size)
{
	size_t present = min(size, input->left);

	memset(mempcpy(to, input->next, present), 0, size - present);
	input->next += present;
	input->left -= present;
}

u8 take_byte(struct input *input)
{
	u8 byte;

	take(input, &byte, 1);
	return byte;
}

char *take_text(struct input *input)
{
	char *text = xcalloc(input->left + 1, 1);

	take(input, text, input->left);
	return text;
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct input input = { data, size };

	runs++;
	running = true;
	if (!setjmp(refusal))
		accepted += fuzz(&input);
	if (open_file)
		fclose(open_file);
	running = false;
	while (nr_allocations)
		free(allocations[--nr_allocations]);
	return 0;
}

void put(const void *data, size_t size)
{
	assert(size <= sizeof(seed) - seed_bytes);
	memcpy(seed + seed_bytes, data, size);
	seed_bytes += size;
}

/* Into the corpus, which is the current folder. */
void end_seed(void)
{
	char name[32];
	FILE *file;

	LLVMFuzzerTestOneInput(seed, seed_bytes);
	snprintf(name, sizeof(name), "seed-%lu", runs);
	file = fopen(name, "we");
	if (!file || fwrite(seed, 1, seed_bytes, file) != seed_bytes || fclose(file))
		abort();
	if (accepted != runs) {
		fprintf(stderr, "%s is refused\n", name);
		abort();
	}
	seed_bytes = 0;
}

static FILE *report;

static void print_counts(void)
{
	fprintf(report, "fuzzed: %lu inputs, %lu accepted\n", runs, accepted);
	fflush(report);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	/* libFuzzer closes standard error, which the product would flood. */
	report = fdopen(dup(STDERR_FILENO), "w");
	if (getenv("FUZZ_SEEDS"))
		make_seeds();
	return atexit(print_counts);
}
