/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The SNR at which a codebook and a code begin to work in a room. H is photodiodes x LEDs. */
#ifndef PMSTSK_THRESHOLD_H
#define PMSTSK_THRESHOLD_H

#include <pmstsk/distance.h>

/* For each of `count` codes, takes the Es/N0 in dB that it needs with antipodal bits, and estimates
 * the transmit SNR at which a bit of a label is as certain as such a bit. That is +inf if no SNR
 * is enough. It takes up to PMSTSK_MAX_BOUND_BITS bits. Unlike pmstsk_snr_for_rate, which draws
 * noise, this is a closed form, and quick enough to follow a room while a link runs. */
PMSTSK_API bool pmstsk_thresholds(const pmstsk_codebook *book, const double *gains, int photodiodes,
                                  const double *antipodal_db, size_t count, double *snr_db,
                                  pmstsk_error *error);

#endif
