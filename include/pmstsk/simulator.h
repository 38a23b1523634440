/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Counts the errors of random labels sent through the modulator, the channel and a detector. */
#ifndef PMSTSK_SIMULATOR_H
#define PMSTSK_SIMULATOR_H

#include <pmstsk/codebook.h>
#include <pmstsk/counts.h>

typedef struct pmstsk_simulator pmstsk_simulator;

/* H is photodiodes x LEDs. `known_weight` tells a blind detector each block's weight. */
PMSTSK_API pmstsk_simulator *pmstsk_simulator_create(const pmstsk_codebook *book,
                                                     const double *gains, int photodiodes,
                                                     const char *detector, bool known_weight,
                                                     pmstsk_error *error);

/* The same through taps a slot apart, photodiodes x LEDs x `length`. The detector takes its timing
 * and H from the strongest tap. The others interfere, but for their mean light, which is removed.
 */
PMSTSK_API pmstsk_simulator *pmstsk_simulator_create_with_taps(const pmstsk_codebook *book,
                                                               const double *taps, int photodiodes,
                                                               int length, const char *detector,
                                                               bool known_weight,
                                                               pmstsk_error *error);

/* One stream of `blocks` blocks, to a detector that starts afresh. The counts depend on the
 * arguments alone, and the batches of a seed are independent. `batch` is below 2^56. */
PMSTSK_API bool pmstsk_simulator_run(pmstsk_simulator *simulator, double snr_db, uint64_t seed,
                                     uint64_t batch, uint64_t blocks, pmstsk_counts *counts,
                                     pmstsk_error *error);

PMSTSK_API void pmstsk_simulator_destroy(pmstsk_simulator *simulator);

#endif
