/* SPDX-License-Identifier: GPL-2.0 */
/* The C library's own functions, by the names that the linker's --wrap gives them. */
#ifndef HETERO_FUZZ_WRAPPED_H
#define HETERO_FUZZ_WRAPPED_H

#include <stdarg.h>
#include <stdio.h>

void *__real_calloc(size_t count, size_t size);
void *__real_aligned_alloc(size_t alignment, size_t size);
void *__real_reallocarray(void *memory, size_t count, size_t size);
int __real_vasprintf(char **text, const char *format, va_list arguments);
void __real_free(void *memory);
FILE *__real_fopen(const char *path, const char *mode);
int __real_fclose(FILE *file);

#endif
