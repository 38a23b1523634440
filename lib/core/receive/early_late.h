/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A decision-directed early-late timing error detector, for low SNR. */
#ifndef PMSTSK_RECEIVE_EARLY_LATE_H
#define PMSTSK_RECEIVE_EARLY_LATE_H

#include "receive/equaliser.h"

/* The number of scratch rows that `spare` must have. */
enum { EARLY_LATE_ROWS = 3 };

/* Calibrates the detector on `rows`, the samples that the equaliser was trained on. Returns the
 * relative drop in correlation one sampling phase late plus that one phase early, or 0 if the SNR
 * is high enough to do without this detector. */
double pmstsk_early_late_calibrate(const mmse_equaliser *equaliser, const float *rows,
                                   float *spare);

typedef struct {
    const float *rows; /* as for pmstsk_equaliser_filter, with one more slot on each side */
    const float *coordinates;
    const double *gains;
    size_t slots;
    float *spare;
} early_late_input;

/* Measures the timing error of the decided slots. `drop` is from pmstsk_early_late_calibrate. */
timing_error pmstsk_early_late_measure(const mmse_equaliser *equaliser, double drop,
                                       early_late_input decided);

#endif
