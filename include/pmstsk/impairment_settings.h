/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Which impairments there are, and how strong. */
#ifndef PMSTSK_IMPAIRMENT_SETTINGS_H
#define PMSTSK_IMPAIRMENT_SETTINGS_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <pmstsk/limits.h>

#include <stddef.h>
#include <stdint.h>

/* Samples lost from all the streams. `start` counts the samples before any is lost. */
typedef struct {
    uint64_t start, length;
} pmstsk_gap;

/* Levels are in the units of the streams, frequencies in Hz, and delays in samples. An array has a
 * value for each stream, or a count of 0; all are copied. */
typedef struct {
    double sample_rate;
    uint64_t seed;

    double threshold;  /* x becomes max(x - threshold, 0), if there is a threshold */
    double saturation; /* x becomes saturation * tanh(x / saturation) */
    double bandwidth;  /* the corner of a first-order low-pass filter */

    double delay;
    const double *skews; /* further delays */
    size_t skew_count;
    double clock_ppm; /* by how much the output's clock is faster */

    double ambient;
    double flicker; /* the share of `ambient` that is a sine wave */
    double flicker_frequency;
    double shot_noise; /* the variance of a sample's noise, for each unit of its light */

    double ac_corner; /* of a first-order high-pass filter */
    const double *gains;
    size_t gain_count;
    const int *order; /* output i is input order[i], after its skew and its gain */
    size_t order_count;

    const pmstsk_gap *gaps; /* ascending, and apart */
    size_t gap_count;
} pmstsk_impairment_settings;

/* Every effect off: the output is the input. */
PMSTSK_API pmstsk_impairment_settings pmstsk_no_impairments(void);

#endif
