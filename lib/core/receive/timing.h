/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The transmitter's clock as the receiver sees it: a Kalman filter on its phase and rate. */
#ifndef PMSTSK_RECEIVE_TIMING_H
#define PMSTSK_RECEIVE_TIMING_H

#include <stdbool.h>
#include <stdint.h>

/* Slots count from the start of the frame. */
typedef struct {
    int64_t start; /* the sample from which delays count */
    double slot;   /* where `delay` holds */
    double delay;  /* in slots */
    double drift;  /* of the delay, per slot */
    double delay_variance, covariance, drift_variance;
} slot_timing;

/* The largest drift that is followed. */
#define MAX_DRIFT 2e-3

/* For a frame whose equaliser was trained around `slot`. The drift is taken over from `earlier`;
 * unless `trusted`, only as a first guess. */
slot_timing pmstsk_timing_start(const slot_timing *earlier, bool trusted, int64_t start,
                                double slot);

/* How late samples were read, in slots. May not be finite. */
typedef struct {
    double lateness, variance;
} timing_error;

/* Takes in a measurement from around `slot`. */
void pmstsk_timing_update(slot_timing *timing, double slot, timing_error measured);

static inline double timing_delay(const slot_timing *timing, double slot)
{
    return timing->delay + timing->drift * (slot - timing->slot);
}

/* Where a slot begins in the stream. */
static inline double timing_position(const slot_timing *timing, int samples_per_slot, double slot)
{
    return (double)timing->start + samples_per_slot * (slot + timing_delay(timing, slot));
}

#endif
