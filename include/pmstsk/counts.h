/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The error counts from one batch of a simulation. */
#ifndef PMSTSK_COUNTS_H
#define PMSTSK_COUNTS_H

#include <stdint.h>

typedef struct {
    uint64_t bits;
    uint64_t errors;
    uint64_t block_errors;
    uint64_t squared_errors; /* sum over blocks of (bit errors)^2, for the variance of the BER */
    uint64_t erasures;
    uint64_t overruns;
} pmstsk_counts;

#endif
