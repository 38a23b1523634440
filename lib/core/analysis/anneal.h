/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Joint choice of codewords and bit labels by simulated annealing (Kirkpatrick, Gelatt and Vecchi,
 * 1983). Each label gets a different candidate word, so as to minimise
 *
 *     cost = sum over pairs of labels a, b of  hamming(a, b) confusion[word of a][word of b].
 *
 * With pairwise error probabilities in `confusion`, the cost is proportional to the union bound on
 * the bit error rate. */
#ifndef PMSTSK_ANALYSIS_ANNEAL_H
#define PMSTSK_ANALYSIS_ANNEAL_H

#include "math/random.h"

#include <pmstsk/error.h>

typedef struct {
    int bits;
    int candidates;
    const float *confusion;     /* candidates x candidates, symmetric, zero on the diagonal */
    double initial_temperature; /* temperatures are in the units of the cost */
    double final_temperature;
    double work; /* the effort; a proposed move costs about one unit */
} pmstsk_annealing;

/* `arrangement` is a permutation of the candidates, whose first 2^bits entries are the words of the
 * labels. It holds the starting point on entry, and the best arrangement found on return. */
bool pmstsk_anneal(const pmstsk_annealing *problem, random_sequence *random, int *arrangement,
                   pmstsk_error *error);

#endif
