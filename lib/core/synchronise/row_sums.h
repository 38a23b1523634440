/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a row of slot means says of the slots' timing, the blocks' start and the slots' overlap. */
#ifndef PMSTSK_SYNCHRONISE_ROW_SUMS_H
#define PMSTSK_SYNCHRONISE_ROW_SUMS_H

#include "math/dispatch.h"

#include <pmstsk/limits.h>

enum {
    MAX_PERIOD_SLOTS = 512,
    /* Element i of a row is slot i - 1. Kernels read far past the period, into zeros. */
    ROW_LENGTH = MAX_PERIOD_SLOTS + 6 * PMSTSK_MAX_SLOTS,
};

typedef struct {
    /* With d a step from one mean to the next, a slot later: the sums of d^2 for the slots and for
     * the means that straddle them, and of the products that vanish when the timing is right. */
    float on_energy, between_energy, skew;
    /* For the block that would start at each slot, and second differences from block to block,
     * which cancel ambient light and its flicker: the square of its sum; */
    float unsteadiness[MAX_PERIOD_SLOTS];
    /* and the two slots beside it, times its sum, and times the steps out of it at both ends. */
    float leak[MAX_PERIOD_SLOTS], full_leak[MAX_PERIOD_SLOTS];
} row_sums;

/* Adds a row of `count` slots, a multiple of MAX_LANES. `between` is half a slot before `on`. */
typedef void add_row_kernel(const float *on, const float *between, int count, int block_slots,
                            row_sums *sums);
SIMD_DECLARE(add_row_kernel, pmstsk_add_row);

#endif
