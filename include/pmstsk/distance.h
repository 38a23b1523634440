/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How far apart a channel leaves a codebook's blocks, at mean power 1. H is photodiodes x LEDs. */
#ifndef PMSTSK_DISTANCE_H
#define PMSTSK_DISTANCE_H

#include <pmstsk/codebook.h>

/* The most bits in a block for which every pair of labels is visited. */
#define PMSTSK_MAX_BOUND_BITS 13

/* The least Frobenius norm of H (S - S'). It also takes any perm:L with one level. */
PMSTSK_API bool pmstsk_least_distance(const pmstsk_codebook *book, const double *gains,
                                      int photodiodes, double *distance, pmstsk_error *error);

#endif
