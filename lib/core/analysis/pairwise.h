/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Pairwise error probabilities of candidate codewords ("words"), and the union bound that they
 * give.
 *
 * A detector mistakes word a for word b with probability Q(margin / noise). The margin is the
 * distance from a's noiseless received block to the decision boundary, and `noise` is the standard
 * deviation of a sample. Both are in units of H's largest entry.
 *
 * For maximum-likelihood detection the margin is |H (a - b)| / 2. A blind detector does not know H,
 * and picks the word whose lit entries have the largest sum in the received block Y. Its margin is
 * the noiseless difference of the two sums, over the square root of the number of entries that
 * differ. */
#ifndef PMSTSK_ANALYSIS_PAIRWISE_H
#define PMSTSK_ANALYSIS_PAIRWISE_H

#include "analysis/pool.h"

#include <pmstsk/design.h>

typedef struct pairwise_model pairwise_model;

/* `blind` selects the blind detector's margin for words of equal weight. `capacity` is the size of
 * the largest pool. The caller releases the model with pmstsk_free. Once `interrupt` is requested,
 * the functions below return early, and their results mean nothing. */
pairwise_model *pmstsk_pairwise_create(const pmstsk_design_goal *goal, bool blind, int capacity,
                                       const pmstsk_interrupt *interrupt, pmstsk_error *error);

/* Writes P(a taken for b) + P(b taken for a), averaged over the channels, for all pairs of words in
 * the pool: count x count values. */
void pmstsk_pairwise_errors(pairwise_model *model, const word_pool *pool, double noise,
                            float *confusion);

typedef struct {
    double floor;  /* error floor: the part of the bound that no SNR removes */
    double noise;  /* the noise level at which the rest of the bound equals `ber` */
    double snr_db; /* that noise level, as a transmit SNR */
} operating_point;

/* Finds, by bisection, the noise level at which the union bound equals `ber`. The codebook is the
 * pool's first 2^bits words. */
operating_point pmstsk_pairwise_operating_point(pairwise_model *model, const word_pool *pool,
                                                double ber);

#endif
