/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Monte Carlo simulation of the uncoded error rate: random labels pass through the modulator, the
 * channel and a detector. */
#ifndef PMSTSK_SIMULATOR_H
#define PMSTSK_SIMULATOR_H

#include <pmstsk/codebook.h>
#include <pmstsk/counts.h>

typedef struct pmstsk_simulator pmstsk_simulator;

/* Only `taps` and `photodiodes` are required. Zero selects the default for every other field. */
typedef struct {
    /* The channel matrix H, photodiodes x LEDs; or slot-spaced impulse responses, photodiodes x
     * LEDs x tap_count. The detector takes its timing and H from the strongest tap. The other taps
     * cause intersymbol interference, whose mean (for linear LEDs) is removed. */
    const double *taps;
    int photodiodes;
    int tap_count;        /* up to PMSTSK_MAX_TAPS; 0 means 1 */
    const char *detector; /* a name from pmstsk/detector_table.h; NULL for ml */
    bool known_weight;    /* tells a blind detector each block's weight */

    /* The memoryless impairments of pmstsk/impairment_settings.h, at one sample a slot. */
    double threshold, saturation; /* of the LEDs, and unknown to the detector; 0 for none */
    double ambient;    /* at each photodiode; a detector that is given H has this offset removed */
    double shot_noise; /* noise variance for each unit of received light, ambient included */
} pmstsk_simulator_options;

/* Creates a simulator.
 *   book     the codebook, which must outlive the simulator
 *   options  the settings, with 1 to PMSTSK_MAX_PHOTODIODES photodiodes. The taps are copied */
PMSTSK_API pmstsk_simulator *pmstsk_simulator_create(const pmstsk_codebook *book,
                                                     const pmstsk_simulator_options *options,
                                                     pmstsk_error *error);

/* Simulates one batch, as a single stream to a newly reset detector. The result depends only on
 * the arguments, and the batches of one seed are independent. Returns false if an argument is
 * invalid.
 *   snr_db  the transmit SNR in dB: at least -100, or infinity for no thermal noise
 *   seed    any value
 *   batch   the index of the batch, below 2^56
 *   blocks  the number of blocks to send
 *   counts  receives the counts of this batch */
PMSTSK_API bool pmstsk_simulator_run(pmstsk_simulator *simulator, double snr_db, uint64_t seed,
                                     uint64_t batch, uint64_t blocks, pmstsk_counts *counts,
                                     pmstsk_error *error);

/* Frees a simulator, which may be NULL. */
PMSTSK_API void pmstsk_simulator_destroy(pmstsk_simulator *simulator);

#endif
