/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a received block leaves unknown of its label. */
#ifndef PMSTSK_DESIGN_ENTROPY_H
#define PMSTSK_DESIGN_ENTROPY_H

#include "math/dispatch.h"

#include <stddef.h>

typedef struct {
    const float *images; /* 2^bits x length, in deviations of the noise */
    size_t length;
    int bits;
    bool by_bits; /* the sum of the entropies of the label's bits, in place of its own */
} entropy_problem;

/* The sum of the entropies, in nats, of MAX_LANES blocks. Their labels count on from `first`, and
 * wrap round. `noise` is length x MAX_LANES. */
typedef double entropy_kernel(const entropy_problem *problem, size_t first, const float *noise);
SIMD_DECLARE(entropy_kernel, pmstsk_sum_entropies);

#endif
