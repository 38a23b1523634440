/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector kernel that accumulates the sums for the estimators of slot timing, block alignment
 * and intersymbol interference (ISI). period.c gives their equations. A row is one signal's matched
 * filter output, with one value per slot. */
#ifndef PMSTSK_SYNC_ROW_SUMS_H
#define PMSTSK_SYNC_ROW_SUMS_H

#include "math/dispatch.h"

#include <pmstsk/limits.h>

enum {
    MAX_PERIOD_SLOTS = 512,
    /* Element i of a row is slot i - 1. The kernel reads several blocks past the end of the period,
     * so rows are padded with zeros. */
    ROW_LENGTH = MAX_PERIOD_SLOTS + 6 * PMSTSK_MAX_SLOTS,
};

typedef struct {
    /* With d the difference between outputs one slot apart: the sum of d^2 on time, the same half a
     * slot later, and Gardner's timing error, which is zero at the correct timing. */
    float on_energy, between_energy, quadrature;
    /* Element i is the squared sum of the block that would start at slot i. The sums are second
     * differences from block to block, which cancels ambient light and its flicker. */
    float sum_variance[MAX_PERIOD_SLOTS];
    /* For the same block, u * (block sum) and u * (u - v), where u is the sum of the two slots just
     * outside it and v that of its first and last slots. */
    float isi_numerator[MAX_PERIOD_SLOTS], isi_denominator[MAX_PERIOD_SLOTS];
} row_sums;

/* Adds one row of `count` slots to `sums`. `count` is a multiple of MAX_LANES, and `between` is
 * sampled half a slot before `on`. */
typedef void add_row_kernel(const float *on, const float *between, int count, int block_slots,
                            row_sums *sums);
SIMD_DECLARE(add_row_kernel, pmstsk_add_row);

#endif
