/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The intensity modulator: turns the blocks from pmstsk_map into one sample stream for each LED,
 * with rectangular pulses. In PM-STSK a lit LED emits 2 I m / (w (M + 1)), where I is the mean
 * power, m the level from 1 to M, and w the number of LEDs lit at once. */
#ifndef PMSTSK_MODULATOR_H
#define PMSTSK_MODULATOR_H

#include <pmstsk/codebook.h>
#include <pmstsk/drive.h>

typedef struct pmstsk_modulator pmstsk_modulator;

#define PMSTSK_MAX_SAMPLES_PER_SLOT 1024

/* Creates a modulator with the default drive.
 *   book              must outlive the modulator
 *   mean_power        I, from 0 to 1e30
 *   samples_per_slot  from 1 to PMSTSK_MAX_SAMPLES_PER_SLOT */
PMSTSK_API pmstsk_modulator *pmstsk_modulator_create(const pmstsk_codebook *book, double mean_power,
                                                     int samples_per_slot, pmstsk_error *error);

/* Replaces the drive settings, including the mean power. Changes nothing on failure.
 *   drive  is copied; pmstsk/drive.h gives the ranges */
PMSTSK_API bool pmstsk_modulator_set_drive(pmstsk_modulator *modulator, const pmstsk_drive *drive,
                                           pmstsk_error *error);

/* Returns the peak, the mean and the back-off that result from the drive settings. */
PMSTSK_API pmstsk_drive_range pmstsk_modulator_range(const pmstsk_modulator *modulator);

/* Modulates `count` blocks.
 *   entries  count x LEDs x slots, as pmstsk_map writes them
 *   streams  one array for each LED, which receives count * slots * samples_per_slot samples */
PMSTSK_API void pmstsk_modulator_run(const pmstsk_modulator *modulator, const uint8_t *entries,
                                     size_t count, float *const *streams);

/* Frees a modulator. Accepts NULL. */
PMSTSK_API void pmstsk_modulator_destroy(pmstsk_modulator *modulator);

#endif
