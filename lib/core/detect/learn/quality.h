/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Measures of a learnt H and of the labels decided with it. */
#ifndef PMSTSK_DETECT_LEARN_QUALITY_H
#define PMSTSK_DETECT_LEARN_QUALITY_H

#include "detect/learn/fit.h"

#include <math.h>

typedef struct {
    double entropy; /* of all the labels together, by their own frequencies, in nats */
    size_t distinct;
    uint32_t levels; /* bit m - 1 is set if some label has level m */
} label_variety;

/* Of at most WINDOW labels. */
label_variety pmstsk_label_variety(const pmstsk_codebook *book, const uint64_t *labels,
                                   size_t count);

/* The cosine between H's contrast and that of the identity: 1 when each LED has a photodiode to
 * itself. */
double pmstsk_diagonal_cosine(const fitter *shape, const channel_model *gains);

/* The same for the logarithms of the gains. Between orders of the LEDs it ranks the product of the
 * diagonal, which, unlike the sum, stays greatest in the true order when the receiver is off
 * centre. */
double pmstsk_diagonal_strength(const fitter *shape, const channel_model *gains);

enum { EXACT_SEPARATION_BITS = 8 };

/* Any nearer, and two words would swap more than 7 % of the time. */
static inline bool separation_suffices(double separation, double variance)
{
    return separation > 3 * sqrt(variance);
}

/* The least distance between two received blocks. Exact up to 256 labels; past that, the least that
 * moving one or two lit LEDs in two slots, or a step in level, can give, and infinite in
 * schemes other than PM-STSK. */
double pmstsk_separation(const fitter *shape, const channel_model *gains);

/* The share of the residual that is intersymbol interference: an echo of the slot before, as from
 * a slow LED. `y` holds consecutive blocks, decided as `labels`. Blocks whose residual variance
 * passes `limit` are left out. */
double pmstsk_isi_share(const fitter *shape, const channel_model *gains, const block_view *y,
                        const uint64_t *labels, size_t count, double limit);

/* The mean energy of a received block's contrast. `sums` gives the words in use. */
double pmstsk_contrast_energy(const fitter *shape, const channel_model *gains, const fit *sums);

/* Whether words can be told apart under this H, their least distance and this noise. `sums` gives
 * the words in use. */
bool pmstsk_words_are_distinct(const fitter *shape, const channel_model *gains, const fit *sums,
                               double separation, double variance);

#endif
