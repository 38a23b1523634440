/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Whether the PAM levels that arrive fall on the steps that H predicts.
 *
 * With many levels, an H a few percent too strong reads the upper ones a step too low, and least
 * squares on those decisions gives the same H back. Only a search over its scale gets out. */
#ifndef PMSTSK_DETECT_LEARN_LEVELS_H
#define PMSTSK_DETECT_LEARN_LEVELS_H

#include "detect/learn/fit.h"

typedef struct {
    double scale;  /* the factor on H under which the levels fit best; 1 unless clearly better */
    double misfit; /* as H stands: a block's mean squared distance from its level, in steps */
    double energy; /* the same distance in the units of Y: the noise variance, if H is right */
} level_fit;

/* Of 1 to WINDOW blocks, decided as `labels` under `gains`. */
level_fit pmstsk_fit_levels(const fitter *shape, const channel_model *gains, const block_view *y,
                            const uint64_t *labels, size_t count);

/* False if the levels miss their steps by enough to matter, and by more than noise explains. */
static inline bool levels_agree(const level_fit *levels, double variance)
{
    return levels->misfit < 1.0 / 36 || levels->energy < 2 * variance;
}

/* Whether the levels in use (bit m - 1 for level m) are in the same ratios as another set of the
 * codebook's levels, so that no receiver without H could tell which were sent. */
bool pmstsk_levels_are_ambiguous(uint32_t in_use, int levels);

#endif
