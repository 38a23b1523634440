/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Blind acquisition of H (acquire.h) from one window of blocks, robust to outliers. */
#ifndef PMSTSK_DETECT_LEARN_WINDOW_SEARCH_H
#define PMSTSK_DETECT_LEARN_WINDOW_SEARCH_H

#include "detect/learn/acquire.h"

typedef struct {
    fitter fitting;
    rule *ml; /* borrowed */
    acquirer *acquiring;
    block_sample sample;     /* the usable blocks of the latest window */
    uint64_t labels[WINDOW]; /* of the latest trial */
} window_search;

/* On a zeroed struct. Release it even after a failure. */
bool pmstsk_search_init(window_search *self, const pmstsk_codebook *book, int photodiodes, rule *ml,
                        pmstsk_error *error);
void pmstsk_search_release(window_search *self);

/* Decides up to WINDOW blocks into `labels`, on trial, with the channel that `ml` has. */
void pmstsk_search_decide(window_search *self, const block_view *y, size_t count);

/* The same under `channel`, which `ml` then keeps. Writes each block's mean squared residual. */
void pmstsk_search_try(window_search *self, const channel_model *channel, const block_view *y,
                       size_t count, double *variances);

typedef struct {
    finding found;
    double outlier_limit; /* the residual variance above which a block is an outlier */
} search_result;

/* `sample` was taken from these blocks, and is not empty. `previous` is as for pmstsk_acquire.
 * Afterwards `sample` lacks the outliers, and is decided under `channel`, which `ml` keeps. */
search_result pmstsk_search_window(window_search *self, const block_view *y, size_t count,
                                   const channel_model *previous, channel_model *channel);

#endif
