/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Predicts the lowest SNR at which a codebook works with an error-correcting code on a channel. */
#ifndef PMSTSK_THRESHOLD_H
#define PMSTSK_THRESHOLD_H

#include <pmstsk/distance.h>

/* Estimates the transmit SNR at which each bit of a label carries as much information as a BPSK bit
 * does at a code's threshold. Unlike pmstsk_snr_for_rate it uses a closed form and no random noise,
 * so it is quick enough for rate adaptation on a live link.
 *   book          up to PMSTSK_MAX_BOUND_BITS bits per block
 *   gains         H, photodiodes x LEDs, row-major
 *   photodiodes   from 1 to PMSTSK_MAX_PHOTODIODES
 *   antipodal_db  for each of `count` codes, the finite Es/N0 in dB that it needs with BPSK
 *   snr_db        receives `count` transmit SNRs; +inf where no SNR is enough */
PMSTSK_API bool pmstsk_thresholds(const pmstsk_codebook *book, const double *gains, int photodiodes,
                                  const double *antipodal_db, size_t count, double *snr_db,
                                  pmstsk_error *error);

#endif
