/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector kernel of the multipath channel: FIR filters for several photodiodes at once. */
#ifndef PMSTSK_CHANNEL_CONVOLVE_H
#define PMSTSK_CHANNEL_CONVOLVE_H

#include "math/filter.h"

/* CONVOLVED_ROWS photodiodes are filtered together, so that each input is loaded once for all of
 * them. A call takes at most CONVOLVED_SAMPLES samples. */
enum { CONVOLVED_ROWS = 4, CONVOLVED_SAMPLES = 512, CONVOLVE_OVERRUN = 4 * MAX_LANES };

/* out[r][i] = the sum over t of weights[t * CONVOLVED_ROWS + r] * base[offsets[t] + i]. It may read
 * up to CONVOLVE_OVERRUN samples past `count`. Every i is rounded in the same way, so the result
 * does not depend on where a buffer starts or ends. */
typedef void convolve_kernel(const float *base, sum_terms terms, float (*out)[CONVOLVED_SAMPLES],
                             size_t count);
SIMD_DECLARE(convolve_kernel, pmstsk_convolve);

#endif
