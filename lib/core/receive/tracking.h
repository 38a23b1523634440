/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a chunk's decisions tell of the timing and of G. */
#ifndef PMSTSK_RECEIVE_TRACKING_H
#define PMSTSK_RECEIVE_TRACKING_H

#include "receive/equaliser.h"

typedef struct {
    float *signals; /* Z, which is replaced by what G X leaves unexplained */
    const float *coordinates;
    size_t blocks;
    float *spare;      /* EDGE_ROWS rows */
    const float *rows; /* the equaliser's input */
    double edge_fall;  /* see edges.h */
} decided_chunk;

/* Moves `gains` towards the G of these blocks, and returns how late they were sampled. */
timing_error pmstsk_track(const mmse_equaliser *equaliser, decided_chunk chunk, double *gains);

#endif
