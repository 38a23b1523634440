/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Timing for faint signals: whether the filter matches the decisions better a phase late, or early.
 *
 * The equalised signals alone show little of the slots' edges, and wrong decisions hide much of
 * that. Where a code still works, it is too little to find a clock by. This sees the edges
 * themselves, for two more passes of the filter. */
#ifndef PMSTSK_RECEIVE_EDGES_H
#define PMSTSK_RECEIVE_EDGES_H

#include "receive/equaliser.h"

enum { EDGE_ROWS = 3 };

/* By what share the match falls a phase late and a phase early, together; or 0 if the signal is not
 * faint. `rows` are those that the equaliser was trained on, and `spare` is EDGE_ROWS rows. */
double pmstsk_edges_fall(const mmse_equaliser *equaliser, const float *rows, float *spare);

typedef struct {
    const float *rows; /* as for pmstsk_equaliser_filter, with a slot more on each side */
    const float *coordinates;
    const double *gains;
    size_t slots;
    float *spare;
} edge_slots;

timing_error pmstsk_edges_measure(const mmse_equaliser *equaliser, double fall, edge_slots decided);

#endif
