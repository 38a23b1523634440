/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The fractionally spaced MMSE filter for a measured response. Its outputs estimate the light's
 * coordinates, given that the echoes of earlier light are taken from them afterwards. */
#ifndef PMSTSK_RECEIVE_MMSE_H
#define PMSTSK_RECEIVE_MMSE_H

#include "receive/response.h"

/* Through the filter, an echo reaches an output from 1 to this many slots late. */
enum { FEEDBACK_LAGS = LATEST_ECHO + SLOTS_BEFORE };

typedef struct {
    double *taps;     /* for each output, row by row, near slot by near slot */
    double *feedback; /* for each output, lag by lag from 1, axis by axis */
    lag_set feedback_lags;
    double *overlaps, *normal, *targets, *whitened;
} mmse_filter;

bool pmstsk_mmse_init(mmse_filter *filter, const receive_setup *setup, pmstsk_error *error);
void pmstsk_mmse_release(mmse_filter *filter);

/* False if the response makes no sense. */
bool pmstsk_mmse_design(mmse_filter *filter, const channel_response *response);

#endif
