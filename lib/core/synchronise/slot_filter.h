/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The mean of a signal over a slot that may lie anywhere between its samples. */
#ifndef PMSTSK_SYNCHRONISE_SLOT_FILTER_H
#define PMSTSK_SYNCHRONISE_SLOT_FILTER_H

#include "math/dispatch.h"

#include <pmstsk/limits.h>

#include <stdint.h>

/* Time in 2^-32 samples. Integers, so that moving its origin changes no result. Sample i lasts from
 * i to i + 1 samples. */
typedef int64_t ticks;
#define SAMPLE_TICKS ((ticks)1 << 32)

typedef struct {
    ticks start, step; /* of a slot, and from one to the next */
} slot_clock;

enum {
    SLOT_PHASES = 128,
    SLOT_SKIRT = 5, /* samples read on each side of the slot */
    MAX_SLOT_TAPS = PMSTSK_MAX_FRAME_OVERSAMPLING + MAX_LANES,
};

/* A slot-long mean of the band-limited signal through the samples. Unlike a mean of the samples
 * themselves, it passes as much noise at one phase as at another, so noise has no slot-rate line.
 */
typedef struct {
    float weights[SLOT_PHASES * MAX_SLOT_TAPS];
    int taps;       /* a multiple of MAX_LANES */
    double overlap; /* the correlation of white noise between neighbouring slots */
} slot_filter;

bool pmstsk_slot_filter_prepare(slot_filter *filter, double samples_per_slot, pmstsk_error *error);

/* The means of `count` slots, a multiple of 4. */
typedef void slot_means_kernel(const slot_filter *filter, const float *samples, slot_clock clock,
                               float *means, int count);
SIMD_DECLARE(slot_means_kernel, pmstsk_filter_slots);

#endif
