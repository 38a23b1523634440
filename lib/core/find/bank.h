/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Correlates the signs of edges with the first chips of the sync word, at several rates at once.
 *
 * A group of chips is short enough to fit five neighbouring rates, so its sum is shared by them:
 * each rate only shifts the groups against each other. */
#ifndef PMSTSK_FIND_BANK_H
#define PMSTSK_FIND_BANK_H

#include "math/dispatch.h"

#include <stddef.h>
#include <stdint.h>

enum {
    BANK_GROUPS = 6,
    BANK_GROUP_CHIPS = 8,
    BANK_CHIPS = BANK_GROUPS * BANK_GROUP_CHIPS, /* the shortest sync word */
    BANK_RATES = 5,
    BANK_TILE = 512, /* places that are scored together */
    BANK_SHIFT = 8,  /* the most that a group is shifted */
    BANK_ROW = BANK_TILE + MAX_VECTOR_BYTES,
    /* A photodiode scores what its correlation has above this, so that those which see only noise
     * add little. */
    BANK_CHANCE = 12,
};

typedef struct {
    ptrdiff_t chips[BANK_CHIPS]; /* from a place to each chip's sign, or to its negative */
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
    size_t place;
} bank_peak;

/* Replaces `peak` by the best of the places, in whole tiles, and returns true if that beats it. */
typedef bool bank_kernel(const bank_pattern *pattern, bank_input input, size_t places,
                         bank_peak *peak);
SIMD_DECLARE(bank_kernel, pmstsk_bank_search);

/* signs[i] is that of the `width` samples before i less the `width` from i on. */
typedef void edge_kernel(const float *samples, int width, int8_t *signs, int8_t *negatives,
                         size_t count);
SIMD_DECLARE(edge_kernel, pmstsk_bank_edges);

/* halves[i] is the mean of samples 2 i and 2 i + 1. */
typedef void halve_kernel(const float *samples, float *halves, size_t count);
SIMD_DECLARE(halve_kernel, pmstsk_bank_halve);

#endif
