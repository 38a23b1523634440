/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Least squares against known light, prepared once so that each fit is a few dot products.
 *
 * The mean of each short segment is left out of the fit, and with it ambient light, slow flicker
 * and the settling of AC coupling. */
#ifndef PMSTSK_RECEIVE_REGRESSION_H
#define PMSTSK_RECEIVE_REGRESSION_H

#include "receive/setup.h"

enum { SEGMENT = 8, EARLIEST_LAG = -2 };

/* At lag j, slot k is explained by the light of slot k - j. */
typedef uint32_t lag_set;

static inline lag_set lags_between(int first, int last)
{
    return (2u << (last - EARLIEST_LAG)) - (1u << (first - EARLIEST_LAG));
}

static inline bool has_lag(lag_set lags, int lag)
{
    return lags & lags_between(lag, lag);
}

typedef struct {
    size_t first, end; /* the slots that are fitted */
    int segment;       /* slots; what is left over at the end is dropped */
    lag_set lags;
} regression_shape;

typedef struct {
    const receive_setup *setup;
    const float *light;
    int rows; /* of the light */
    regression_shape shape;
    size_t slots;
    int unknowns;
    float *regressors; /* a row for each unknown */
    double *factor;
    double *covariance; /* of the coefficients, in noise of variance 1 */
    double *energies;   /* of the regressors */
    double *solution;
    ptrdiff_t *offsets;
    float *fitted; /* what the latest fit explained */
} light_regression;

/* `light` must outlive it. */
bool pmstsk_regression_init(light_regression *regression, const receive_setup *setup,
                            const float *light, int rows, int most_lags, pmstsk_error *error);
void pmstsk_regression_release(light_regression *regression);

/* Costs nothing if the shape is the same as before. */
void pmstsk_regression_prepare(light_regression *regression, regression_shape shape);

/* `signal` begins at the shape's first slot, and is replaced by the residual. The coefficients go
 * lag by lag, and within a lag row by row. Returns the energy there was to explain. */
float pmstsk_regression_fit(light_regression *regression, float *signal, float *coefficients);

/* Of one coefficient, in noise of variance 1. */
double pmstsk_regression_variance(const light_regression *regression, int unknown);

/* The degrees of freedom in a residual. */
double pmstsk_regression_freedom(const light_regression *regression);

#endif
