/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What real LEDs, photodiodes and converters do to a set of streams, in this order. */
#ifndef PMSTSK_IMPAIRMENTS_H
#define PMSTSK_IMPAIRMENTS_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <pmstsk/limits.h>

#include <stddef.h>
#include <stdint.h>

typedef struct pmstsk_impairments pmstsk_impairments;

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

PMSTSK_API pmstsk_impairments *pmstsk_impairments_create(int streams,
                                                         const pmstsk_impairment_settings *settings,
                                                         pmstsk_error *error);

/* Takes new levels, frequencies and gains; the seed, delays, clock, order and gaps stay as they
 * were created. Changes nothing on failure. */
PMSTSK_API bool pmstsk_impairments_update(pmstsk_impairments *impairments,
                                          const pmstsk_impairment_settings *settings,
                                          pmstsk_error *error);

/* Goes on until the input or the room runs out. Returns the samples written; `used` gets those
 * taken. The result does not depend on how the streams are cut into calls. A delay, skew or clock
 * offset needs 16 samples of lookahead, so the last 16 of a stream stay inside. */
PMSTSK_API size_t pmstsk_impairments_run(pmstsk_impairments *impairments, const float *const *in,
                                         size_t count, size_t *used, float *const *out,
                                         size_t room);

/* Where a sample of an input comes out, or the first sample after it that is not lost. */
PMSTSK_API uint64_t pmstsk_impairments_locate(const pmstsk_impairments *impairments, int stream,
                                              uint64_t sample);

PMSTSK_API void pmstsk_impairments_destroy(pmstsk_impairments *impairments);

#endif
