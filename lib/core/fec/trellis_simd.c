/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/trellis.h"
#include "math/vector.h"

/* Works on the floats' bits, whose order is that of the magnitudes and whose top is a logarithm. */
static float quantiser_ceiling(const float *llrs, size_t count)
{
    int32_t largest = 0;
    uint64_t exponents = 0, nonzero = 0;
    for (size_t i = 0; i < count; i++) {
        int32_t bits;
        memcpy(&bits, llrs + i, sizeof bits);
        bits &= INT32_MAX;
        largest = bits > largest ? bits : largest;
        exponents += (uint32_t)bits >> 23;
        nonzero += bits != 0;
    }
    float ceiling;
    memcpy(&ceiling, &largest, sizeof ceiling);
    const int typical = nonzero ? (int)(exponents / nonzero) - 126 : 0;
    return fmaxf(fminf(ceiling, ldexpf(64, typical)), 1e-35f);
}

void SIMD_NAME(pmstsk_quantise)(const float *llrs, size_t count, int16_t *levels)
{
    const float scale = LARGEST_LEVEL / quantiser_ceiling(llrs, count);
    for (size_t i = 0; i < count; i++) {
        const float size = fabsf(llrs[i]) * scale;
        const int32_t halves = (int32_t)(2 * (size < LARGEST_LEVEL ? size : LARGEST_LEVEL));
        levels[i] = (int16_t)(llrs[i] < 0 ? -((halves + 1) >> 1) : (halves + 1) >> 1);
    }
}

/* Metrics wrap round, and are compared by the sign of their difference, so they need no rescaling.
 * Any state is six steps from any other: two metrics differ by at most SPREAD, and by twice that
 * while the states that the code cannot start in are dying out. */
typedef uint16_t vmetric __attribute__((vector_size(4 * LANES)));
typedef int16_t vsigned __attribute__((vector_size(4 * LANES)));
enum { SPREAD = 4 * (CODE_MEMORY + 1) * LARGEST_LEVEL };
_Static_assert(2 * SPREAD <= INT16_MAX, "a difference of metrics must keep its sign");

/* The states are in order, WIDTH to a vector. Each half of them fills VECTORS. */
enum { WIDTH = 2 * LANES, VECTORS = CODE_STATES / 2 / WIDTH };

/* The places of two vectors' elements in turn, from element i on. */
#define TWO_PAIRS(i) (i), WIDTH + (i), (i) + 1, WIDTH + (i) + 1
#define FOUR_PAIRS(i) TWO_PAIRS(i), TWO_PAIRS((i) + 2)
#if LANES == 4
#define IN_TURN(i) FOUR_PAIRS(i)
#elif LANES == 8
#define IN_TURN(i) FOUR_PAIRS(i), FOUR_PAIRS((i) + 4)
#else
#define IN_TURN(i) FOUR_PAIRS(i), FOUR_PAIRS((i) + 4), FOUR_PAIRS((i) + 8), FOUR_PAIRS((i) + 12)
#endif

/* +1 or -1, as the generator's output is on the way from `state` to twice that. */
INLINE int output_sign(int state, int generator)
{
    return __builtin_parity(2 * state & generator) ? 1 : -1;
}

/* The better metric. `choice` gets all ones where that is `high`. */
INLINE vmetric survivor(vmetric low, vmetric high, vmetric *choice)
{
    const vmetric lead = low - high;
    *choice = (vmetric)((vsigned)lead >> 15);
    return low - (lead & *choice);
}

/* States i and i + 32 lead to 2 i and 2 i + 1. Both generators tap both ends of the register, so
 * the four branches share one metric, up to its sign. `first` and `second` are the step's levels
 * with the signs of the first vector of states; the code is linear, so the other vectors' follow.
 */
INLINE uint64_t butterflies(vmetric first, vmetric second, vmetric *metrics)
{
    const vmetric sum = first + second, difference = first - second;
    vmetric after[2 * VECTORS];
    uint64_t choices = 0;
#pragma GCC unroll 4
    for (int v = 0; v < VECTORS; v++) {
        const int sign = output_sign(v * WIDTH, CODE_FIRST);
        const vmetric shared = sign == output_sign(v * WIDTH, CODE_SECOND) ? sum : difference;
        const vmetric branch = sign < 0 ? shared : -shared;
        const vmetric low = metrics[v], high = metrics[v + VECTORS];
        vmetric even_choice, odd_choice;
        const vmetric even = survivor(low + branch, high - branch, &even_choice);
        const vmetric odd = survivor(low - branch, high + branch, &odd_choice);
        choices |= v_byte_signs((vint)(even_choice >> 8 | odd_choice << 8)) << 2 * WIDTH * v;
        after[2 * v] = SHUFFLE(even, odd, IN_TURN(0));
        after[2 * v + 1] = SHUFFLE(even, odd, IN_TURN(WIDTH / 2));
    }
#pragma GCC unroll 8
    for (int v = 0; v < 2 * VECTORS; v++)
        metrics[v] = after[v];
    return choices;
}

void SIMD_NAME(pmstsk_trellis)(const int16_t *levels, size_t steps, uint64_t *choices)
{
    vmetric first = {0}, second = {0}, metrics[2 * VECTORS] = {{SPREAD}};
#pragma GCC unroll 32
    for (int lane = 0; lane < WIDTH; lane++) {
        first[lane] = (uint16_t)output_sign(lane, CODE_FIRST);
        second[lane] = (uint16_t)output_sign(lane, CODE_SECOND);
    }
    for (size_t t = 0; t < steps; t++)
        choices[t] = butterflies(first * (uint16_t)levels[2 * t],
                                 second * (uint16_t)levels[2 * t + 1], metrics);
}
