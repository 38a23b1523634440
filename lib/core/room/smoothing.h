/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Kernel density estimation in time, for light that has been reflected three times or more.
 *
 * Such light arrives smoothly, but a histogram of its photons has independent noise in each tap.
 * One implicit step of the diffusion equation removes much of that noise. The smoothed taps y solve
 *
 *     y[k] - (D[k - 1] y[k - 1] - 2 D[k] y[k] + D[k + 1] y[k + 1]) = histogram[k],
 *
 * which spreads tap k with the variance 2 D[k]. The taps stay positive, and keep their sum and
 * their mean delay. The kernel widens with the time since the first arrival, so the onset stays
 * sharp. */
#ifndef PMSTSK_ROOM_SMOOTHING_H
#define PMSTSK_ROOM_SMOOTHING_H

/* Adds the smoothed `histogram` to `taps`, and leaves it zeroed. Each of those and `scratch` has
 * `last` + 1 entries. Tap `last` collects all later arrivals, and is added as it is. The kernel's
 * standard deviation stays below `widest` taps. */
void pmstsk_add_smoothed(double *histogram, int last, double widest, double *scratch, double *taps);

#endif
