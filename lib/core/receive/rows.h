/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Arithmetic on rows of slots, on the vector kernels. All of it overruns. */
#ifndef PMSTSK_RECEIVE_ROWS_H
#define PMSTSK_RECEIVE_ROWS_H

#include "receive/setup.h"

/* out = the sum of `count` rows, each times its weight. `out` may be one of them. */
void pmstsk_rows_mix(const receive_setup *setup, const float *rows, const double *weights,
                     int count, float *out, size_t slots);

/* Writes a row for each photodiode: the mean of its phases. */
void pmstsk_rows_average(const receive_setup *setup, const float *rows, float *out, size_t slots);

/* Makes a row for each photodiode orthonormal. What they have in common, such as a lamp's light,
 * ends up in the first. A row with nothing of its own becomes 0. */
void pmstsk_rows_whiten(const receive_setup *setup, float *rows, size_t slots);

/* The lower triangle of the sums of products of `size` signals, each of `phases` rows. */
void pmstsk_rows_products(const receive_setup *setup, const float *rows, int size, int phases,
                          size_t slots, double *products);

#endif
