/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/trellis.h"
#include "math/vector.h"

enum { HALF = CODE_STATES / 2 };

/* States i and i + HALF lead to 2 i and 2 i + 1. Both generators tap both ends of the register,
 * so the four branches share one metric, up to its sign. */
INLINE void butterflies(const float *restrict branches, const float *restrict before,
                        float *restrict after, uint32_t *restrict choices, uint32_t step_bit)
{
    /* Metrics are kept relative to state 0, lest they outgrow a float's precision. */
    const float origin = before[0];
    for (int i = 0; i < HALF; i++) {
        float low = before[i] - origin, high = before[i + HALF] - origin;
        float low_even = low + branches[i], high_even = high - branches[i];
        float low_odd = low - branches[i], high_odd = high + branches[i];
        after[2 * i] = high_even > low_even ? high_even : low_even;
        after[2 * i + 1] = high_odd > low_odd ? high_odd : low_odd;
        choices[2 * i] |= high_even > low_even ? step_bit : 0;
        choices[2 * i + 1] |= high_odd > low_odd ? step_bit : 0;
    }
}

void SIMD_NAME(pmstsk_trellis)(const float *llrs, size_t steps, uint32_t *choices)
{
    float first[HALF], second[HALF], branches[HALF], metrics[2][CODE_STATES];
    for (int i = 0; i < HALF; i++) {
        first[i] = __builtin_parity(2 * i & CODE_FIRST) ? 1 : -1;
        second[i] = __builtin_parity(2 * i & CODE_SECOND) ? 1 : -1;
    }
    for (int state = 0; state < CODE_STATES; state++)
        metrics[0][state] = state == 0 ? 0 : -1e30f;

    memset(choices, 0, (steps + 31) / 32 * CODE_STATES * sizeof *choices);
    for (size_t t = 0; t < steps; t++) {
        for (int i = 0; i < HALF; i++)
            branches[i] = first[i] * llrs[2 * t] + second[i] * llrs[2 * t + 1];
        butterflies(branches, metrics[t % 2], metrics[1 - t % 2], choices + t / 32 * CODE_STATES,
                    1u << t % 32);
    }
}
