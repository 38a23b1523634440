/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns cells into one stream of intensities for each LED. In PM-STSK, a lit LED emits 2 I m / (w
 * (M + 1)). */
#ifndef PMSTSK_MODULATOR_H
#define PMSTSK_MODULATOR_H

#include <pmstsk/codebook.h>
#include <pmstsk/drive.h>

typedef struct pmstsk_modulator pmstsk_modulator;

#define PMSTSK_MAX_SAMPLES_PER_SLOT 1024

PMSTSK_API pmstsk_modulator *pmstsk_modulator_create(const pmstsk_codebook *book, double mean_power,
                                                     int samples_per_slot, pmstsk_error *error);
/* Replaces the mean power too. Changes nothing on failure. */
PMSTSK_API bool pmstsk_modulator_set_drive(pmstsk_modulator *modulator, const pmstsk_drive *drive,
                                           pmstsk_error *error);
PMSTSK_API pmstsk_drive_range pmstsk_modulator_range(const pmstsk_modulator *modulator);
/* Writes count * slots * samples_per_slot samples to each of the L streams. */
PMSTSK_API void pmstsk_modulator_run(const pmstsk_modulator *modulator, const uint8_t *cells,
                                     size_t count, float *const *streams);
PMSTSK_API void pmstsk_modulator_destroy(pmstsk_modulator *modulator);

#endif
