/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The settings of the hardware impairment model in pmstsk/impairments.h. */
#ifndef PMSTSK_IMPAIRMENT_SETTINGS_H
#define PMSTSK_IMPAIRMENT_SETTINGS_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <pmstsk/limits.h>

#include <stddef.h>
#include <stdint.h>

/* A run of samples dropped from all the streams. `start` is an output index, counted as if no
 * samples had been dropped. */
typedef struct {
    uint64_t start, length;
} pmstsk_gap;

/* Levels are in the units of the streams, frequencies in Hz, and delays in samples. `skews`,
 * `gains` and `order` have one value for each stream, or a count of 0. All arrays are copied. */
typedef struct {
    double sample_rate;
    uint64_t seed;

    double threshold;  /* LED turn-on: x becomes max(x - threshold, 0); 0 for none */
    double saturation; /* x becomes saturation * tanh(x / saturation); INFINITY for none */
    double bandwidth;  /* the corner of a first-order low-pass filter; INFINITY for none */

    double delay;
    const double *skews; /* each stream's extra delay, from 0 to 256 */
    size_t skew_count;
    double clock_ppm; /* how much faster the output's clock runs, from -1000 to 1000 */

    double ambient;
    double flicker; /* the modulation depth of `ambient` by a sine wave, from 0 to 1 */
    double flicker_frequency;
    double shot_noise; /* noise variance per unit of light */

    double ac_corner; /* AC coupling: the corner of a first-order high-pass filter; 0 for none */
    const double *gains;
    size_t gain_count;
    const int *order; /* output i is input order[i], after its skew and its gain */
    size_t order_count;

    const pmstsk_gap *gaps; /* in ascending order, and not overlapping */
    size_t gap_count;
} pmstsk_impairment_settings;

/* Returns settings with every effect off, so that the output equals the input. */
PMSTSK_API pmstsk_impairment_settings pmstsk_no_impairments(void);

#endif
