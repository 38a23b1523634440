/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector kernel of a channel with memory. */
#ifndef PMSTSK_CHANNEL_CONVOLVE_H
#define PMSTSK_CHANNEL_CONVOLVE_H

#include "math/filter.h"

/* Photodiodes that share each load of the light, and the most samples of a call. */
enum { CONVOLVED_ROWS = 4, CONVOLVED_SAMPLES = 512, CONVOLVE_OVERRUN = 4 * MAX_LANES };

/* out[r][i] = the sum over t of weights[t * CONVOLVED_ROWS + r] * base[offsets[t] + i]. It reads up
 * to CONVOLVE_OVERRUN past `count`. The arithmetic of an element does not depend on its place. */
typedef void convolve_kernel(const float *base, sum_terms terms, float (*out)[CONVOLVED_SAMPLES],
                             size_t count);
SIMD_DECLARE(convolve_kernel, pmstsk_convolve);

#endif
