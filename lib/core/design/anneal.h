/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Gives each label a candidate word of its own, so as to minimise the sum over pairs of
 * labels of (bits in which they differ) x (cost of confusing their words). */
#ifndef PMSTSK_DESIGN_ANNEAL_H
#define PMSTSK_DESIGN_ANNEAL_H

#include "math/random.h"

#include <pmstsk/error.h>

typedef struct {
    int bits;
    int candidates;
    const float *confusion; /* candidates x candidates, symmetric, zero on the diagonal */
    double hottest;         /* temperatures, in the units of the sum */
    double coldest;
    double work; /* about one unit a proposed move */
} pmstsk_annealing;

/* `arrangement` is a permutation of the candidates, whose first 2^bits are the labels' words.
 * Leaves the best arrangement that it met. */
bool pmstsk_anneal(const pmstsk_annealing *problem, random_sequence *random, int *arrangement,
                   pmstsk_error *error);

#endif
