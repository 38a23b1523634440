/* SPDX-License-Identifier: GPL-3.0-or-later */
/* RMS delay spread and 3 dB bandwidth of an optical impulse response. */
#ifndef PMSTSK_DISPERSION_H
#define PMSTSK_DISPERSION_H

#include <pmstsk/api.h>

/* Returns the RMS delay spread in taps, or NaN if all taps are 0. Delays are weighted by the taps
 * themselves, not by their squares.
 *   taps  `count` gains, none negative */
PMSTSK_API double pmstsk_delay_spread(const double *taps, int count);

/* Returns the 3 dB bandwidth in cycles per tap: the lowest frequency at which |H(f)| falls to
 * H(0) / sqrt(2). It is infinite if there is no such frequency, and NaN if all taps are 0.
 *   taps  `count` gains, none negative */
PMSTSK_API double pmstsk_bandwidth(const double *taps, int count);

#endif
