/* SPDX-License-Identifier: GPL-2.0 */
/* What the module's option parser takes from the kernel, beyond the tool's kernel-shim.h. */
#ifndef HETERO_FUZZ_KERNEL_H
#define HETERO_FUZZ_KERNEL_H

#include <stdio.h>
#include <strings.h>

#include "system/cli.h"

#define __stringify_1(x)	#x
#define __stringify(x)		__stringify_1(x)
#define BITS_PER_TYPE(type)	(sizeof(type) * 8)
#define kstrdup(text, ...)	text_of("%s", text)
#define kfree(memory)		free(memory)
#define str_on_off(on)		((on) ? "on" : "off")
#define DMERR(...)		free(text_of(__VA_ARGS__))
#define DMEMIT(...)		(sz = emit(result, maxlen, sz, text_of(__VA_ARGS__)))

struct dm_arg_set {
	unsigned int argc;
	char **argv;
};

struct dm_arg {
	unsigned int min, max;
	char *error;
};

unsigned long totalram_pages(void);

static inline unsigned int emit(char *result, unsigned int maxlen, unsigned int sz, const char *text)
{
	return sz >= maxlen ? sz : min(sz + snprintf(result + sz, maxlen - sz, "%s", text), maxlen - 1);
}

static inline int kstrtou32(const char *text, unsigned int base, u32 *number)
{
	u64 value = strtoull(text, NULL, base);

	if (!is_number(text + (*text == '+')) || value > U32_MAX)
		return -EINVAL;
	*number = value;
	return 0;
}

static inline const char *dm_shift_arg(struct dm_arg_set *args)
{
	if (!args->argc)
		return NULL;
	args->argc--;
	return *args->argv++;
}

static inline int dm_read_arg(const struct dm_arg *arg, struct dm_arg_set *args,
			      unsigned int *value, char **error)
{
	const char *word = dm_shift_arg(args);

	if (word && !kstrtou32(word, 10, value) && *value >= arg->min && *value <= arg->max)
		return 0;
	*error = arg->error;
	return -EINVAL;
}

#endif
