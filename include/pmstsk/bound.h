/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The error rate that a codebook can reach, at mean power 1. H is photodiodes x LEDs. */
#ifndef PMSTSK_BOUND_H
#define PMSTSK_BOUND_H

#include <pmstsk/distance.h>

/* The union bound on the bit error rate of ml, for each of `count` transmit SNRs. It visits every
 * pair of labels, so it takes up to PMSTSK_MAX_BOUND_BITS bits. */
PMSTSK_API bool pmstsk_union_bound(const pmstsk_codebook *book, const double *gains,
                                   int photodiodes, const double *snr_db, size_t count,
                                   double *bounds, pmstsk_error *error);

#endif
