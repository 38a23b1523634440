/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vector kernels of the Viterbi decoder for the rate-1/2, 64-state convolutional code. CODE_FIRST
 * and CODE_SECOND are its generators, 133 and 171 (octal), with their bits reversed. Every
 * instruction set gives identical results. */
#ifndef PMSTSK_FEC_TRELLIS_H
#define PMSTSK_FEC_TRELLIS_H

#include "math/dispatch.h"

#include <stddef.h>
#include <stdint.h>

enum { CODE_MEMORY = 6, CODE_STATES = 1 << CODE_MEMORY, CODE_FIRST = 0x6d, CODE_SECOND = 0x4f };

/* Quantises LLRs to integers, scaled so that the largest magnitude is LARGEST_LEVEL. Magnitudes
 * above about 64 times the geometric mean are clipped first, since one such outlier would make all
 * the others round to zero. */
enum { LARGEST_LEVEL = 511 };
typedef void quantise_kernel(const float *llrs, size_t count, int16_t *levels);
SIMD_DECLARE(quantise_kernel, pmstsk_quantise);

/* The forward pass of the Viterbi algorithm, starting in state 0. A state is the last six input
 * bits, with the newest in bit 0. `levels` holds two quantised LLRs for each step. Bit s of
 * choices[t] is the survivor decision for state s at step t: the bit that left the shift
 * register. */
typedef void trellis_kernel(const int16_t *levels, size_t steps, uint64_t *choices);
SIMD_DECLARE(trellis_kernel, pmstsk_trellis);

/* One step of the traceback. */
static inline unsigned state_before(unsigned state, uint64_t choices)
{
    return state >> 1 | (unsigned)(choices >> state & 1) << (CODE_MEMORY - 1);
}

#endif
