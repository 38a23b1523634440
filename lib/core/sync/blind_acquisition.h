/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Blind acquisition of slot timing and block alignment from one window of samples. */
#ifndef PMSTSK_SYNC_BLIND_ACQUISITION_H
#define PMSTSK_SYNC_BLIND_ACQUISITION_H

#include "sync/timing_loop.h"

/* A full window has WINDOW_BLOCKS blocks, divided into measurement periods (see period.h). */
enum { WINDOW_BLOCKS = 1024, MAX_WINDOW_PERIODS = 32, MIN_WINDOW_PERIODS = 3 };

typedef struct {
    /* Photodiode n starts at samples[n * stride]. */
    const float *samples;
    size_t stride;
    slot_clock clock; /* the start of the window, and the nominal slot length */
    int periods;
} search_window;

/* How many slots acquisition may read before and after its window. The caller must also allow for
 * the clock frequency error. */
enum { WINDOW_LEAD = PERIOD_LEAD + 2, WINDOW_TRAIL = PERIOD_TRAIL + PMSTSK_MAX_SLOTS + 2 };

typedef enum { FOUND_NOTHING, FOUND_SLOTS, FOUND_BLOCKS } acquisition_result;

/* Returns FOUND_SLOTS if there is a slot clock but no clear block boundary. With FOUND_BLOCKS,
 * `lock` is initialised at the window's first block, and `stale` is the number of periods at the
 * start of the window that precede the acquired signal. */
acquisition_result pmstsk_acquire_blocks(period_meter *meter, const search_window *window,
                                         timing_loop *lock, int *stale);

#endif
