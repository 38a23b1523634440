/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector kernels of the sync word correlator: a hard limiter, and a one-bit correlation in two
 * stages. They work in whole vectors, so every row of bytes needs OVERRUN elements of padding. */
#ifndef PMSTSK_RECEIVE_CORRELATE_H
#define PMSTSK_RECEIVE_CORRELATE_H

#include "math/filter.h"

/* The first stage correlates segments of the sync word, of at most this many chips. */
enum { SEGMENT_CHIPS = 16 };

/* signs[i] is the sign (-1, 0 or 1) of samples[i * step] - samples[i * step + lag]. */
typedef void signs_kernel(const float *samples, int step, int lag, int8_t *signs, size_t count);
SIMD_DECLARE(signs_kernel, pmstsk_signs);

/* The same for the light in whole slots of 2 or 4 samples, at a step of half a slot: signs[i] is
 * the sign of the sum over the slot from sample i * slot / 2 on, minus the sum over the next slot.
 * `samples` needs SIGNS_OVERRUN floats of padding. */
enum { SIGNS_OVERRUN = 2 * OVERRUN };
typedef void slot_signs_kernel(const float *samples, int slot, int8_t *signs, size_t count);
SIMD_DECLARE(slot_signs_kernel, pmstsk_slot_signs);

/* The correlations of the signs with every pattern of QUAD_CHIPS chips whose first chip is +1. The
 * chips are `spacing` places apart. In pattern p, chip c is -1 if bit c - 1 of p is set:
 *
 *     quads[p * stride + i] = the sum over c of chip[c] * signs[i + c * spacing]. */
enum { QUAD_CHIPS = 4, QUAD_PATTERNS = 1 << (QUAD_CHIPS - 1) };
typedef void quads_kernel(const int8_t *signs, int spacing, int8_t *quads, size_t stride,
                          size_t count);
SIMD_DECLARE(quads_kernel, pmstsk_quads);

/* The `count` terms of a segment, as offsets into rows of signs or quads. The first `positive` are
 * added, and the rest are subtracted. */
typedef struct {
    int offsets[SEGMENT_CHIPS];
    int positive, count;
} sync_segment;

/* sums[i] is the sum of the segment's terms, each read at its offset plus i. */
typedef void correlate_kernel(const int8_t *signs, const sync_segment *segment, int8_t *sums,
                              size_t count);
SIMD_DECLARE(correlate_kernel, pmstsk_correlate);

/* The second stage adds the segments' sums, shifted as each trial clock drift would shift them. The
 * score of a trial at place i is
 *
 *     total[n] = sum over segments g of sums[(n * segments + g) * stride + shift + i]
 *     score    = sum over photodiodes n of (total[n] >> total_shift)^2 / 2^square_shift,
 *
 * where `shift` is shifts[trial * segments + g], and each quotient is rounded. `total_shift` and
 * `square_shift` must keep every square and every score within 16 bits. Every trial but the first
 * then loses a quarter of its score. */
typedef struct {
    const int *shifts;
    size_t stride;
    int trials, segments, photodiodes;
    int total_shift, square_shift;
    uint16_t threshold;
} drift_bank;

typedef struct {
    uint16_t place, score, trial;
} bank_hit;

/* Lists, in order, the places below `count` at which the best trial reaches the threshold, and
 * returns their number. Among equal trials, the first is the best. */
typedef size_t combine_kernel(const int8_t *sums, const drift_bank *bank, bank_hit *hits,
                              size_t count);
SIMD_DECLARE(combine_kernel, pmstsk_combine_segments);

#endif
