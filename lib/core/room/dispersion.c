/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/support.h"

#include <pmstsk/dispersion.h>

#include <math.h>

double pmstsk_delay_spread(const double *taps, int count)
{
    double sum = 0, first = 0, second = 0;
    for (int k = 0; k < count; k++) {
        sum += taps[k];
        first += taps[k] * k;
    }
    for (int k = 0; k < count; k++)
        second += taps[k] * (k - first / sum) * (k - first / sum);
    return sum > 0 ? sqrt(second / sum) : NAN;
}

static double magnitude(const double *taps, int count, double frequency)
{
    const double c = cos(2 * PI * frequency), s = sin(2 * PI * frequency);
    double real = 0, imaginary = 0;
    for (int k = 0; k < count; k++) {
        const double turned = real * c - imaginary * s + taps[k];
        imaginary = real * s + imaginary * c;
        real = turned;
    }
    return hypot(real, imaginary);
}

double pmstsk_bandwidth(const double *taps, int count)
{
    const double spread = pmstsk_delay_spread(taps, count), gain = magnitude(taps, count, 0);
    if (isnan(spread))
        return NAN;
    for (int k = 0; k < count; k++)
        if (taps[k] - (gain - taps[k]) > gain * sqrt(0.5))
            return INFINITY; /* all the others together cannot cancel enough of this one */
    while (taps[count - 1] == 0)
        count--;
    /* |H| / H(0) falls no faster than 2 pi spread, so no step can pass a crossing. */
    for (double frequency = 0; frequency <= 0.5 && spread > 0;) {
        const double above = magnitude(taps, count, frequency) / gain - sqrt(0.5);
        if (above < 1e-6)
            return frequency;
        frequency += above / (2 * PI * spread);
    }
    return INFINITY;
}
