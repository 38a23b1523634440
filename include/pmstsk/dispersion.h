/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How far an impulse response of non-negative taps spreads. Both are NaN for a dark one. */
#ifndef PMSTSK_DISPERSION_H
#define PMSTSK_DISPERSION_H

#include <pmstsk/api.h>

/* The RMS width in taps, weighted by the taps themselves. */
PMSTSK_API double pmstsk_delay_spread(const double *taps, int count);

/* The first frequency, in cycles a tap, with |H(f)| < H(0) / sqrt(2). Infinite if there is none. */
PMSTSK_API double pmstsk_bandwidth(const double *taps, int count);

#endif
