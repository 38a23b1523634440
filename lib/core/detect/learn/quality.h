/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Figures of merit for a blind channel estimate: the entropy of the decided labels, the diagonal
 * dominance of H, the minimum distance between received words, and the intersymbol interference.
 * Acquisition and lock detection are based on them.
 *
 * The contrast of H is H with the mean of each row removed (channel/split.h). */
#ifndef PMSTSK_DETECT_LEARN_QUALITY_H
#define PMSTSK_DETECT_LEARN_QUALITY_H

#include "detect/learn/fit.h"

#include <math.h>

typedef struct {
    double entropy; /* empirical entropy in nats, times the number of labels */
    size_t distinct;
    uint32_t levels; /* bit m - 1 is set if some label has level m */
} label_statistics;

/* `count` is at most WINDOW. */
label_statistics pmstsk_label_statistics(const pmstsk_codebook *book, const uint64_t *labels,
                                         size_t count);

/* The cosine similarity between the contrast of H and that of the identity matrix. It is 1 when
 * each LED is seen only by its own photodiode. */
double pmstsk_diagonal_cosine(const fitter *fitting, const channel_model *gains);

/* The same measure on the logarithms of the gains. It ranks orders of the LEDs by the product of
 * the diagonal, which, unlike the sum, remains greatest for the true order when the receiver is off
 * centre. */
double pmstsk_diagonal_strength(const fitter *fitting, const channel_model *gains);

enum { EXACT_DISTANCE_BITS = 8 };

/* Whether the minimum distance exceeds 3 standard deviations of the noise. At that distance the
 * pairwise error probability is Q(1.5), about 7 %. */
static inline bool min_distance_suffices(double min_distance, double variance)
{
    return min_distance > 3 * sqrt(variance);
}

/* The minimum Euclidean distance between two noiseless received blocks. It is exact for up to 256
 * labels. For larger PM-STSK codebooks it is estimated from the smallest changes to a word: moving
 * one or two lit LEDs between two slots, or one step in level. For larger codebooks of other
 * schemes it is infinite. */
double pmstsk_model_min_distance(const fitter *fitting, const channel_model *gains);

/* The fraction of the residual energy that is intersymbol interference from the previous slot, such
 * as a slow LED causes. `y` holds consecutive blocks, decided as `labels`. Blocks whose residual
 * variance exceeds `limit` are left out. */
double pmstsk_isi_share(const fitter *fitting, const channel_model *gains, const block_view *y,
                        const uint64_t *labels, size_t count, double limit);

/* The mean energy of a received block's contrast, over the words that make up `sums`. */
double pmstsk_contrast_energy(const fitter *fitting, const channel_model *gains, const fit *sums);

/* Whether reliable detection is possible: the minimum distance must be large enough for this noise
 * variance, and the channel capacity must cover the bits of a word. The signal energy is taken over
 * the words that make up `sums`. */
bool pmstsk_words_are_distinct(const fitter *fitting, const channel_model *gains, const fit *sums,
                               double min_distance, double variance);

#endif
