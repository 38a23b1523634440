/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Linear algebra on signals stored as rows, with one float per slot and setup->stride between rows.
 *
 * These functions work in whole vectors. They may read and write up to OVERRUN floats past `slots`,
 * so every row needs that much padding. */
#ifndef PMSTSK_RECEIVE_ROWS_H
#define PMSTSK_RECEIVE_ROWS_H

#include "receive/setup.h"

/* out = the sum of `count` rows, each times its weight. `out` may be one of them. */
void pmstsk_rows_mix(const receive_setup *setup, const float *rows, const double *weights,
                     int count, float *out, size_t slots);

/* Writes the slot means: for each photodiode, the mean of its sampling phases. */
void pmstsk_rows_average(const receive_setup *setup, const float *rows, float *out, size_t slots);

/* Makes the photodiodes' rows orthonormal, in place, by Gram-Schmidt. What they share, such as a
 * lamp's flicker, ends up in the first. A row that depends linearly on earlier ones becomes 0. */
void pmstsk_rows_whiten(const receive_setup *setup, float *rows, size_t slots);

/* Writes the lower triangle of the `size` x `size` Gram matrix (the inner products) of `size`
 * signals, each of which has `phases` rows. */
void pmstsk_rows_gram(const receive_setup *setup, const float *rows, int size, int phases,
                      size_t slots, double *products);

#endif
