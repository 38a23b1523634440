/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Looks for the slots' clock and the blocks' start in a window of samples. */
#ifndef PMSTSK_SYNCHRONISE_FINDER_H
#define PMSTSK_SYNCHRONISE_FINDER_H

#include "synchronise/follower.h"

enum { WINDOW_BLOCKS = 1024, MAX_WINDOW_PERIODS = 32, MIN_WINDOW_PERIODS = 3 };

typedef struct {
    const float *samples;
    size_t stride;
    slot_clock clock; /* its start, and the stated step */
    int periods;
} search_window;

/* Slots that a search may read before its window, and after it but for the clock's error. */
enum { WINDOW_LEAD = PERIOD_LEAD + 2, WINDOW_TRAIL = PERIOD_TRAIL + PMSTSK_MAX_SLOTS + 2 };

typedef enum { FOUND_NOTHING, FOUND_SLOTS, FOUND_BLOCKS } finding;

/* With FOUND_BLOCKS, `lock` starts at the window's first block, and `stale` is the number of
 * periods that come before the signal that it fits. */
finding pmstsk_find_blocks(period_meter *meter, const search_window *window, follower *lock,
                           int *stale);

#endif
