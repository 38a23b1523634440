/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Linear combinations, Gram-Schmidt orthonormalisation and Gram matrices of signals stored as
 * rows. */
#include "receive/rows.h"

#include <math.h>

/* A row left with less than this fraction of its energy holds only rounding error. */
static const double MIN_ENERGY_FRACTION = 1e-11;

void pmstsk_rows_mix(const receive_setup *setup, const float *rows, const double *weights,
                     int count, float *out, size_t slots)
{
    float rounded[PMSTSK_MAX_PHOTODIODES];
    ptrdiff_t offsets[PMSTSK_MAX_PHOTODIODES];
    for (int row = 0; row < count; row++) {
        rounded[row] = (float)weights[row];
        offsets[row] = row * (ptrdiff_t)setup->stride;
    }
    setup->kernels.weighted_sum(rows, (sum_terms){rounded, offsets, count}, out, slots);
}

void pmstsk_rows_average(const receive_setup *setup, const float *rows, float *out, size_t slots)
{
    double weights[MAX_PHASES];
    for (int p = 0; p < MAX_PHASES; p++)
        weights[p] = 1.0 / setup->phases;
    for (int n = 0; n < setup->photodiodes; n++)
        pmstsk_rows_mix(setup, rows + n * setup->phases * setup->stride, weights, setup->phases,
                        out + n * setup->stride, slots);
}

void pmstsk_rows_whiten(const receive_setup *setup, float *rows, size_t slots)
{
    dot_kernel *dot = setup->kernels.dot;
    for (int n = 0; n < setup->photodiodes; n++) {
        float *row = rows + n * setup->stride;
        const double energy = dot(row, row, slots);
        double weights[PMSTSK_MAX_PHOTODIODES];
        for (int earlier = 0; earlier < n; earlier++)
            weights[earlier] = -dot(row, rows + earlier * setup->stride, slots);
        weights[n] = 1;
        pmstsk_rows_mix(setup, rows, weights, n + 1, row, slots);
        const double own = dot(row, row, slots);
        const double scale = own > MIN_ENERGY_FRACTION * energy ? 1 / sqrt(own) : 0;
        pmstsk_rows_mix(setup, row, &scale, 1, row, slots);
    }
}

void pmstsk_rows_gram(const receive_setup *setup, const float *rows, int size, int phases,
                      size_t slots, double *products)
{
    for (int a = 0; a < size; a++) {
        for (int b = 0; b <= a; b++) {
            double sum = 0;
            for (int p = 0; p < phases; p++)
                sum += setup->kernels.dot(rows + (a * phases + p) * setup->stride,
                                          rows + (b * phases + p) * setup->stride, slots);
            products[a * size + b] = sum;
        }
    }
}
