/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The noise variance from the residuals of decided blocks, by a mean that rejects outliers. */
#ifndef PMSTSK_DETECT_LEARN_NOISE_METER_H
#define PMSTSK_DETECT_LEARN_NOISE_METER_H

#include <stddef.h>

typedef struct {
    double mean;
    size_t count; /* of the blocks in that mean */
    double limit; /* the others are above this, or not finite */
} trimmed_mean;

/* `variances` has each block's mean squared residual, of `dimensions` degrees of freedom. Those
 * that Gaussian noise could not give are left out, unless they are under `least_limit`. */
trimmed_mean pmstsk_trimmed_mean(const double *variances, size_t count, int dimensions,
                                 double least_limit);

enum { MOST_METERED_BLOCKS = 256 };

/* A running estimate. It is updated once for each `batch` blocks, and after every call until the
 * first batch is full. Reset it before use. */
typedef struct {
    double variance; /* NaN until a finite block has come */
    double weight;   /* the blocks behind it, in whole batches */
    int dimensions;
    size_t batch, count;
    double variances[MOST_METERED_BLOCKS];
} noise_meter;

void pmstsk_noise_meter_reset(noise_meter *self, int dimensions);
void pmstsk_noise_meter_add(noise_meter *self, const double *variances, size_t count);

#endif
