/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/learn/levels.h"
#include "detect/learn/sample.h"

#include <pmstsk/mapping.h>

#include <float.h>
#include <math.h>
#include <stdlib.h>

enum { TRIES_PER_LEVEL = 4, REFITS = 2 };

/* In nats: what another scale must gain to be worth a trial. */
static const double CLEAR_GAIN = 3;

/* The multiple of H S that is nearest to the block less its offsets. `energy` becomes |H S|^2. */
static double project(const fitter *shape, const channel_model *gains, const block_view *y,
                      uint64_t label, double *energy)
{
    const int leds = shape->leds;
    float light[PMSTSK_MAX_LEDS][PMSTSK_MAX_LEDS], *rows[PMSTSK_MAX_LEDS];
    for (int l = 0; l < leds; l++)
        rows[l] = light[l];
    pmstsk_modulate(shape->book, &label, 1, rows, (size_t)leds);
    double match = 0;
    *energy = DBL_MIN;
    for (int n = 0; n < shape->photodiodes; n++) {
        for (int t = 0; t < leds; t++) {
            double expected = 0;
            for (int l = 0; l < leds; l++)
                expected += gains->values[n * leds + l] * light[l][t];
            match += expected * (y->rows[n][t] - gains->offsets[n]);
            *energy += expected * expected;
        }
    }
    return match / *energy;
}

/* Rounds the heights to multiples of `step` and refits it. Returns the negative log-likelihood, in
 * which the span of levels in use charges a fine ladder for having a rung near everything.
 * The heights are in rising order. */
static double fit_ladder(const double *heights, size_t count, int levels, double *step)
{
    double left = 0, lowest = levels, highest = 1;
    for (int refit = 0; refit < REFITS; refit++) {
        const double per_step = 1 / *step;
        double cross = 0, gram = 0, total = 0;
        for (size_t b = 0; b < count; b++) {
            const double nearest = heights[b] * per_step + 0.5;
            const int level = nearest >= levels ? levels : nearest >= 1 ? (int)nearest : 1;
            cross += level * heights[b];
            gram += level * level;
            total += heights[b] * heights[b];
            lowest = b == 0 ? level : lowest;
            highest = level;
        }
        *step = cross / gram;
        left = fmax(total - cross * *step, 1e-10 * total);
    }
    return (double)count * (log(left) / 2 + log(highest - lowest + 1));
}

static int compare_heights(const void *first, const void *second)
{
    const double a = *(const double *)first, b = *(const double *)second;
    return (a > b) - (a < b);
}

/* Tries one bright block at every level. Not the brightest, which may be a spike. */
static double best_step(double *heights, size_t count, int levels)
{
    qsort(heights, count, sizeof *heights, compare_heights);
    const double anchor = heights[count - 1 - count / 8];
    if (!(anchor > 0))
        return 1;
    double best = 1, step = 1;
    double least = fit_ladder(heights, count, levels, &step) - CLEAR_GAIN;
    for (int rung = TRIES_PER_LEVEL; rung <= TRIES_PER_LEVEL * levels; rung++) {
        step = anchor * TRIES_PER_LEVEL / rung;
        const double cost = fit_ladder(heights, count, levels, &step);
        if (step > 0 && cost < least) {
            best = step;
            least = cost - 1e-3; /* of equals, the lowest levels stay */
        }
    }
    return best;
}

level_fit pmstsk_fit_levels(const fitter *shape, const channel_model *gains, const block_view *y,
                            const uint64_t *labels, size_t count)
{
    const int levels = shape->book->levels;
    double heights[WINDOW]; /* each block's level, not rounded */
    level_fit result = {0};
    for (size_t b = 0; b < count; b++) {
        const block_view block = view_from(y, b);
        const double level = gray_decode((uint32_t)labels[b] & (uint32_t)(levels - 1)) + 1;
        double energy;
        const double excess = project(shape, gains, &block, labels[b], &energy) - 1;
        heights[b] = level * (1 + excess);
        result.misfit += level * level * excess * excess / (double)count;
        result.energy += energy * excess * excess / (double)count;
    }
    result.scale = best_step(heights, count, levels);
    return result;
}

bool pmstsk_levels_are_ambiguous(uint32_t in_use, int levels)
{
    const int highest = 32 - __builtin_clz(in_use);
    for (int other = 1; other <= levels; other++) {
        bool whole = other != highest;
        for (int level = 1; level < highest; level++)
            whole &= !(in_use >> (level - 1) & 1) || level * other % highest == 0;
        if (whole)
            return true;
    }
    return false;
}
