/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A strided view of a sequence of received blocks, which lets kernels read them without copying. A
 * block is a matrix with one row per photodiode and one column per time slot. */
#ifndef PMSTSK_MATH_BLOCK_VIEW_H
#define PMSTSK_MATH_BLOCK_VIEW_H

#include <pmstsk/limits.h>

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

/* Photodiode n of block b starts at rows[n] + b * stride. */
typedef struct {
    const float *rows[PMSTSK_MAX_PHOTODIODES];
    size_t stride;
    int photodiodes;
} block_view;

/* The same view, starting at block `first`. */
static inline block_view view_from(const block_view *view, size_t first)
{
    block_view rest = *view;
    for (int n = 0; n < view->photodiodes; n++)
        rest.rows[n] += first * view->stride;
    return rest;
}

/* Prefetches `count` blocks from block `first` on. A search reads no input, so the memory bus would
 * otherwise be idle. */
static inline __attribute__((always_inline)) void view_prefetch(const block_view *y, size_t slots,
                                                                size_t first, size_t count)
{
    enum { LINE = 64 / sizeof(float) };
    const bool interleaved = y->stride > slots; /* if so, row 0 spans all the others */
    for (int n = 0; n < (interleaved ? 1 : y->photodiodes); n++)
        for (size_t at = first * y->stride; at < (first + count) * y->stride; at += LINE)
            __builtin_prefetch(y->rows[n] + at);
}

/* Copies one row of a block, in fours, of which the last may overlap those before. Each is one
 * instruction, where a copy of any length would be a call. */
static inline void copy_row(float *to, const float *from, int slots)
{
    if (slots < 4) {
        memcpy(to, from, slots * sizeof *to);
        return;
    }
    for (int t = 0; t + 4 < slots; t += 4)
        memcpy(to + t, from + t, 4 * sizeof *to);
    memcpy(to + slots - 4, from + slots - 4, 4 * sizeof *to);
}

/* Copies `count` blocks of `y` into `store`, starting at its block `at`. The rows of `store` must
 * be writable, and its stride must equal the number of slots. */
static inline void view_store(const block_view *store, size_t at, const block_view *y, size_t count)
{
    const size_t slots = store->stride;
    for (int n = 0; n < y->photodiodes; n++) {
        float *to = (float *)store->rows[n] + at * slots;
        if (y->stride == slots) {
            memcpy(to, y->rows[n], count * slots * sizeof(float));
        } else if (slots == 4) { /* a constant size makes each copy one instruction */
            for (size_t b = 0; b < count; b++)
                memcpy(to + b * 4, y->rows[n] + b * y->stride, 4 * sizeof(float));
        } else {
            for (size_t b = 0; b < count; b++)
                copy_row(to + b * slots, y->rows[n] + b * y->stride, (int)slots);
        }
    }
}

#endif
