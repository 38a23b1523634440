/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A fractionally spaced MIMO decision-feedback equaliser (DFE), trained on each frame's preamble.
 *
 * It turns the samples of N photodiodes into one vector per slot,
 *
 *     Z = G X + white noise of variance 1,
 *
 * where X is the transmitted light in signal space coordinates (signal_space.h). Z has one element
 * for each contrast, that is, each axis other than the common PAM level. The level axis, if there
 * is one, has an output too, which is not whitened.
 *
 * Unlike zero forcing, the MMSE design does not invert an ill-conditioned channel. The remaining
 * crosstalk is the matrix G, which is left to the ML detector. Where the codebook allows it, each
 * block's mean is removed from the contrasts, which rejects ambient light and loses no signal. */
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
    /* The Cholesky factor of the output noise covariance, which undoes the whitening. */
    double factor[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS];

    int tap_count, feedback_count; /* taps per output */
    float *taps, *feedback, *derivative_taps;
    ptrdiff_t *tap_offsets; /* three sets: on time, one sampling phase late, one phase early */
    ptrdiff_t feedback_offsets[FEEDBACK_LAGS * PMSTSK_MAX_LEDS];

    /* The results of training. */
    double gains[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS]; /* G, contrasts x contrasts */
    /* The derivative of Z with respect to the timing error in slots, as a filter on X. Each output
     * has a weight for every axis in the next slot, then in the same slot, then in the previous
     * one. */
    float slopes[PMSTSK_MAX_LEDS * SLOPE_LAGS * PMSTSK_MAX_LEDS];
    timing_error drift_error; /* the growth of the timing error per slot during training */
} mmse_equaliser;

bool pmstsk_equaliser_init(mmse_equaliser *self, const receive_setup *setup, pmstsk_error *error);

/* Trains on `rows`, which begin at the frame's first slot. Returns false if a covariance matrix is
 * not positive definite. */
bool pmstsk_equaliser_train(mmse_equaliser *equaliser, const float *rows);

/* The variance, in slots squared, of the timing reference that the trained filter defines. */
static inline double equaliser_delay_variance(const mmse_equaliser *equaliser)
{
    const double slots = (double)equaliser->slope_fit.slots;
    return fmin(equaliser->drift_error.variance * slots * slots / 12, 1);
}

/* The fraction of the output energy that the training sequence explains. `rows` may hold another
 * frame's preamble. */
double pmstsk_equaliser_training_share(mmse_equaliser *equaliser, const float *rows);

/* Applies the feedforward filter. `rows` points at the first of `slots` slots, and must extend
 * SLOTS_BEFORE before them and SLOTS_AFTER after. This function and the next two work in whole
 * vectors, so every row needs OVERRUN floats of padding. */
void pmstsk_equaliser_filter(const mmse_equaliser *equaliser, const float *rows, size_t slots,
                             float *filtered);

/* Subtracts the feedback filter's output and removes block means, which gives Z. `slots` is a whole
 * number of blocks. If there are feedback taps, it reads the `coordinates` of these slots and of
 * FEEDBACK_LAGS slots before them. If there are none, `signals` may be `filtered`. */
void pmstsk_equaliser_cancel(const mmse_equaliser *equaliser, const float *filtered,
                             const float *coordinates, size_t slots, float *signals);

/* Writes the linear MMSE estimate of X from Z, without making decisions. */
void pmstsk_equaliser_estimate(const mmse_equaliser *equaliser, const float *signals, size_t slots,
                               float *coordinates);

#endif
