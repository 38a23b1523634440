/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Blind estimation of H, the offsets and the noise variance, for PM-STSK.
 *
 * Out of lock it takes whole windows of blocks, and searches them for H. In lock it
 * takes a short probe of decided blocks from time to time, and follows H by decision-directed
 * recursive least squares. It holds no blocks and gives out no decisions: tracker.c does that. */
#ifndef PMSTSK_DETECT_LEARN_ESTIMATOR_H
#define PMSTSK_DETECT_LEARN_ESTIMATOR_H

#include "detect/learn/block_queue.h"
#include "detect/learn/window_search.h"

#include <pmstsk/detector_status.h>

/* In blocks. A false lock on a whole window, and its review, fit into 1,536. */
enum { PROBE = 64, REVIEW = 448 };

typedef enum {
    SCALE_UNSEEN, /* there is no clear and stationary signal */
    SCALE_OPEN,   /* there is, but it would fit as well at other PAM levels */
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
    estimate last_locked; /* as it was when lock was last lost */
    size_t period;        /* in lock: blocks from the end of one probe to the end of the next */
    bool needs_review;    /* in lock: H may be a wrong one that happens to fit */

    finding found; /* these three are as the latest search left them */
    double searched_variance, isi_share;
    bool flickers;
    double separation;
    fit known; /* the weight of the evidence behind `current` */
    fit drift; /* recent corrections, which add up only if H is moving */
    size_t distinct_labels;
    unsigned calm_updates, updates, windows_to_search;
} estimator_state;

typedef struct {
    estimator_state state;
    window_search searching; /* its `ml` is left with the current estimate */
} estimator;

/* Call it after pmstsk_search_init, too. */
void pmstsk_estimator_reset(estimator *self);

/* Out of lock: learns from 1 to WINDOW consecutive blocks. Returns whether it searched afresh. */
bool pmstsk_estimator_take_window(estimator *self, const block_view *y, size_t count);

/* In lock: learns from PROBE consecutive blocks and their labels. It may change the blocks. */
void pmstsk_estimator_take_probe(estimator *self, block_queue *probe, const uint64_t *labels);

/* In lock: searches REVIEW consecutive blocks, and changes to the H that it finds if that is
 * clearly better than the one being tracked. */
void pmstsk_estimator_review(estimator *self, const block_view *y);

#endif
