/* How far apart a channel leaves a codebook's blocks, at mean power 1. H is photodiodes x LEDs.
 * Both functions visit every pair of labels, and refuse a codebook of more than 13 bits. */
#ifndef PMSTSK_BOUND_H
#define PMSTSK_BOUND_H

#include <pmstsk/codebook.h>

#define PMSTSK_MAX_BOUND_BITS 13

/* The union bound on the bit error rate of ml, for each of `count` transmit SNRs. */
PMSTSK_API bool pmstsk_union_bound(const pmstsk_codebook *book, const double *gains,
                                   int photodiodes, const double *snr_db, size_t count,
                                   double *bounds, pmstsk_error *error);

/* The least Frobenius norm of H (S - S'). It also takes any perm:L with one level. */
PMSTSK_API bool pmstsk_least_distance(const pmstsk_codebook *book, const double *gains,
                                      int photodiodes, double *distance, pmstsk_error *error);

#endif
