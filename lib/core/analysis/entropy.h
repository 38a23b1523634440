/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The entropy of the transmitted label given a received block, in Gaussian noise.
 *
 * Let x_j be the noiseless received block of label j, in units of the noise's standard deviation.
 * If label i was sent and the noise was n, the likelihood ratio of label j to label i is
 *
 *     L_j = exp(d . n - |d|^2 / 2),  with d = x_j - x_i.
 *
 * The posterior probabilities are p_j = L_j / sum L, and the entropy is -sum p_j ln p_j. For BICM,
 * the kernel instead adds up the binary entropies of the posteriors of the label's bits. */
#ifndef PMSTSK_ANALYSIS_ENTROPY_H
#define PMSTSK_ANALYSIS_ENTROPY_H

#include "math/dispatch.h"

#include <stddef.h>

typedef struct {
    const float *images; /* the blocks x_j: 2^bits x length */
    size_t length;
    int bits;
    bool by_bits; /* sum the entropies of the bits, for BICM */
} entropy_problem;

/* The sum of the entropies of MAX_LANES received blocks, in nats. The labels sent are `first`,
 * first + 1 and so on, modulo 2^bits. `noise` holds length x MAX_LANES samples of unit variance. */
typedef double entropy_kernel(const entropy_problem *problem, size_t first, const float *noise);
SIMD_DECLARE(entropy_kernel, pmstsk_sum_entropies);

#endif
