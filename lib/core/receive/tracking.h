/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Decision-directed tracking of the equalised channel matrix G and of the timing error. */
#ifndef PMSTSK_RECEIVE_TRACKING_H
#define PMSTSK_RECEIVE_TRACKING_H

#include "receive/equaliser.h"

/* The number of scratch rows that `spare` must have: three for the early-late detector, and one for
 * each contrast. */
static inline int tracking_rows(const receive_setup *setup)
{
    return setup->space.contrasts > 3 ? setup->space.contrasts : 3;
}

/* Calibrates the early-late timing error detector on `rows`, the samples that the equaliser was
 * trained on. Returns the relative drop in correlation one sampling phase late plus that one phase
 * early, or 0 if the SNR is high enough to do without this detector. */
double pmstsk_early_late_calibrate(const mmse_equaliser *equaliser, const float *rows,
                                   float *spare);

typedef struct {
    float *signals; /* the equaliser's output Z, which is replaced by the error Z - G X */
    /* The decided signal X. */
    const float *coordinates;
    size_t blocks;
    float *spare;           /* `tracking_rows` rows of scratch space */
    const float *rows;      /* the equaliser's input */
    double early_late_drop; /* the early-late detector's calibration; 0 if it is not used */
} decided_chunk;

/* Updates `gains`, the matrix G, from one chunk's decisions, and returns the chunk's timing
 * error. */
timing_error pmstsk_track(const mmse_equaliser *equaliser, decided_chunk chunk, double *gains);

#endif
