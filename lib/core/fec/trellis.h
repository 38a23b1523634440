/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector kernel of the convolutional decoder. */
#ifndef PMSTSK_FEC_TRELLIS_H
#define PMSTSK_FEC_TRELLIS_H

#include "math/dispatch.h"

#include <stddef.h>
#include <stdint.h>

/* The convolutional code, and its Viterbi recursion from state 0. A state is the last six bits,
 * the newest lowest. `llrs` has two a step. choices[t] has a bit for each state, the even states
 * first: the bit that left the register on the best path to that state in step t. */
enum { CODE_MEMORY = 6, CODE_STATES = 1 << CODE_MEMORY, CODE_FIRST = 0x6d, CODE_SECOND = 0x4f };
typedef void trellis_kernel(const float *llrs, size_t steps, uint64_t *choices);
SIMD_DECLARE(trellis_kernel, pmstsk_trellis);

/* Tracing back, a state is known by its place among the choices, whose top bit is the newest. */
static inline unsigned newest_bit(unsigned place)
{
    return place >> (CODE_MEMORY - 1);
}

static inline unsigned place_before(unsigned place, uint64_t choices)
{
    const unsigned kept = (place & 1) << (CODE_MEMORY - 1) | place % (CODE_STATES / 2) >> 1;
    return kept | (unsigned)(choices >> place & 1) << (CODE_MEMORY - 2);
}

#endif
