/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A model of real LEDs, photodiodes and converters, applied to a set of sample streams. The effects
 * are applied in the order of the fields of pmstsk_impairment_settings. */
#ifndef PMSTSK_IMPAIRMENTS_H
#define PMSTSK_IMPAIRMENTS_H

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
    double clock_ppm; /* how much faster the output's clock runs, from -20000 to 20000 */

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

typedef struct pmstsk_impairments pmstsk_impairments;

/* Creates the model.
 *   streams   from 1 to PMSTSK_MAX_PHOTODIODES
 *   settings  is copied, with its arrays; start from pmstsk_no_impairments */
PMSTSK_API pmstsk_impairments *pmstsk_impairments_create(int streams,
                                                         const pmstsk_impairment_settings *settings,
                                                         pmstsk_error *error);

/* Changes the levels, frequencies and gains. Changes nothing on failure.
 *   settings  is checked whole, but its seed, delays, clock offset, order and gaps are ignored */
PMSTSK_API bool pmstsk_impairments_update(pmstsk_impairments *impairments,
                                          const pmstsk_impairment_settings *settings,
                                          pmstsk_error *error);

/* Changes the delay and the clock offset, with the limits of the settings. The clock changes its
 * rate with no jump in phase. A longer delay inserts dark samples, and a shorter one drops input
 * samples. Changes nothing on failure. */
PMSTSK_API bool pmstsk_impairments_retime(pmstsk_impairments *impairments, double delay,
                                          double clock_ppm, pmstsk_error *error);

/* Processes samples until the input is used up or the output is full, and returns the number
 * written to each stream. The result does not depend on how the streams are divided into calls. A
 * delay, skew or clock offset needs 16 samples of lookahead, so the last 16 are held back.
 *   in    one array of `count` samples for each stream
 *   used  receives the number of samples consumed from each stream
 *   out   one array for each stream, with space for `room` samples */
PMSTSK_API size_t pmstsk_impairments_run(pmstsk_impairments *impairments, const float *const *in,
                                         size_t count, size_t *used, float *const *out,
                                         size_t room);

/* Begins a new stream: empties the delay lines and filters, and starts the flicker and the gaps
 * again. The shot noise goes on, so that each stream has independent noise. */
PMSTSK_API void pmstsk_impairments_rewind(pmstsk_impairments *impairments);

/* Returns the output index at which an input sample appears. If that sample is dropped, returns the
 * index of the next one that is not. Returns UINT64_MAX if an argument is out of range.
 *   stream  the input stream, from 0 to streams - 1
 *   sample  the index in that stream, counted from its start; below 2^62 */
PMSTSK_API uint64_t pmstsk_impairments_locate(const pmstsk_impairments *impairments, int stream,
                                              uint64_t sample);

/* Frees the model. Accepts NULL. */
PMSTSK_API void pmstsk_impairments_destroy(pmstsk_impairments *impairments);

#endif
