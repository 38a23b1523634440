/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An impulse response as the taps of a sampled channel. */
#ifndef PMSTSK_ARRIVALS_H
#define PMSTSK_ARRIVALS_H

#include <pmstsk/api.h>

/* Times are in samples. */
typedef struct {
    const double *delays; /* 0 or more */
    const double *gains;
    int count;
    double bandwidth; /* of the LED, a first-order low-pass, in cycles a sample; may be INFINITY */
} pmstsk_arrivals;

/* The exact taps for an LED that holds each sample and a photodiode that averages over each. The
 * last of the `length` also has all that comes later, so they sum to the gain. */
PMSTSK_API void pmstsk_arrivals_sample(const pmstsk_arrivals *arrivals, double *taps, int length);

#endif
