/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Smooths a histogram of delays. room/smoothing.h gives the equation, which is tridiagonal and is
 * solved by the Thomas algorithm. */
#include "room/smoothing.h"

/* The kernel's standard deviation, as a fraction of the time since the first arrival. */
static const double RELATIVE_WIDTH = 0.05;
/* The variance, in taps squared, of rounding a delay to a tap. Narrower kernels are faded out. */
static const double ROUNDING_VARIANCE = 1.0 / 12;

/* D at tap k. It is 0 at both ends, so that no light leaves the range from `first` to `end`. */
static double diffusivity(int k, int first, int end, double widest)
{
    const double width = RELATIVE_WIDTH * (k - first), bound = widest * widest;
    const double variance = width * width * bound / (width * width + bound);
    return k < end ? variance * variance / (variance + ROUNDING_VARIANCE) / 2 : 0;
}

void pmstsk_add_smoothed(double *histogram, int last, double widest, double *scratch, double *taps)
{
    taps[last] += histogram[last];
    histogram[last] = 0;
    int first = 0, end = last;
    while (end > 0 && histogram[end] == 0)
        end--;
    while (first < end && histogram[first] == 0)
        first++;
    /* Elimination leaves y[k] = histogram[k] + scratch[k] y[k + 1]. */
    double before = 0, own = 0;
    for (int k = first; k <= end; k++) {
        const double after = diffusivity(k + 1, first, end, widest);
        const double scale = 1 / (1 + 2 * own - (k > first ? before * scratch[k - 1] : 0));
        histogram[k] = scale * (histogram[k] + (k > first ? before * histogram[k - 1] : 0));
        scratch[k] = scale * after;
        before = own;
        own = after;
    }
    double smoothed = 0;
    for (int k = end; k >= first; k--) {
        smoothed = histogram[k] + scratch[k] * smoothed;
        taps[k] += smoothed;
        histogram[k] = 0;
    }
}
