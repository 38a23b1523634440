/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Blind estimation and tracking of the channel Y = H S + offset + noise, for PM-STSK. Y is a
 * received block, and S the light that was sent. It estimates H, the offsets and the noise
 * variance.
 *
 * Out of lock, it acquires H from a window of blocks (window_search.h). In lock, it tracks H by
 * decision-directed recursive least squares (RLS), with one update in each period. An update uses
 * the last few decided blocks of the period, which are called the probe. Buffering the blocks and
 * giving out decisions are left to tracker.c. */
#ifndef PMSTSK_DETECT_LEARN_ESTIMATOR_H
#define PMSTSK_DETECT_LEARN_ESTIMATOR_H

#include "detect/learn/block_queue.h"
#include "detect/learn/window_search.h"

#include <pmstsk/detector.h>

/* The blocks in a probe, and in a reacquisition during lock. A false lock on a whole window and the
 * reacquisition that corrects it together fit within the recovery time of 1,536 blocks. */
enum { PROBE = 64, REACQUISITION_BLOCKS = 448 };

typedef enum {
    SCALE_NO_SIGNAL, /* there is no clear, stationary signal */
    SCALE_AMBIGUOUS, /* there is a signal, but other PAM levels would fit it as well */
    SCALE_KNOWN,
} level_scale;

typedef struct {
    bool exists;
    channel_model channel;
    double variance;
} estimate;

typedef struct {
    pmstsk_lock lock;
    uint64_t losses;
    estimate current;
    level_scale scale;
    estimate last_locked;     /* the estimate from just before the latest loss of lock */
    size_t period;            /* in lock: blocks from the end of one probe to the end of the next */
    bool needs_reacquisition; /* in lock: this may be a false lock, so search again */

    acquire_outcome found; /* this and the next two are results of the latest search */
    double searched_variance, isi_share;
    bool flickers;
    double min_distance;
    fit rls_sums; /* exponentially weighted RLS sums behind `current` */
    fit drift;    /* smoothed recent corrections, which average to zero unless H is moving */
    size_t distinct_labels;
    unsigned steady_updates, updates, windows_to_search;
} estimator_state;

typedef struct {
    estimator_state state;
    window_search searching; /* its `ml` is left with the current estimate */
} estimator;

/* Forgets the channel. It must also be called once after pmstsk_search_init. */
void pmstsk_estimator_reset(estimator *self);

/* Out of lock: updates the estimate from 1 to WINDOW consecutive blocks. Returns true if it ran a
 * new acquisition. */
bool pmstsk_estimator_take_window(estimator *self, const block_view *y, size_t count);

/* In lock: one RLS update from PROBE consecutive blocks and their decided labels. It may remove
 * flicker from the blocks in place. */
void pmstsk_estimator_take_probe(estimator *self, block_queue *probe, const uint64_t *labels);

/* In lock: runs a new acquisition on REACQUISITION_BLOCKS consecutive blocks, and adopts the result
 * if it fits clearly better than the H that is being tracked. */
void pmstsk_estimator_reacquire(estimator *self, const block_view *y);

#endif
