/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector kernel of the convolutional decoder. */
#ifndef PMSTSK_FEC_TRELLIS_H
#define PMSTSK_FEC_TRELLIS_H

#include "math/dispatch.h"

#include <stddef.h>
#include <stdint.h>

/* The convolutional code, and its Viterbi recursion from state 0. A state is the last six bits,
 * the newest lowest. `llrs` has two a step. Bit t % 32 of choices[t / 32 * CODE_STATES + s] is the
 * bit that left the register on the best path to state s in step t. */
enum { CODE_MEMORY = 6, CODE_STATES = 1 << CODE_MEMORY, CODE_FIRST = 0x6d, CODE_SECOND = 0x4f };
typedef void trellis_kernel(const float *llrs, size_t steps, uint32_t *choices);
SIMD_DECLARE(trellis_kernel, pmstsk_trellis);

#endif
