/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Tests of a blind channel estimate: the distance between its words against the noise, its
 * outliers, and the variety of the labels that it was fitted to. */
#include "detect/learn/certainty.h"
#include "detect/learn/ambiguity.h"
#include "detect/learn/noise_meter.h"
#include "support.h"

#include <float.h>
#include <math.h>

enum {
    LABELS_FOR_OFFSET = 16,
    /* Distinct labels after which a tie of two orders is left to the prior. */
    SETTLING_LABELS = 128,
};

/* The minimum distance, in standard deviations of the noise, below which decision errors occur. */
static const double ERROR_FREE_DISTANCE = 6;

/* Above this minimum distance, in the same unit, a block decided as a wrong word is an outlier. */
static const double OUTLIER_DISTANCE = 12;

bool pmstsk_is_well_separated(const em_state *self, const candidate *c, double margin)
{
    const fitter *fitting = self->fitting;
    return pmstsk_words_are_distinct(fitting, &c->gains, &self->sums,
                                     pmstsk_model_min_distance(fitting, &c->gains),
                                     margin * c->variance);
}

bool pmstsk_has_no_outliers(const em_state *self, const candidate *c)
{
    double variances[FINAL_BLOCKS];
    const size_t count = min_size(FINAL_BLOCKS, self->sample->count);
    pmstsk_fit_residuals(self->fitting, &c->gains, &self->sample->view, self->labels, count,
                         variances);
    return pmstsk_clipped_mean(variances, count, fit_dimensions(self->fitting), 0).count == count;
}

bool pmstsk_order_is_evident(const em_state *self, const candidate *c)
{
    const fitter *fitting = self->fitting;
    const int leds = fitting->leds;
    if (!book_is_large(fitting->book) || fitting->photodiodes != leds || c->cost == DBL_MAX ||
        c->statistics.distinct < SETTLING_LABELS)
        return false;
    for (int n = 0; n < leds; n++)
        for (int l = 0; l < leds; l++)
            if (c->gains.values[n * leds + l] > c->gains.values[n * leds + n])
                return false;
    return pmstsk_model_min_distance(fitting, &c->gains) > OUTLIER_DISTANCE * sqrt(c->variance) &&
           pmstsk_has_no_outliers(self, c);
}

bool pmstsk_scale_is_ambiguous(const em_state *self, const candidate *c)
{
    const pmstsk_codebook *book = self->fitting->book;
    if (c->statistics.levels == 0)
        return false;
    return pmstsk_levels_are_ambiguous(c->statistics.levels, book->levels) ||
           (pmstsk_offset_matters(self->fitting, &c->gains) &&
            (double)c->statistics.distinct <= fmin(LABELS_FOR_OFFSET, ldexp(0.5, book->bits)));
}

bool pmstsk_is_certain(const em_state *self, const candidate *c)
{
    const pmstsk_codebook *book = self->fitting->book;
    double labels = ldexp(1, book->bits), distinct = (double)c->statistics.distinct;
    /* Decision errors turn one frequent label into several rare ones. So when errors are likely,
     * the number of distinct labels is limited to twice their perplexity, exp(entropy per
     * label). */
    if (pmstsk_model_min_distance(self->fitting, &c->gains) <
        ERROR_FREE_DISTANCE * sqrt(c->variance))
        distinct = fmin(distinct, 2 * exp(c->statistics.entropy / (double)self->sample->count));
    const uint32_t extremes = 1u | 1u << (book->levels - 1);
    bool varied =
        (c->statistics.levels & extremes) == extremes && distinct >= fmin(labels, book->leds + 2);
    /* If two orders of the LEDs still tie after most labels have been seen, they are related by a
     * symmetry of the codebook. The stronger diagonal then decides, provided that each LED has its
     * own photodiode. */
    bool settled =
        distinct >= fmin(0.9 * labels, SETTLING_LABELS) && self->fitting->photodiodes == book->leds;
    return self->sample->count >= FEW_BLOCKS && varied && !c->levels_mismatch &&
           !pmstsk_scale_is_ambiguous(self, c) && (settled || !c->order_is_ambiguous);
}

bool pmstsk_is_conclusive(const em_state *self, const candidate *c)
{
    return pmstsk_is_certain(self, c) && !pmstsk_offset_matters(self->fitting, &c->gains) &&
           min_distance_suffices(pmstsk_model_min_distance(self->fitting, &c->gains), c->variance);
}
