// SPDX-License-Identifier: GPL-2.0
/* Tells whether the running thread is inside a function, so that a cut can be aimed at one. */
#include <linux/kallsyms.h>
#include <linux/stacktrace.h>
#include "testdisk.h"

#define MAX_DEPTH 48

static DEFINE_MUTEX(lock);	/* guards the rest */
static char watched[64];
/* By return address, whether it lies in that function: looking up a symbol is slow. */
static DEFINE_XARRAY(verdicts);

int callers_watch(const char *function)
{
	ssize_t length;

	mutex_lock(&lock);
	length = strscpy(watched, function, sizeof(watched));
	xa_destroy(&verdicts);
	mutex_unlock(&lock);
	return min_t(ssize_t, length, 0);
}

static bool is_watched(unsigned long address)
{
	static char symbol[KSYM_SYMBOL_LEN];
	void *verdict = xa_load(&verdicts, address);

	if (!verdict) {
		sprint_symbol_no_offset(symbol, address);
		/* The module's name may follow, or the compiler's suffix. */
		symbol[strcspn(symbol, " .")] = '\0';
		verdict = xa_mk_value(!strcmp(symbol, watched));
		xa_store(&verdicts, address, verdict, GFP_NOIO);
	}
	return xa_to_value(verdict);
}

/* True also if no function is watched. */
bool callers_match(void)
{
	unsigned long stack[MAX_DEPTH];
	unsigned int depth = stack_trace_save(stack, MAX_DEPTH, 0);
	bool found;

	mutex_lock(&lock);
	for (found = !*watched; !found && depth;)
		found = is_watched(stack[--depth]);
	mutex_unlock(&lock);
	return found;
}
