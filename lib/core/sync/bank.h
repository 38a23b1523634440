/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A bank of hard-limited (one-bit) correlators for the start of the sync word, at several slot
 * rates.
 *
 * The sync word is Manchester coded: each chip is two slots, lit then dark or dark then lit. The
 * input is the sign of the edge at each sample, and it is correlated with the first BANK_CHIPS
 * chips.
 *
 * The correlation is split into partial sums over groups of chips. A group is so short that one
 * partial sum serves BANK_RATES neighbouring rates, which differ only in how the groups are shifted
 * before they are added. */
#ifndef PMSTSK_SYNC_BANK_H
#define PMSTSK_SYNC_BANK_H

#include "math/dispatch.h"

#include <stddef.h>
#include <stdint.h>

enum {
    BANK_GROUPS = 6,
    BANK_GROUP_CHIPS = 8,
    BANK_CHIPS = BANK_GROUPS * BANK_GROUP_CHIPS, /* the shortest sync word */
    BANK_RATES = 5,
    BANK_TILE = 512, /* start positions that are scored together */
    BANK_SHIFT = 8,  /* the largest shift of a group, in samples */
    BANK_ROW = BANK_TILE + MAX_VECTOR_BYTES,
    /* Each photodiode adds max(|correlation| - BANK_NOISE_FLOOR, 0) to the score, so those that see
     * only noise add little. */
    BANK_NOISE_FLOOR = 12,
};

typedef struct {
    /* The offset from a start position to each chip's edge, in the row of signs for a +1 chip and
     * in the row of negated signs for a -1 chip. */
    ptrdiff_t chips[BANK_CHIPS];
    int shifts[BANK_RATES][BANK_GROUPS];
} bank_pattern;

typedef struct {
    const int8_t *signs; /* a row of `stride` for each photodiode */
    size_t stride;
    int photodiodes;
    int8_t *sums; /* scratch: photodiodes x BANK_GROUPS x BANK_ROW */
} bank_input;

typedef struct {
    int score, rate;
    size_t position;
} bank_peak;

/* Scores `positions` start positions, rounded up to whole tiles, at every rate of the pattern. If
 * the best beats `peak`, it replaces `peak` and the result is true. */
typedef bool bank_kernel(const bank_pattern *pattern, bank_input input, size_t positions,
                         bank_peak *peak);
SIMD_DECLARE(bank_kernel, pmstsk_bank_search);

/* The edge detector: signs[i] is the sign of the sum of the `width` samples before i minus the sum
 * of the `width` samples from i on, and negatives[i] = -signs[i]. `width` is from 1 to 4. */
typedef void edge_kernel(const float *samples, int width, int8_t *signs, int8_t *negatives,
                         size_t count);
SIMD_DECLARE(edge_kernel, pmstsk_bank_edges);

/* Decimation by two: halves[i] is the mean of samples 2 i and 2 i + 1. */
typedef void halve_kernel(const float *samples, float *halves, size_t count);
SIMD_DECLARE(halve_kernel, pmstsk_bank_halve);

#endif
