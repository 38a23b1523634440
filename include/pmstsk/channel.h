/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The MIMO channel Y = H S + noise. H is photodiodes x LEDs, row-major.
 *
 * `snr_db` is the transmit ratio 10 log10(I^2 / N0), I being the mean power. Each received sample
 * gets noise of variance N0 / 2; INFINITY turns it off. */
#ifndef PMSTSK_CHANNEL_H
#define PMSTSK_CHANNEL_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <pmstsk/limits.h>

#include <stddef.h>
#include <stdint.h>

typedef struct pmstsk_channel pmstsk_channel;

/* Whether H is within the limits and finite. */
PMSTSK_API bool pmstsk_check_gains(const double *gains, int photodiodes, int leds,
                                   pmstsk_error *error);

/* A transmit SNR is at least -100 dB, or infinite. */
PMSTSK_API bool pmstsk_check_snr(double snr_db, pmstsk_error *error);

/* The same for taps, photodiodes x LEDs x `length`. Tap k is the gain for light k samples old. */
PMSTSK_API bool pmstsk_check_taps(const double *taps, int photodiodes, int leds, int length,
                                  pmstsk_error *error);

/* Received minus transmit SNR: 20 log10 of the mean magnitude of H's entries. */
PMSTSK_API double pmstsk_path_gain_db(const double *gains, int photodiodes, int leds);

/* N0 / 2. */
PMSTSK_API double pmstsk_noise_variance(double snr_db, double mean_power);

PMSTSK_API pmstsk_channel *pmstsk_channel_create(const double *gains, int photodiodes, int leds,
                                                 double snr_db, uint64_t seed, pmstsk_error *error);

/* A setter that fails changes nothing. H keeps its shape. */
PMSTSK_API bool pmstsk_channel_set_gains(pmstsk_channel *channel, const double *gains,
                                         pmstsk_error *error);
/* Taps in place of H, of any length each time. The channel remembers its light from when it first
 * has more than one, and takes all before that to be dark. */
PMSTSK_API bool pmstsk_channel_set_taps(pmstsk_channel *channel, const double *taps, int length,
                                        pmstsk_error *error);
/* A channel that moves: `steps` matrices H, one after another, which are copied. From the next
 * sample on, each holds for `samples` samples, and the last for ever. Setting H or taps ends it. */
PMSTSK_API bool pmstsk_channel_set_trajectory(pmstsk_channel *channel, const double *gains,
                                              size_t steps, uint64_t samples, pmstsk_error *error);
/* The trajectory's H for the next sample, or NULL if there is no trajectory. `samples` gets the
 * number of samples for which it will hold, or UINT64_MAX. */
PMSTSK_API const double *pmstsk_channel_trajectory_step(const pmstsk_channel *channel,
                                                        uint64_t *samples);
/* Goes back to the start of the trajectory, if there is one. The noise goes on. */
PMSTSK_API void pmstsk_channel_rewind(pmstsk_channel *channel);

PMSTSK_API bool pmstsk_channel_set_snr(pmstsk_channel *channel, double snr_db, double mean_power,
                                       pmstsk_error *error);

/* Forgets past light, rewinds, and starts the noise afresh. Each `run` of a seed is independent of
 * the others; the first is 0. */
PMSTSK_API void pmstsk_channel_restart(pmstsk_channel *channel, uint64_t seed, uint64_t run);

/* `count` samples from each LED to each photodiode. The result does not depend on how a stream is
 * cut into calls. Inputs and outputs must not overlap. */
PMSTSK_API void pmstsk_channel_run(pmstsk_channel *channel, const float *const *leds,
                                   float *const *photodiodes, size_t count);

PMSTSK_API void pmstsk_channel_destroy(pmstsk_channel *channel);

#endif
