/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns the samples of N photodiodes into signals Z = G X + white noise of variance 1, one for each
 * contrast of the span. The level, if there is one, has a signal too, in its own units.
 *
 * Unlike zero forcing, it does not try to undo a nearly singular H: whatever mixing remains is in
 * G, and is left to the ML detector. Where blocks are centred, the mean of each is taken from each
 * contrast, which loses nothing. */
#ifndef PMSTSK_RECEIVE_EQUALISER_H
#define PMSTSK_RECEIVE_EQUALISER_H

#include "receive/mmse.h"
#include "receive/timing.h"

#include <math.h>

enum { SLOPE_LAGS = 3 };

typedef struct {
    const receive_setup *setup;
    channel_response response;
    mmse_filter design;
    light_regression output_fit, slope_fit;
    float *filtered, *errors;
    double factor[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS]; /* turns Z back into an estimate of X */

    int tap_count, feedback_count; /* of one output */
    float *taps, *feedback;
    ptrdiff_t *tap_offsets; /* on time, then a phase late, then a phase early */
    ptrdiff_t feedback_offsets[FEEDBACK_LAGS * PMSTSK_MAX_LEDS];

    /* What the training showed. */
    double gains[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS]; /* G, contrasts x contrasts */
    /* How Z changes for each slot by which the samples are late. Each of its rows has a weight for
     * every axis in the next slot, then in the same slot, then in the one before. */
    float slopes[PMSTSK_MAX_LEDS * SLOPE_LAGS * PMSTSK_MAX_LEDS];
    timing_error slide; /* by how much later each slot was read than the one before */
} mmse_equaliser;

bool pmstsk_equaliser_init(mmse_equaliser *equaliser, const receive_setup *setup,
                           pmstsk_error *error);
void pmstsk_equaliser_release(mmse_equaliser *equaliser);

/* `rows` begin at the frame's first slot. False if they make no sense. */
bool pmstsk_equaliser_train(mmse_equaliser *equaliser, const float *rows);

/* The filter's own idea of the right time is as uncertain as the training leaves it. */
static inline double equaliser_delay_variance(const mmse_equaliser *equaliser)
{
    const double slots = (double)equaliser->slope_fit.slots;
    return fmin(equaliser->slide.variance * slots * slots / 12, 1);
}

/* The share of Z that the training explains, in rows that may be another frame's preamble. */
double pmstsk_equaliser_training_share(mmse_equaliser *equaliser, const float *rows);

/* The first step. `rows` points at the first of `slots` slots, and extends SLOTS_BEFORE and
 * SLOTS_AFTER beyond them. This and the next two overrun. */
void pmstsk_equaliser_filter(const mmse_equaliser *equaliser, const float *rows, size_t slots,
                             float *filtered);

/* The second step, for whole blocks: cancels echoes, and centres. With echoes it reads the
 * coordinates of these slots, and of FEEDBACK_LAGS before them. */
void pmstsk_equaliser_clean(const mmse_equaliser *equaliser, const float *filtered,
                            const float *coordinates, size_t slots, float *signals);

/* The linear estimate of X. */
void pmstsk_equaliser_estimate(const mmse_equaliser *equaliser, const float *signals, size_t slots,
                               float *coordinates);

#endif
