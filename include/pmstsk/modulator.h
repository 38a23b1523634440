/* Turns cells into one stream of intensities for each LED. A lit LED emits 2 I m / (w (M + 1)). */
#ifndef PMSTSK_MODULATOR_H
#define PMSTSK_MODULATOR_H

#include <pmstsk/codebook.h>

typedef struct pmstsk_modulator pmstsk_modulator;

#define PMSTSK_MAX_SAMPLES_PER_SLOT 1024

PMSTSK_API pmstsk_modulator *pmstsk_modulator_create(const pmstsk_codebook *book, double mean_power,
                                                     int samples_per_slot, pmstsk_error *error);
PMSTSK_API bool pmstsk_modulator_set_mean_power(pmstsk_modulator *modulator, double mean_power,
                                                pmstsk_error *error);
/* Writes count * slots * samples_per_slot samples to each of the L streams. */
PMSTSK_API void pmstsk_modulator_run(const pmstsk_modulator *modulator, const uint8_t *cells,
                                     size_t count, float *const *streams);
PMSTSK_API void pmstsk_modulator_destroy(pmstsk_modulator *modulator);

#endif
