/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The linear detectors (linear.c): their vector kernel, and their use with a varying channel. */
#ifndef PMSTSK_DETECT_RULES_LINEAR_H
#define PMSTSK_DETECT_RULES_LINEAR_H

#include "detect/rules/rule.h"
#include "math/dispatch.h"

/* The affine map x = bias + weights (y - centre), from a slot's photodiodes to its LEDs. */
typedef struct {
    float centre[PMSTSK_MAX_PHOTODIODES];
    float weights[PMSTSK_MAX_LEDS][PMSTSK_MAX_PHOTODIODES];
    float bias[PMSTSK_MAX_LEDS];
} spatial_filter;

/* Filters the first `samples` samples of the rows of `y` into those of `x`, which has a row for
 * each LED. It works in whole vectors, so every row must be padded to a multiple of MAX_LANES. */
typedef void spatial_filter_kernel(const spatial_filter *filter, const block_view *y,
                                   size_t samples, const block_view *x);
SIMD_DECLARE(spatial_filter_kernel, pmstsk_filter_spatially);

/* Equalises each of `count` blocks as the rule `linear` would with that block's own H, and no
 * offsets. The rule itself is not changed.
 *   gains      count x photodiodes x LEDs
 *   estimates  receives count x LEDs x slots values
 *   diagonals  receives count x LEDs x LEDs: the channel from each block's light to its estimate */
void pmstsk_equalise_each(const rule *linear, const block_view *y, size_t count,
                          const double *gains, float *estimates, double *diagonals);

#endif
