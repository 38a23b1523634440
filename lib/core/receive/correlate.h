/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector kernels of the sync word correlator: a hard limiter and a one-bit correlation. */
#ifndef PMSTSK_RECEIVE_CORRELATE_H
#define PMSTSK_RECEIVE_CORRELATE_H

#include "math/filter.h"

/* signs[i] is the sign (-1, 0 or 1) of samples[i * step]. */
typedef void signs_kernel(const float *samples, int step, int8_t *signs, size_t count);
SIMD_DECLARE(signs_kernel, pmstsk_signs);

/* The `count` chips of a sync word, as offsets from its start. The first `positive` are the +1
 * chips, and the rest are the -1 chips. */
typedef struct {
    const int *offsets;
    int positive, count;
} sync_chips;

/* Adds to scores[i] the squared correlation of the chips with the signs from i on. It works in
 * whole vectors, so both arrays need OVERRUN elements of padding. */
typedef void correlate_kernel(const int8_t *signs, sync_chips chips, int32_t *scores, size_t count);
SIMD_DECLARE(correlate_kernel, pmstsk_correlate);

#endif
