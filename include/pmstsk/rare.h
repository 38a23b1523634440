/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Error rates too low to count, by importance sampling (Owen, Maximov and Chertkov, 2019).
 *
 * Noise is drawn inside the half-spaces that hold a detector's errors, and the detector itself
 * decides each block. */
#ifndef PMSTSK_RARE_H
#define PMSTSK_RARE_H

#include <pmstsk/codebook.h>
#include <pmstsk/counts.h>

/* A rate below this is not estimated. */
#define PMSTSK_LEAST_RATE 1e-300

typedef struct pmstsk_rare pmstsk_rare;

/* Each block has a score from 0 to 1. The bit error rate is `scale` times their mean. */
typedef struct {
    double scale; /* the same in every batch; 0, and no block is run, below PMSTSK_LEAST_RATE */
    double sum, squares;
} pmstsk_scores;

/* H is photodiodes x LEDs. `known_weight` tells a blind detector each block's weight. It refuses a
 * detector that learns, and a codebook of more than PMSTSK_MAX_BOUND_BITS bits. */
PMSTSK_API pmstsk_rare *pmstsk_rare_create(const pmstsk_codebook *book, const double *gains,
                                           int photodiodes, const char *detector, bool known_weight,
                                           pmstsk_error *error);

/* As pmstsk_simulator_run. `counts` are those of the biased blocks. */
PMSTSK_API bool pmstsk_rare_run(pmstsk_rare *rare, double snr_db, uint64_t seed, uint64_t batch,
                                uint64_t blocks, pmstsk_counts *counts, pmstsk_scores *scores,
                                pmstsk_error *error);

PMSTSK_API void pmstsk_rare_destroy(pmstsk_rare *rare);

#endif
