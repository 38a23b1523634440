/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector kernels of the LDPC decoder. Every path gives the same bits. */
#ifndef PMSTSK_FEC_LAYERS_H
#define PMSTSK_FEC_LAYERS_H

#include "fec/ldpc_matrices.h"
#include "math/dispatch.h"

#include <stddef.h>

/* A belief is an LLR in whole steps, positive for 0. */
enum {
    BELIEF_STEPS = 64,                  /* in an LLR of 1 */
    LARGEST_BELIEF = 30 * BELIEF_STEPS, /* from the channel, or from one check */
    CERTAIN = 3 * LARGEST_BELIEF,
    PADDED_Z = 96, /* whole vectors on every path */
};
_Static_assert(CERTAIN + (LDPC_MOST_LAYERS + 1) * LARGEST_BELIEF <= INT16_MAX,
               "a bit's belief and one more message must fit");

/* What each check last told each of its bits. */
typedef struct {
    _Alignas(MAX_VECTOR_BYTES) int16_t of[LDPC_MOST_CIRCULANTS][PADDED_Z];
} check_messages;

/* Bit i of the codeword is at i * stride. */
typedef struct {
    const int16_t *channel;
    int16_t *learnt; /* the sum of each bit's messages; +-CERTAIN once all the checks hold */
    size_t stride;
    check_messages *messages;
    bool fresh; /* `learnt` is zero, and `messages` not yet written */
} ldpc_word;

/* Layered belief propagation, until all the checks hold or for `sweeps` passes over them. Returns
 * how many fail. */
typedef int layers_kernel(const ldpc_matrix *matrix, const ldpc_word *word, int sweeps);
SIMD_DECLARE(layers_kernel, pmstsk_ldpc_layers);

/* From LLRs that are positive for 1. */
typedef void beliefs_kernel(const float *llrs, size_t count, int16_t *beliefs);
SIMD_DECLARE(beliefs_kernel, pmstsk_ldpc_beliefs);

#endif
