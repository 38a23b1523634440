/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/trellis.h"
#include "math/transpose.h"

/* The states are in order, one to a lane. Each half of them fills this many vectors. */
enum { HALF = CODE_STATES / 2, VECTORS = HALF / LANES, STEPS_BETWEEN_RESETS = 8 };

/* +1 or -1, as the generator's output is on the way from `state` to twice that. */
INLINE float output_sign(int state, int generator)
{
    return __builtin_parity(2 * state & generator) ? 1 : -1;
}

/* States i and i + HALF lead to 2 i and 2 i + 1. Both generators tap both ends of the register,
 * so the four branches share one metric, up to its sign. `first` and `second` are the two LLRs
 * with the signs of the first vector of states; the code is linear, so the others' follow. */
INLINE uint64_t butterflies(vfloat first, vfloat second, vfloat *metrics)
{
    const vfloat sum = first + second, difference = first - second;
    vfloat after[2 * VECTORS];
    uint32_t even_choices = 0, odd_choices = 0;
#pragma GCC unroll 8
    for (int v = 0; v < VECTORS; v++) {
        const float sign = output_sign(v * LANES, CODE_FIRST);
        const vfloat shared = sign == output_sign(v * LANES, CODE_SECOND) ? sum : difference;
        const vfloat branch = sign < 0 ? shared : -shared;
        const vfloat low_even = metrics[v] + branch, high_even = metrics[v + VECTORS] - branch;
        const vfloat low_odd = metrics[v] - branch, high_odd = metrics[v + VECTORS] + branch;
        even_choices |= v_greater_bits(high_even, low_even) << v * LANES;
        odd_choices |= v_greater_bits(high_odd, low_odd) << v * LANES;
        v_interleave(v_max(high_even, low_even), v_max(high_odd, low_odd), after + 2 * v);
    }
#pragma GCC unroll 16
    for (int v = 0; v < 2 * VECTORS; v++)
        metrics[v] = after[v];
    return (uint64_t)odd_choices << HALF | even_choices;
}

void SIMD_NAME(pmstsk_trellis)(const float *llrs, size_t steps, uint64_t *choices)
{
    vfloat first = {0}, second = {0}, metrics[2 * VECTORS];
    for (int lane = 0; lane < LANES; lane++) {
        first[lane] = output_sign(lane, CODE_FIRST);
        second[lane] = output_sign(lane, CODE_SECOND);
    }
    metrics[0] = v_select((vint){-1}, v_splat(0), v_splat(-1e30f));
    for (int v = 1; v < 2 * VECTORS; v++)
        metrics[v] = v_splat(-1e30f);

    for (size_t t = 0; t < steps; t++) {
        /* Metrics are kept relative to state 0, lest they outgrow a float's precision. */
        if (t % STEPS_BETWEEN_RESETS == 0) {
            const float origin = metrics[0][0];
#pragma GCC unroll 16
            for (int v = 0; v < 2 * VECTORS; v++)
                metrics[v] -= origin;
        }
        choices[t] = butterflies(first * llrs[2 * t], second * llrs[2 * t + 1], metrics);
    }
}
