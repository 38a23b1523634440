/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Least squares against known light, solved once so that each fit is a few dot products.
 *
 * The mean of each short segment is left out of the fit, and with it ambient light, slow flicker
 * and the settling of AC coupling. */
#ifndef PMSTSK_RECEIVE_REGRESSION_H
#define PMSTSK_RECEIVE_REGRESSION_H

#include "receive/history.h"

typedef struct {
    size_t first, slots; /* the range that is fitted */
    int segment;         /* slots; what is left over at the end is dropped */
    int first_lag, lags; /* slot k is explained by the light of slots k - first_lag and before */
} regression_shape;

typedef struct {
    const receive_setup *setup;
    size_t first, slots;
    int segment, unknowns;
    float *regressors; /* a row of `slots` for each unknown */
    float *solver;     /* their pseudo-inverse, of the same shape */
    ptrdiff_t *offsets;
    float *fitted;
} light_regression;

/* `light` has a row of `stride` slots for each LED. */
bool pmstsk_regression_init(light_regression *regression, const receive_setup *setup,
                            const float *light, size_t stride, regression_shape shape,
                            pmstsk_error *error);
void pmstsk_regression_release(light_regression *regression);

/* `signal` begins at the first slot of the range, and is replaced by the residual. Coefficient
 * j * LEDs + l is for LED l at lag first_lag + j. Returns the energy there was to explain. */
float pmstsk_regression_fit(light_regression *regression, float *signal, float *coefficients);

/* The degrees of freedom in a residual. */
double pmstsk_regression_freedom(const light_regression *regression);

#endif
