/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Errors, memory and conversion, for the whole core. */
#ifndef PMSTSK_BASE_SUPPORT_H
#define PMSTSK_BASE_SUPPORT_H

#include <pmstsk/error.h>

#include <stddef.h>

#define PI 3.14159265358979323846
#define COUNT(array) (sizeof(array) / sizeof *(array))

__attribute__((format(printf, 2, 3))) void pmstsk_set_error(pmstsk_error *error, const char *format,
                                                            ...);

/* Fills `error` and is false: `return FAIL(error, "...")`. */
#define FAIL(error, ...) (pmstsk_set_error(error, __VA_ARGS__), false)

/* Appends choice `index` of `count` to a text that ends up as "a, b or c". */
void pmstsk_list_choice(char *text, size_t size, const char *choice, size_t index, size_t count);

/* Zeroed, and aligned for any vector. NULL with `error` filled on failure. */
void *pmstsk_allocate(size_t count, size_t size, pmstsk_error *error);
/* The same, for much memory of which little is ever touched. */
void *pmstsk_allocate_uncleared(size_t count, size_t size, pmstsk_error *error);
/* The memory is VOLK's, so only this may release it. Takes NULL. */
void pmstsk_free(void *memory);

/* Rounds each to the nearest float. */
void pmstsk_to_floats(const double *from, float *to, size_t count);

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}

#endif
