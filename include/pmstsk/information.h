/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How many bits a block can carry, with equally likely labels, a known H and mean power 1.
 *
 * It is the mean over a fixed sample of noise, so the same arguments give the same result. The
 * codebook may have up to PMSTSK_MAX_BOUND_BITS bits. H is photodiodes x LEDs. */
#ifndef PMSTSK_INFORMATION_H
#define PMSTSK_INFORMATION_H

#include <pmstsk/distance.h>

typedef enum {
    PMSTSK_BY_WORDS, /* the mutual information of the label and the received block */
    PMSTSK_BY_BITS,  /* the sum of that of each of its bits */
} pmstsk_decoding;

/* In bits a block, for each of `count` transmit SNRs. */
PMSTSK_API bool pmstsk_information_rate(const pmstsk_codebook *book, const double *gains,
                                        int photodiodes, pmstsk_decoding by, const double *snr_db,
                                        size_t count, double *rates, pmstsk_error *error);

/* The transmit SNR that gives `rate`, which is 0.1% to 99.9% of the codebook's bits. It is infinite
 * if none does. */
PMSTSK_API bool pmstsk_snr_for_rate(const pmstsk_codebook *book, const double *gains,
                                    int photodiodes, pmstsk_decoding by, double rate,
                                    double *snr_db, pmstsk_error *error);

#endif
