/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_CHANNEL_H
#define PMSTSK_CHANNEL_H
#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <pmstsk/limits.h>
#include <stddef.h>
#include <stdint.h>
typedef struct pmstsk_channel pmstsk_channel;
PMSTSK_API bool pmstsk_check_gains(const double *gains, int photodiodes, int leds,
                                   pmstsk_error *error);
PMSTSK_API double pmstsk_path_gain_db(const double *gains, int photodiodes, int leds);
PMSTSK_API double pmstsk_noise_variance(double snr_db, double mean_power);
PMSTSK_API pmstsk_channel *pmstsk_channel_create(const double *gains, int photodiodes, int leds,
                                                 double snr_db, uint64_t seed, pmstsk_error *error);
PMSTSK_API bool pmstsk_channel_set_gains(pmstsk_channel *channel, const double *gains,
                                         pmstsk_error *error);
PMSTSK_API bool pmstsk_channel_set_snr(pmstsk_channel *channel, double snr_db, double mean_power,
                                       pmstsk_error *error);
PMSTSK_API void pmstsk_channel_restart(pmstsk_channel *channel, uint64_t seed, uint64_t run);
PMSTSK_API void pmstsk_channel_run(pmstsk_channel *channel, const float *const *leds,
                                   float *const *photodiodes, size_t count);
PMSTSK_API void pmstsk_channel_destroy(pmstsk_channel *channel);
#endif
