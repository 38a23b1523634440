/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a simulator counts in one batch. */
#ifndef PMSTSK_COUNTS_H
#define PMSTSK_COUNTS_H

#include <stdint.h>

typedef struct {
    uint64_t bits;
    uint64_t errors;
    uint64_t block_errors;
    uint64_t squared_errors; /* sum over blocks of (bit errors)^2: errors come in bursts */
    uint64_t erasures;
    uint64_t overruns;
} pmstsk_counts;

#endif
