/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The directions in which a codebook moves the LEDs' light: L - 1 in PM-STSK, where the sum of the
 * LEDs is the same in every slot of a block, and only one if the LEDs all do the same. */
#ifndef PMSTSK_RECEIVE_SPAN_H
#define PMSTSK_RECEIVE_SPAN_H

#include "receive/setup.h"

typedef struct {
    int rank;
    double basis[PMSTSK_MAX_LEDS][PMSTSK_MAX_LEDS]; /* orthonormal rows */
    double variance;                                /* in a direction, on average */
} light_span;

/* Measures it on the training. `light` is the preamble's, a row for each LED. */
void pmstsk_span_measure(light_span *span, const receive_setup *setup, const float *light);

/* Writes the part of `vector` that lies in the span. */
void pmstsk_span_project(const light_span *span, int leds, const float *vector, double *part);

#endif
