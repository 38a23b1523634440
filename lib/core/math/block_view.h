/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Many small matrices, read in place. */
#ifndef PMSTSK_MATH_BLOCK_VIEW_H
#define PMSTSK_MATH_BLOCK_VIEW_H

#include <pmstsk/limits.h>

#include <stddef.h>

/* Photodiode n of block b starts at rows[n] + b * stride. */
typedef struct {
    const float *rows[PMSTSK_MAX_PHOTODIODES];
    size_t stride;
    int photodiodes;
} block_view;

static inline block_view view_from(const block_view *view, size_t first)
{
    block_view rest = *view;
    for (int n = 0; n < view->photodiodes; n++)
        rest.rows[n] += first * view->stride;
    return rest;
}

#endif
