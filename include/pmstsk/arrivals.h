/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Converts a multipath response, given as delays and gains, into the taps of a sampled channel. */
#ifndef PMSTSK_ARRIVALS_H
#define PMSTSK_ARRIVALS_H

#include <pmstsk/api.h>

/* The `count` paths from one LED to one photodiode. Times are in samples. */
typedef struct {
    const double *delays; /* 0 or more */
    const double *gains;
    int count;
    double bandwidth; /* the LED's first-order corner, in cycles per sample; may be INFINITY */
} pmstsk_arrivals;

/* Computes the exact taps for an LED that holds each sample and a photodiode that averages over
 * each sample.
 *   arrivals  the paths; `bandwidth` must be above 0
 *   taps      receives `length` taps. The last also holds all later light, so the taps sum to the
 *             total gain.
 *   length    1 or more */
PMSTSK_API void pmstsk_arrivals_sample(const pmstsk_arrivals *arrivals, double *taps, int length);

#endif
