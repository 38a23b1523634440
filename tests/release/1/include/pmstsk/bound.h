/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_BOUND_H
#define PMSTSK_BOUND_H
#include <pmstsk/codebook.h>
#define PMSTSK_MAX_BOUND_BITS 13
PMSTSK_API bool pmstsk_union_bound(const pmstsk_codebook *book, const double *gains,
                                   int photodiodes, const double *snr_db, size_t count,
                                   double *bounds, pmstsk_error *error);
PMSTSK_API bool pmstsk_least_distance(const pmstsk_codebook *book, const double *gains,
                                      int photodiodes, double *distance, pmstsk_error *error);
#endif
