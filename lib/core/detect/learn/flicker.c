/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Removes the flicker of ambient light by linear detrending. The ramp across each block's slots is
 * estimated from the means of the neighbouring blocks, by a central difference with a slope
 * limiter, and is subtracted. Otherwise least squares would absorb the ramps into a wrong channel
 * estimate. */
#include "detect/learn/flicker.h"

#include <math.h>

/* The data also has a slope within each block. It correlates with the estimated slope by chance, or
 * weakly because a slow LED shifts the block means. So residual flicker is reported only beyond
 * this many standard deviations, and only up to this multiple of the energy removed. */
static const double DEVIATIONS = 4, MOST_LEFT = 30;

/* The monotonised central (MC) slope limiter: the mean of the two differences, limited to twice the
 * smaller, and 0 if their signs differ. A step, a spike or a non-finite value therefore puts no
 * ramp on the neighbouring blocks. */
static double limited_slope(double before, double after)
{
    if (!(before * after > 0 && isfinite(before + after)))
        return 0;
    const double a = fabs(before), b = fabs(after);
    return copysign(a > 3 * b ? 2 * b : b > 3 * a ? 2 * a : (a + b) / 2, before);
}

void pmstsk_remove_flicker(float *stream, size_t count, int slots, flicker *found)
{
    if (count < MIN_DETRENDED)
        return;
    double sums[MAX_DETRENDED];
    for (size_t b = 0; b < count; b++) {
        sums[b] = 0;
        for (int t = 0; t < slots; t++)
            sums[b] += stream[b * slots + t];
    }
    const double middle = (slots - 1) / 2.0, ramp_energy = slots * (slots * slots - 1) / 12.0;
    double slopes = 0, squares = 0, tilts = 0, products = 0, chance = 0;
    for (size_t b = 0; b < count; b++) {
        /* The first and last blocks use their neighbour's slope. */
        const double *at = sums + (b == 0 ? 1 : b == count - 1 ? count - 2 : b);
        const double slope = limited_slope(at[0] - at[-1], at[1] - at[0]) / (slots * slots);
        if (slope == 0)
            continue;
        double tilt = 0;
        for (int t = 0; t < slots; t++) {
            stream[b * slots + t] -= (float)(slope * (t - middle));
            tilt += stream[b * slots + t] * (t - middle);
        }
        slopes += slope;
        squares += slope * slope;
        tilts += tilt;
        products += slope * tilt;
        chance += slope * tilt * slope * tilt;
    }
    /* A block's `tilt` measures the ramp that is left in it. Regressing the tilts on the slopes
     * gives the residual flicker: `match` is their centred sum of products, and `chance` estimates
     * its variance if they are unrelated. */
    const double blocks = (double)count, match = products - slopes * tilts / blocks;
    const double removed = squares * ramp_energy / blocks;
    const double beyond_chance = match * match - DEVIATIONS * DEVIATIONS * chance;
    found->removed += removed;
    if (beyond_chance > 0)
        found->left += fmin(beyond_chance / (squares * ramp_energy * blocks), MOST_LEFT * removed);
}
