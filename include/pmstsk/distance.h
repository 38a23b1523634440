/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The minimum Euclidean distance of a codebook after a channel, at mean power 1. */
#ifndef PMSTSK_DISTANCE_H
#define PMSTSK_DISTANCE_H

#include <pmstsk/codebook.h>

/* The most bits per block for functions that compare every pair of labels. */
#define PMSTSK_MAX_BOUND_BITS 13

/* Finds the least Frobenius norm of H (S - S') over all pairs of blocks S and S'.
 *   book         up to PMSTSK_MAX_BOUND_BITS bits per block, or any perm:L with one level
 *   gains        H, photodiodes x LEDs, row-major
 *   photodiodes  from 1 to PMSTSK_MAX_PHOTODIODES
 *   distance     receives the result */
PMSTSK_API bool pmstsk_least_distance(const pmstsk_codebook *book, const double *gains,
                                      int photodiodes, double *distance, pmstsk_error *error);

#endif
