/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector kernels of the convolutional decoder. Every path gives the same bits. */
#ifndef PMSTSK_FEC_TRELLIS_H
#define PMSTSK_FEC_TRELLIS_H

#include "math/dispatch.h"

#include <stddef.h>
#include <stdint.h>

enum { CODE_MEMORY = 6, CODE_STATES = 1 << CODE_MEMORY, CODE_FIRST = 0x6d, CODE_SECOND = 0x4f };

/* Scales LLRs to whole numbers, the largest to LARGEST_LEVEL. One that is over about 64 times their
 * geometric mean is cut down to that, or it would round all the others to zero. */
enum { LARGEST_LEVEL = 511 };
typedef void quantise_kernel(const float *llrs, size_t count, int16_t *levels);
SIMD_DECLARE(quantise_kernel, pmstsk_quantise);

/* The Viterbi recursion from state 0. A state is the last six bits, the newest lowest. `levels` has
 * two a step. Bit s of choices[t] is the bit that left the register on the best path to state s in
 * step t. */
typedef void trellis_kernel(const int16_t *levels, size_t steps, uint64_t *choices);
SIMD_DECLARE(trellis_kernel, pmstsk_trellis);

static inline unsigned state_before(unsigned state, uint64_t choices)
{
    return state >> 1 | (unsigned)(choices >> state & 1) << (CODE_MEMORY - 1);
}

#endif
