/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maximum-likelihood detection of spatial multiplexing on a diagonal channel, which is what a
 * linear equaliser leaves. Each LED's sample x then depends on its own PAM level k alone,
 *     x = d k + noise,    k = 0 to M - 1,
 * so it is sliced by itself, and the max-log LLR of one of its bits is
 *     d^2 (least (x / d - k)^2 with the bit 0 - least with the bit 1) / (2 sigma^2). */
#ifndef PMSTSK_DETECT_RULES_SLICER_H
#define PMSTSK_DETECT_RULES_SLICER_H

#include "math/block_view.h"
#include "math/dispatch.h"

#include <stdint.h>

typedef struct {
    int leds, led_bits;               /* led_bits is log2 M */
    double spacings[PMSTSK_MAX_LEDS]; /* d */
    float inverses[PMSTSK_MAX_LEDS];  /* 1 / d, or 0 if the LED is not received */
} pam_slicer;

/* Both kernels work in whole vectors, so `x` must have a stride of 1, and rows that are padded to a
 * multiple of MAX_LANES. A sample that is not finite gives level 0, and LLRs of 0. */
typedef void slice_kernel(const pam_slicer *slicer, const block_view *x, size_t count,
                          uint64_t *labels);
SIMD_DECLARE(slice_kernel, pmstsk_slice);

typedef void slice_llrs_kernel(const pam_slicer *slicer, const block_view *x, size_t count,
                               double noise_variance, float *llrs);
SIMD_DECLARE(slice_llrs_kernel, pmstsk_slice_llrs);

#endif
