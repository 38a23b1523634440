/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The union bound on the bit error rate of maximum-likelihood detection, at mean power 1, and the
 * SNR at which it meets a target. SNRs are transmit SNRs in dB. */
#ifndef PMSTSK_BOUND_H
#define PMSTSK_BOUND_H

#include <pmstsk/distance.h>

/* A codebook's distance spectrum: its pairs of labels, in classes that every channel leaves equally
 * far apart. It does not change once made, so threads may share it. */
typedef struct pmstsk_spectrum pmstsk_spectrum;

/* Visits every pair of labels, so it takes up to PMSTSK_MAX_BOUND_BITS bits. It also takes a
 * larger perm:L with one level, for which it counts exchanges of two LEDs alone; only
 * pmstsk_spectrum_snr accepts that estimate. */
PMSTSK_API pmstsk_spectrum *pmstsk_spectrum_create(const pmstsk_codebook *book,
                                                   pmstsk_error *error);
PMSTSK_API void pmstsk_spectrum_destroy(pmstsk_spectrum *spectrum);

/* The bound for one channel.
 *   gains   H, photodiodes x LEDs
 *   snr_db  `count` SNRs; +inf means no noise
 *   bounds  receives `count` bit error rates, which may pass 1 at low SNR */
PMSTSK_API bool pmstsk_spectrum_bound(const pmstsk_spectrum *spectrum, const double *gains,
                                      int photodiodes, const double *snr_db, size_t count,
                                      double *bounds, pmstsk_error *error);

/* The same, from a spectrum that is made for this one call. */
PMSTSK_API bool pmstsk_union_bound(const pmstsk_codebook *book, const double *gains,
                                   int photodiodes, const double *snr_db, size_t count,
                                   double *bounds, pmstsk_error *error);

/* The SNR at which the bound falls to a target, for many channels. It refuses a codebook whose
 * classes do not all fit in 128 MiB.
 *   gains       channels x photodiodes x LEDs
 *   target_ber  from 1e-30 to 0.1
 *   classes     0 for all; otherwise only that many count, those whose light differs least, which
 *               is quicker but no longer a bound
 *   snr_db      receives an SNR for each channel: +inf where blocks look alike at any SNR */
PMSTSK_API bool pmstsk_spectrum_snr(const pmstsk_spectrum *spectrum, const double *gains,
                                    size_t channels, int photodiodes, double target_ber,
                                    size_t classes, double *snr_db, pmstsk_error *error);

#endif
