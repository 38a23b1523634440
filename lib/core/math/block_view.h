/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A strided view of a sequence of received blocks, which lets kernels read them without copying. A
 * block is a matrix with one row per photodiode and one column per time slot. */
#ifndef PMSTSK_MATH_BLOCK_VIEW_H
#define PMSTSK_MATH_BLOCK_VIEW_H

#include <pmstsk/limits.h>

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
                memcpy(to + b * slots, y->rows[n] + b * y->stride, slots * sizeof(float));
        }
    }
}

#endif
