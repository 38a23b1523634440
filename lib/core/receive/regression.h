/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Linear least squares against a known training signal. The normal equations are inverted once, so
 * that each fit costs only a few dot products. */
#ifndef PMSTSK_RECEIVE_REGRESSION_H
#define PMSTSK_RECEIVE_REGRESSION_H

#include "receive/setup.h"

enum { SEGMENT = 8, EARLIEST_LAG = -2 };

/* A set of lags, as a bit mask from EARLIEST_LAG up. At lag j, slot k of the signal is regressed on
 * slot k - j of the training. */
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
    size_t first, end; /* slots first to end - 1 are fitted */
    int segment;       /* slots per segment; a partial segment at the end is dropped */
    lag_set lags;
} regression_shape;

typedef struct {
    const receive_setup *setup;
    const float *light;
    int rows; /* the number of rows of `light` */
    regression_shape shape;
    size_t slots;
    int unknowns;
    float *regressors; /* a row for each unknown */
    double *factor;
    double *covariance; /* (A'A + ridge)^-1: the coefficients' covariance in unit noise */
    double *energies;   /* the diagonal of A'A */
    double *solution;
    ptrdiff_t *offsets;
    float *fitted; /* the fitted values of the latest fit */
} light_regression;

/* `light` is the known signal, in `rows` rows, and must outlive the regression. `most_lags` is the
 * largest number of lags that a shape will have. */
void pmstsk_regression_init(light_regression *regression, const receive_setup *setup,
                            const float *light, int rows, int most_lags);

/* Builds and inverts the normal equations, unless the shape is the same as before. */
void pmstsk_regression_prepare(light_regression *regression, regression_shape shape);

/* Fits `signal`, which begins at the shape's first slot, and replaces it by the residual. The
 * coefficients are indexed by [lag][row]. Returns the signal's energy before the fit, with the
 * segment means removed. */
float pmstsk_regression_fit(light_regression *regression, float *signal, float *coefficients);

/* The same for up to MOST_FITTED_ROWS rows, which is quicker than one at a time. Their coefficients
 * follow each other, and `fitted` gets a row for each. */
enum { MOST_FITTED_ROWS = 3 };
void pmstsk_regression_fit_rows(light_regression *regression, float *signals, int rows,
                                float *coefficients, float *energies);

/* The variance of one coefficient, in noise of variance 1. */
double pmstsk_regression_variance(const light_regression *regression, int unknown);

/* The degrees of freedom in a residual. */
double pmstsk_regression_freedom(const light_regression *regression);

#endif
