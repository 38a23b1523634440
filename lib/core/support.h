/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Error reporting, aligned allocation and small helpers for the whole core. */
#ifndef PMSTSK_SUPPORT_H
#define PMSTSK_SUPPORT_H

#include <pmstsk/error.h>

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#define PI 3.14159265358979323846
/* 2^64 over the golden ratio, an odd number. Its multiples spread evenly over 64 bits, which suits
 * multiplicative hashing and the even sampling of a large set. */
#define GOLDEN_RATIO UINT64_C(0x9E3779B97F4A7C15)
#define COUNT(array) (sizeof(array) / sizeof *(array))

__attribute__((format(printf, 2, 3))) void pmstsk_set_error(pmstsk_error *error, const char *format,
                                                            ...);

/* Sets the error and evaluates to false, as in `return FAIL(error, "...")`. */
#define FAIL(error, ...) (pmstsk_set_error(error, __VA_ARGS__), false)

/* Whether the caller wants a long function to stop. If so, it sets the error. */
static inline bool pmstsk_is_interrupted(const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    if (!interrupt || !interrupt->is_requested(interrupt->context))
        return false;
    pmstsk_set_error(error, "interrupted");
    return true;
}

/* Builds a list such as "a, b or c" in `text`, a buffer of `size` bytes. Call it once for each of
 * the `count` choices, with `index` counting from 0. */
void pmstsk_list_choice(char *text, size_t size, const char *choice, size_t index, size_t count);

/* Allocates `count` items of `size` bytes, zeroed and aligned for any SIMD path. On failure,
 * returns NULL and sets the error. */
void *pmstsk_allocate(size_t count, size_t size, pmstsk_error *error);
/* The same without zeroing, so that the unused pages of a large buffer cost nothing. */
void *pmstsk_allocate_uncleared(size_t count, size_t size, pmstsk_error *error);
/* Frees memory from the two functions above, which comes from VOLK and must not go to free().
 * Accepts NULL. */
void pmstsk_free(void *memory);

/* Converts `count` doubles to the nearest floats. */
void pmstsk_to_floats(const double *from, float *to, size_t count);

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}

static inline double largest_magnitude(const double *values, size_t count)
{
    double largest = 0;
    for (size_t i = 0; i < count; i++)
        largest = fmax(largest, fabs(values[i]));
    return largest;
}

/* For qsort: rising order of doubles, or of rows of doubles by their first entry. */
static inline int compare_doubles(const void *first, const void *second)
{
    const double a = *(const double *)first, b = *(const double *)second;
    return (a > b) - (a < b);
}

#endif
