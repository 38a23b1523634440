/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Predictions for maximum-likelihood detection, at mean power 1: the minimum distance, the SNR
 * margin, the union bound on the bit error rate, and the SNR that a code needs. SNRs are transmit
 * SNRs in dB. */
#ifndef PMSTSK_BOUND_H
#define PMSTSK_BOUND_H

#include <pmstsk/codebook.h>

/* The most bits per block for functions that compare every pair of labels. */
#define PMSTSK_MAX_BOUND_BITS 13

/* Finds the least Frobenius norm of H (S - S') over all pairs of blocks S and S'.
 *   book         up to PMSTSK_MAX_BOUND_BITS bits per block, or any perm:L with one level
 *   gains        H, photodiodes x LEDs, row-major
 *   photodiodes  from 1 to PMSTSK_MAX_PHOTODIODES
 *   distance     receives the result */
PMSTSK_API bool pmstsk_least_distance(const pmstsk_codebook *book, const double *gains,
                                      int photodiodes, double *distance,
                                      const pmstsk_interrupt *interrupt, pmstsk_error *error);

/* Finds the SNR margin of maximum-likelihood detection: by how many dB the noise may rise before
 * the two nearest blocks are confused with a probability of 1e-6. It is -200 dB if they coincide.
 *   book       as for pmstsk_least_distance
 *   whitened   the channel after noise whitening, so that each output has independent noise of
 *              variance 1 in each slot; outputs x LEDs, row-major
 *   outputs    from 1 to PMSTSK_MAX_PHOTODIODES
 *   margin_db  receives the result */
PMSTSK_API bool pmstsk_margin_db(const pmstsk_codebook *book, const double *whitened, int outputs,
                                 double *margin_db, pmstsk_error *error);

/* An SNR margin, and what two impairments cost the two blocks that are nearest at the detector. */
typedef struct {
    double margin_db;    /* as for pmstsk_margin_db */
    double crosstalk_db; /* the loss against a diagonal H of the same norm */
    double equaliser_db; /* the further loss at an equaliser's output, mostly from ISI */
} pmstsk_margin_budget;

/* Finds the SNR margin and its losses. They are NaN if the codebook is too large for
 * pmstsk_margin_db, or the channel or the SNR is not finite.
 *   gains        H, photodiodes x LEDs, row-major
 *   photodiodes  from 1 to PMSTSK_MAX_PHOTODIODES
 *   snr_db       the transmit SNR of a slot, for mean power 1
 *   whitened     the channel at the equaliser's output, as for pmstsk_margin_db; NULL if none
 *   outputs      the rows of `whitened` */
PMSTSK_API pmstsk_margin_budget pmstsk_find_margin_budget(const pmstsk_codebook *book,
                                                          const double *gains, int photodiodes,
                                                          double snr_db, const double *whitened,
                                                          int outputs);

/* A codebook's distance spectrum: its pairs of labels, in classes that every channel leaves equally
 * far apart. It does not change once made, so threads may share it. */
typedef struct pmstsk_spectrum pmstsk_spectrum;

/* Computes the distance spectrum by visiting every pair of labels.
 *   book  up to PMSTSK_MAX_BOUND_BITS bits per block. A larger perm:L with one level is also
 *         accepted. Its spectrum then counts only swaps of two LEDs, and only pmstsk_spectrum_snr
 *         takes that estimate. */
PMSTSK_API pmstsk_spectrum *pmstsk_spectrum_create(const pmstsk_codebook *book,
                                                   const pmstsk_interrupt *interrupt,
                                                   pmstsk_error *error);

/* Frees a spectrum. Accepts NULL. */
PMSTSK_API void pmstsk_spectrum_destroy(pmstsk_spectrum *spectrum);

/* Evaluates the bound for one channel.
 *   gains        H, photodiodes x LEDs, row-major
 *   photodiodes  from 1 to PMSTSK_MAX_PHOTODIODES
 *   snr_db       `count` SNRs; +inf means no noise
 *   bounds       receives `count` bit error rates, which may exceed 1 at low SNR */
PMSTSK_API bool pmstsk_spectrum_bound(const pmstsk_spectrum *spectrum, const double *gains,
                                      int photodiodes, const double *snr_db, size_t count,
                                      double *bounds, const pmstsk_interrupt *interrupt,
                                      pmstsk_error *error);

/* As pmstsk_spectrum_bound, with a temporary spectrum of `book`, which may have up to
 * PMSTSK_MAX_BOUND_BITS bits per block. */
PMSTSK_API bool pmstsk_union_bound(const pmstsk_codebook *book, const double *gains,
                                   int photodiodes, const double *snr_db, size_t count,
                                   double *bounds, const pmstsk_interrupt *interrupt,
                                   pmstsk_error *error);

/* Finds the SNR at which the bound falls to a target, for many channels. It refuses a codebook
 * whose classes do not all fit in 128 MiB.
 *   gains        channels x photodiodes x LEDs
 *   photodiodes  from 1 to PMSTSK_MAX_PHOTODIODES
 *   target_ber   from 1e-30 to 0.1
 *   classes      0 to sum all classes. Otherwise only this many are summed, those with the smallest
 *                transmitted distance, which is quicker but no longer a bound.
 *   snr_db       receives `channels` SNRs; +inf where indistinguishable blocks keep the bound above
 *                the target */
PMSTSK_API bool pmstsk_spectrum_snr(const pmstsk_spectrum *spectrum, const double *gains,
                                    size_t channels, int photodiodes, double target_ber,
                                    size_t classes, double *snr_db,
                                    const pmstsk_interrupt *interrupt, pmstsk_error *error);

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
