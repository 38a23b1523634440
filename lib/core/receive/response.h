/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the training shows of the channel: how each phase of each photodiode responds to each axis
 * of the light, and the noise.
 *
 * The response always covers the near slots. Later ones join only where there is an echo, and what
 * noise alone could explain is dropped: each needless unknown costs SNR. */
#ifndef PMSTSK_RECEIVE_RESPONSE_H
#define PMSTSK_RECEIVE_RESPONSE_H

#include "receive/regression.h"

enum {
    /* The near slots: light arrives from this many early to this many late. */
    SLOTS_BEFORE = -EARLIEST_LAG,
    SLOTS_AFTER = 3,
    NEAR_SLOTS = SLOTS_BEFORE + 1 + SLOTS_AFTER,
    LATEST_ECHO = 20,
    MAX_ECHO_LAGS = 8,
};

typedef struct {
    const receive_setup *setup;
    light_regression
        fit; /* its shape has the lags, and the slots that the sync word leaves clean */
    /* A row of fit.unknowns for each row of samples, whitened across the photodiodes. */
    double *taps;
    int filtered_lags; /* the first so many are for a filter to undo, and the rest are echoes */
    double noise_factor[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_PHOTODIODES]; /* Cholesky's */
    double noise[PMSTSK_MAX_PHOTODIODES]; /* the variance in one phase, distortion included */
    float *residuals, *averages;
} channel_response;

bool pmstsk_response_init(channel_response *response, const receive_setup *setup,
                          pmstsk_error *error);
void pmstsk_response_release(channel_response *response);

/* `rows` begin at the frame's first slot. False if they make no sense. */
bool pmstsk_response_measure(channel_response *response, const float *rows);

#endif
