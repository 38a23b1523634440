/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Hard-decision expectation-maximisation (EM) of the channel. em.h gives the cost. */
#include "detect/learn/em.h"
#include "detect/learn/ambiguity.h"
#include "support.h"

#include <float.h>
#include <math.h>

enum { RESCALINGS = 3 };

/* The log prior in favour of a purely diagonal H, in nats. */
static const double DIAGONAL_PRIOR = 30;

/* The E step: decides the first `blocks` blocks of the sample. Returns false if it is cancelled, or
 * if the ML search keeps exceeding its budget, as it does when H is far from the truth. */
static bool decide_sample(em_state *self, const channel_model *gains, size_t blocks)
{
    const size_t slice = self->fitting->book->patterns ? WINDOW : 4;
    const uint64_t before = self->ml->overruns;
    if (rule_is_cancelled(self->ml))
        return false;
    rule_set_channel(self->ml, gains);
    for (size_t first = 0; first < blocks; first += slice) {
        const block_view y = view_from(&self->sample->view, first);
        self->ml->decide(self->ml, &y, min_size(slice, blocks - first), NULL, self->labels + first);
        if (self->ml->overruns - before > 2 + first / 16 || self->ml->effort > self->effort_limit)
            return false;
    }
    return true;
}

bool pmstsk_em_step(em_state *self, candidate *c, size_t blocks)
{
    const fitter *fitting = self->fitting;
    const block_view *y = &self->sample->view;
    blocks = min_size(blocks, self->sample->count);
    if (!decide_sample(self, &c->gains, blocks)) {
        c->cost = c->variance = DBL_MAX;
        return false;
    }
    fit *sums = &self->sums;
    pmstsk_fit_measure(fitting, &c->gains, y, self->labels, blocks, sums);
    fit_step step = pmstsk_fit_solve(fitting, sums, &c->gains);

    /* A few blocks can be fitted exactly, so the variance is regularised by one pseudo-observation
     * 20 dB below the signal. The entropy term penalises overfitting, in which one cluster of noisy
     * blocks is split among several codewords. */
    double samples = fit_samples(fitting, sums);
    double left = fmax(fit_residual(fitting, sums) - step.explained, 0);
    c->variance = (left + 0.01 * self->contrast_power) / (samples - step.parameters + 1);
    c->statistics = pmstsk_label_statistics(fitting->book, self->labels, blocks);
    c->cost = samples / 2 * log(c->variance) + step.parameters / 2 + c->statistics.entropy;
    if (!(sums->blocks > 0 && isfinite(c->cost)))
        c->cost = DBL_MAX;
    return step.explained > c->variance;
}

void pmstsk_em_refine(em_state *self, candidate *c, size_t blocks, int steps)
{
    while (pmstsk_em_step(self, c, blocks) && --steps > 0)
        continue;
    c->posterior_cost = c->cost - DIAGONAL_PRIOR * pmstsk_diagonal_cosine(self->fitting, &c->gains);
    /* Data that uses a single PAM level fits any level. Prefer the lowest, because the commonest
     * such data is all zeros. */
    c->posterior_cost += c->statistics.levels & 1 ? 0 : SIGNIFICANT_COST / 2.0;
}

void pmstsk_em_refine_with_scale(em_state *self, candidate *c, size_t blocks)
{
    const fitter *fitting = self->fitting;
    pmstsk_em_refine(self, c, blocks, MAX_STEPS);
    for (int round = 0; fitting->book->levels > 1 && c->cost < DBL_MAX; round++) {
        const level_fit levels =
            pmstsk_fit_levels(fitting, &c->gains, &self->sample->view, self->labels,
                              min_size(FINAL_BLOCKS, self->sample->count));
        c->levels_mismatch = !levels_agree(&levels, c->variance);
        if (levels.scale == 1 || round == RESCALINGS)
            return;
        const fit sums = self->sums;
        candidate scaled = *c;
        for (int i = 0; i < fitting->photodiodes * fitting->leds; i++)
            scaled.gains.values[i] *= levels.scale;
        pmstsk_em_refine(self, &scaled, blocks, MAX_STEPS);
        if (scaled.posterior_cost >= c->posterior_cost) {
            self->sums = sums;
            return;
        }
        *c = scaled;
    }
}
