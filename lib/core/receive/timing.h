/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The transmitter's clock as the receiver sees it: a Kalman filter on its phase and rate. */
#ifndef PMSTSK_RECEIVE_TIMING_H
#define PMSTSK_RECEIVE_TIMING_H

#include <stdbool.h>

/* Slots count from the start of the frame. */
typedef struct {
    double slot;  /* where `delay` holds */
    double delay; /* in slots */
    double drift; /* of the delay, per slot */
    double delay_variance, covariance, drift_variance;
} slot_timing;

/* The largest drift that is followed. */
#define MAX_DRIFT 2e-3

/* For a frame whose equaliser was trained around `slot`. The drift is taken over from `earlier`;
 * unless `trusted`, only as a first guess. */
slot_timing pmstsk_timing_start(const slot_timing *earlier, bool trusted, double slot);

/* Takes in a measurement: around `slot`, the samples were read `lateness` slots late. */
void pmstsk_timing_update(slot_timing *timing, double slot, double lateness, double variance);

static inline double timing_delay(const slot_timing *timing, double slot)
{
    return timing->delay + timing->drift * (slot - timing->slot);
}

#endif
