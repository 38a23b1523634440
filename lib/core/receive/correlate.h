/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector kernels of the search for sync words. */
#ifndef PMSTSK_RECEIVE_CORRELATE_H
#define PMSTSK_RECEIVE_CORRELATE_H

#include "math/filter.h"

/* signs[i] = -1, 0 or 1, as samples[i * step] is. */
typedef void signs_kernel(const float *samples, int step, int8_t *signs, size_t count);
SIMD_DECLARE(signs_kernel, pmstsk_signs);

/* The chips of a sync word: the offsets of its +1 chips, and after them those of its -1 chips. */
typedef struct {
    const int *offsets;
    int positive, count;
} sync_chips;

/* Adds to scores[i] the square of the correlation of the chips with signs + i. Overruns. */
typedef void correlate_kernel(const int8_t *signs, sync_chips chips, int32_t *scores, size_t count);
SIMD_DECLARE(correlate_kernel, pmstsk_correlate);

#endif
