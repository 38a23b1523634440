/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The MIMO channel Y = H S + noise, with additive white Gaussian noise and optional multipath. H is
 * photodiodes x LEDs, row-major.
 *
 * `snr_db` is the transmit SNR 10 log10(I^2 / N0), where I is the mean optical power. Each received
 * sample gets noise of variance N0 / 2. A setter that fails changes nothing. */
#ifndef PMSTSK_CHANNEL_H
#define PMSTSK_CHANNEL_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <pmstsk/limits.h>

#include <stddef.h>
#include <stdint.h>

typedef struct pmstsk_channel pmstsk_channel;

/* Checks a channel matrix.
 *   gains        photodiodes x `leds` values, each of magnitude at most 1e30
 *   photodiodes  from 1 to PMSTSK_MAX_PHOTODIODES
 *   leds         from PMSTSK_MIN_LEDS to PMSTSK_MAX_LEDS */
PMSTSK_API bool pmstsk_check_gains(const double *gains, int photodiodes, int leds,
                                   pmstsk_error *error);

/* Checks a transmit SNR.
 *   snr_db  at least -100, or INFINITY for no noise */
PMSTSK_API bool pmstsk_check_snr(double snr_db, pmstsk_error *error);

/* Checks a multipath channel, with the limits of pmstsk_check_gains.
 *   taps    photodiodes x `leds` x `length` values; tap k is the gain at a delay of k samples
 *   length  from 1 to PMSTSK_MAX_TAPS */
PMSTSK_API bool pmstsk_check_taps(const double *taps, int photodiodes, int leds, int length,
                                  pmstsk_error *error);

/* Returns the received SNR minus the transmit SNR: 20 log10 of the mean magnitude of H's entries.
 *   gains  H, photodiodes x `leds` */
PMSTSK_API double pmstsk_path_gain_db(const double *gains, int photodiodes, int leds);

/* Returns the variance N0 / 2 of the noise in one sample.
 *   snr_db      the transmit SNR; INFINITY gives 0
 *   mean_power  I */
PMSTSK_API double pmstsk_noise_variance(double snr_db, double mean_power);

/* Creates a flat channel, for mean power 1.
 *   gains   H, photodiodes x `leds`, within the limits of pmstsk_check_gains; it is copied
 *   snr_db  at least -100, or INFINITY for no noise
 *   seed    any value; it selects the noise */
PMSTSK_API pmstsk_channel *pmstsk_channel_create(const double *gains, int photodiodes, int leds,
                                                 double snr_db, uint64_t seed, pmstsk_error *error);

/* Replaces H.
 *   gains  photodiodes x LEDs, in the shape that the channel was created with */
PMSTSK_API bool pmstsk_channel_set_gains(pmstsk_channel *channel, const double *gains,
                                         pmstsk_error *error);

/* Replaces H by FIR taps. The channel starts to store past input when it first gets more than one
 * tap, and takes all earlier input as 0.
 *   taps    photodiodes x LEDs x `length`; they are copied
 *   length  from 1 to PMSTSK_MAX_TAPS; it may differ from call to call */
PMSTSK_API bool pmstsk_channel_set_taps(pmstsk_channel *channel, const double *taps, int length,
                                        pmstsk_error *error);

/* Makes the channel time-varying, from the next sample on. It steps through a list of matrices, and
 * then stays at the last. Setting H or taps ends the trajectory.
 *   gains    `steps` x photodiodes x LEDs, at most PMSTSK_MAX_TRAJECTORY_GAINS values; they are
 *            copied
 *   steps    1 or more
 *   samples  how long each matrix holds; 1 or more */
PMSTSK_API bool pmstsk_channel_set_trajectory(pmstsk_channel *channel, const double *gains,
                                              size_t steps, uint64_t samples, pmstsk_error *error);

/* Returns the trajectory's H for the next sample, or NULL if there is no trajectory.
 *   samples  receives the number of samples for which that H still holds, or UINT64_MAX if it will
 *            not change */
PMSTSK_API const double *pmstsk_channel_trajectory_step(const pmstsk_channel *channel,
                                                        uint64_t *samples);

/* Clears the stored input, and goes back to the start of the trajectory, if there is one. The noise
 * is not restarted. */
PMSTSK_API void pmstsk_channel_rewind(pmstsk_channel *channel);

/* Sets the noise level.
 *   snr_db      at least -100, or INFINITY for no noise
 *   mean_power  the I that the SNR refers to; above 0 and at most 1e30 */
PMSTSK_API bool pmstsk_channel_set_snr(pmstsk_channel *channel, double snr_db, double mean_power,
                                       pmstsk_error *error);

/* Clears the stored input, rewinds the trajectory and restarts the noise.
 *   seed  any value
 *   run   selects one of the seed's independent noise sequences, below 2^56; a new channel uses
 *         0 */
PMSTSK_API void pmstsk_channel_restart(pmstsk_channel *channel, uint64_t seed, uint64_t run);

/* Passes samples through the channel. The result does not depend on how a stream is divided into
 * calls.
 *   leds         one array of `count` samples for each LED
 *   photodiodes  one array for each photodiode, which receives `count` samples and must not overlap
 *                an input */
PMSTSK_API void pmstsk_channel_run(pmstsk_channel *channel, const float *const *leds,
                                   float *const *photodiodes, size_t count);

/* Frees a channel. Accepts NULL. */
PMSTSK_API void pmstsk_channel_destroy(pmstsk_channel *channel);

/* The `count` paths from one LED to one photodiode. Times are in samples. */
typedef struct {
    const double *delays; /* 0 or more */
    const double *gains;
    int count;
    double bandwidth; /* the LED's first-order corner, in cycles per sample; may be INFINITY */
} pmstsk_arrivals;

/* Converts paths into the taps of a sampled channel. They are exact for an LED that holds each
 * sample and a photodiode that averages over each sample. Fails if an argument is out of range.
 *   arrivals  the paths; `bandwidth` must be above 0, and no delay may be negative
 *   taps      receives `length` taps. The last also holds all later light, so the taps sum to the
 *             total gain.
 *   length    1 or more */
PMSTSK_API bool pmstsk_arrivals_sample(const pmstsk_arrivals *arrivals, double *taps, int length,
                                       pmstsk_error *error);

#endif
