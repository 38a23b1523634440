/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Counts the errors of random labels sent through the modulator, the channel and a detector. */
#ifndef PMSTSK_SIMULATOR_H
#define PMSTSK_SIMULATOR_H

#include <pmstsk/codebook.h>
#include <pmstsk/counts.h>

typedef struct pmstsk_simulator pmstsk_simulator;

/* Only `taps` and `photodiodes` must be given: elsewhere zero is the default. The taps are copied.
 */
typedef struct {
    /* H, photodiodes x LEDs; or taps a slot apart, photodiodes x LEDs x tap_count. The detector
     * takes its timing and H from the strongest tap. The others interfere, but the mean light that
     * they would carry from linear LEDs is removed. */
    const double *taps;
    int photodiodes;
    int tap_count;        /* 0 for 1 */
    const char *detector; /* one of pmstsk/detector_table.h; NULL for ml */
    bool known_weight;    /* tells a blind detector each block's weight */

    /* The memoryless impairments of pmstsk/impairment_settings.h, at one sample a slot. */
    double threshold, saturation; /* of the LEDs, and unknown to the detector; 0 for none */
    double ambient;    /* at each photodiode; a detector that is given H has this offset removed */
    double shot_noise; /* variance for each unit of light, ambient included, before any noise */
} pmstsk_simulator_options;

PMSTSK_API pmstsk_simulator *pmstsk_simulator_create(const pmstsk_codebook *book,
                                                     const pmstsk_simulator_options *options,
                                                     pmstsk_error *error);

/* One stream of `blocks` blocks, to a detector that starts afresh. The counts depend on the
 * arguments alone, and the batches of a seed are independent. `batch` is below 2^56. */
PMSTSK_API bool pmstsk_simulator_run(pmstsk_simulator *simulator, double snr_db, uint64_t seed,
                                     uint64_t batch, uint64_t blocks, pmstsk_counts *counts,
                                     pmstsk_error *error);

PMSTSK_API void pmstsk_simulator_destroy(pmstsk_simulator *simulator);

#endif
