/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The matched filter for a rectangular slot (integrate and dump), at any fractional timing. */
#ifndef PMSTSK_SYNC_SLOT_FILTER_H
#define PMSTSK_SYNC_SLOT_FILTER_H

#include "math/dispatch.h"

#include <pmstsk/limits.h>

#include <stdint.h>

/* Fixed-point time, in units of 2^-32 samples. Integer arithmetic keeps the results the same when
 * the origin moves. Sample i covers the interval from i to i + 1 samples. */
typedef int64_t ticks;
#define SAMPLE_TICKS ((ticks)1 << 32)

typedef struct {
    ticks start, step; /* the start of a slot, and the slot length */
} slot_clock;

enum {
    SLOT_PHASES = 128,
    SLOT_MARGIN = 5, /* samples read on each side of the slot */
    MAX_SLOT_TAPS = PMSTSK_MAX_FRAME_OVERSAMPLING + MAX_LANES,
};

/* A polyphase filter bank that averages the band-limited interpolation of the samples over one
 * slot. Unlike a weighted mean of the samples themselves, it has the same noise gain at every
 * timing phase, so noise produces no false slot-rate spectral line. */
typedef struct {
    float weights[SLOT_PHASES * MAX_SLOT_TAPS];
    int taps;   /* a multiple of MAX_LANES */
    double isi; /* the correlation between adjacent outputs for white noise */
} slot_filter;

bool pmstsk_slot_filter_prepare(slot_filter *filter, double samples_per_slot, pmstsk_error *error);

/* Writes the filter's output for `count` slots from `clock` on. `count` is a multiple of 4. */
typedef void slot_means_kernel(const slot_filter *filter, const float *samples, slot_clock clock,
                               float *means, int count);
SIMD_DECLARE(slot_means_kernel, pmstsk_filter_slots);

#endif
