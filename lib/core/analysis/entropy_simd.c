/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Posterior entropies, with one received block in each lane. analysis/entropy.h has the equations.
 */
#include "analysis/entropy.h"
#include "math/elementary.h"

#include <pmstsk/bound.h>

/* -p ln p */
INLINE vfloat entropy_term(vfloat p)
{
    return 0.5f * p * minus_two_log(v_max(p, v_splat(1e-30f)));
}

/* Likelihoods are divided by that of the label sent, which keeps them within the range of a float.
 * `ones` sums, for each bit, the likelihoods of the labels in which it is 1. */
INLINE vfloat find_entropy(const entropy_problem *problem, bool by_bits, const vfloat *sent,
                           const float *noise)
{
    vfloat total = {0}, weighted_logs = {0}, ones[PMSTSK_MAX_BOUND_BITS] = {{0}};
    const float *image = problem->images;
    for (unsigned label = 0; label < 1u << problem->bits; label++) {
        vfloat log = {0};
        for (size_t i = 0; i < problem->length; i++) {
            const vfloat step = *image++ - sent[i];
            log = v_fma(step, v_fma(step, v_splat(-0.5f), v_load(noise + i * MAX_LANES)), log);
        }
        log = v_min(v_max(log, v_splat(-50)), v_splat(50));
        const vfloat likelihood = v_exp(log);
        total += likelihood;
        weighted_logs = v_fma(likelihood, log, weighted_logs);
        for (unsigned rest = label; by_bits && rest; rest &= rest - 1)
            ones[__builtin_ctz(rest)] += likelihood;
    }
    if (!by_bits)
        return 0.5f * minus_two_log(1 / total) - weighted_logs / total;
    vfloat entropy = {0};
    for (int bit = 0; bit < problem->bits; bit++)
        entropy += entropy_term(ones[bit] / total) + entropy_term(1 - ones[bit] / total);
    return entropy;
}

double SIMD_NAME(pmstsk_sum_entropies)(const entropy_problem *problem, size_t first,
                                       const float *noise)
{
    double sum = 0;
    for (size_t lane = 0; lane < MAX_LANES; lane += LANES) {
        vint labels = {0};
        for (int i = 0; i < LANES; i++)
            labels[i] = (int32_t)((first + lane + i) & ((1u << problem->bits) - 1));
        vfloat sent[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_SLOTS];
        for (size_t i = 0; i < problem->length; i++)
            sent[i] = v_gather(problem->images + i, labels * (int32_t)problem->length);
        sum += v_sum(problem->by_bits ? find_entropy(problem, true, sent, noise + lane)
                                      : find_entropy(problem, false, sent, noise + lane));
    }
    return sum;
}
