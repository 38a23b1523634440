/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Ridge-regularised linear least squares against a known training signal:
 *
 *     coefficients = (A'A + ridge I)^-1 A' y
 *
 * Each column of A is one row of the training at one lag, y is the received signal, and ' is the
 * transpose. The mean of each short segment is first removed from y and from A. That rejects
 * ambient light, slow flicker and the settling of AC coupling. */
#include "receive/regression.h"

#include "math/cholesky.h"

#include <string.h>

/* The ridge, as a fraction of the mean eigenvalue of A'A. The training may leave some directions
 * unexcited, and the ridge sets the estimate in those directions to 0. */
static const double RIDGE = 1e-5;

/* A coefficient whose variance inflation factor exceeds this is taken to lie partly in an unexcited
 * direction. That happens in small codebooks, where one slot of a block determines the others. */
static const double UNEXCITED_INFLATION = 100;

void pmstsk_regression_init(light_regression *regression, const receive_setup *setup,
                            const float *light, int rows, int most_lags)
{
    const int most = most_lags * rows;
    *regression = (light_regression){
        .setup = setup,
        .light = light,
        .rows = rows,
        .regressors = pmstsk_setup_rows(setup, most),
        .factor = arena_allocate(setup->arena, most, most * sizeof(double)),
        .covariance = arena_allocate(setup->arena, most, most * sizeof(double)),
        .energies = arena_allocate(setup->arena, most, sizeof(double)),
        .solution = arena_allocate(setup->arena, most, sizeof(double)),
        .offsets = arena_allocate(setup->arena, most, sizeof(ptrdiff_t)),
        .fitted = pmstsk_setup_rows(setup, MOST_FITTED_ROWS),
    };
}

static void list_regressors(light_regression *self)
{
    const receive_setup *setup = self->setup;
    const regression_shape *shape = &self->shape;
    self->unknowns = 0;
    for (lag_set lags = shape->lags; lags; lags &= lags - 1) {
        const int lag = EARLIEST_LAG + __builtin_ctz(lags);
        for (int row = 0; row < self->rows; row++, self->unknowns++) {
            self->offsets[self->unknowns] = self->unknowns * (ptrdiff_t)setup->stride;
            float *regressor = self->regressors + self->offsets[self->unknowns];
            memcpy(regressor, self->light + row * setup->stride + shape->first - lag,
                   self->slots * sizeof(float));
            setup->kernels.centre(regressor, shape->segment, self->slots / shape->segment);
        }
    }
}

/* Computes `covariance`. If the regressors are all zero it is left at zero, and so is every fit. */
static void invert(light_regression *self)
{
    const int unknowns = self->unknowns;
    pmstsk_rows_gram(self->setup, self->regressors, unknowns, 1, self->slots, self->factor);
    double trace = 0;
    for (int a = 0; a < unknowns; a++)
        trace += self->energies[a] = self->factor[a * unknowns + a];
    for (int a = 0; a < unknowns; a++)
        self->factor[a * unknowns + a] += RIDGE * trace / unknowns;
    memset(self->covariance, 0, sizeof(double) * unknowns * unknowns);
    if (!cholesky_factor(self->factor, unknowns))
        return;
    for (int a = 0; a < unknowns; a++)
        self->covariance[a * unknowns + a] = 1;
    cholesky_solve(self->factor, unknowns, self->covariance, unknowns);
}

void pmstsk_regression_prepare(light_regression *regression, regression_shape shape)
{
    const regression_shape *old = &regression->shape;
    if (shape.first == old->first && shape.end == old->end && shape.segment == old->segment &&
        shape.lags == old->lags)
        return;
    regression->shape = shape;
    regression->slots = (shape.end - shape.first) / shape.segment * shape.segment;
    list_regressors(regression);
    invert(regression);
}

/* Removes each segment's mean from `signal`, finds its coefficients, and returns its energy. */
static float solve(light_regression *regression, float *signal, float *coefficients)
{
    const filter_kernels *kernels = &regression->setup->kernels;
    const size_t slots = regression->slots;
    const int unknowns = regression->unknowns, segment = regression->shape.segment;
    kernels->centre(signal, segment, slots / segment);
    float *correlations = coefficients;
    kernels->dots(signal, regression->regressors, regression->offsets, unknowns, correlations,
                  slots);

    double *restrict solution = regression->solution;
    memset(solution, 0, unknowns * sizeof(double));
    for (int a = 0; a < unknowns; a++) {
        const double correlation = correlations[a];
        for (int b = 0; b < unknowns; b++)
            solution[b] += correlation * regression->covariance[a * unknowns + b];
    }
    pmstsk_to_floats(solution, coefficients, unknowns);
    return kernels->dot(signal, signal, slots);
}

void pmstsk_regression_fit_rows(light_regression *regression, float *signals, int rows,
                                float *coefficients, float *energies)
{
    const receive_setup *setup = regression->setup;
    for (int r = 0; r < rows; r++)
        energies[r] =
            solve(regression, signals + r * setup->stride, coefficients + r * regression->unknowns);
    const sum_terms terms = {coefficients, regression->offsets, regression->unknowns};
    setup->kernels.filter_bank(regression->regressors, terms, rows, regression->fitted,
                               setup->stride, regression->slots);
    for (int r = 0; r < rows; r++, signals += setup->stride)
        setup->kernels.subtract(signals, regression->fitted + r * setup->stride, signals,
                                regression->slots);
}

float pmstsk_regression_fit(light_regression *regression, float *signal, float *coefficients)
{
    float energy;
    pmstsk_regression_fit_rows(regression, signal, 1, coefficients, &energy);
    return energy;
}

/* `covariance` is huge in unexcited directions, but the ridge keeps noise out of them. For a
 * coefficient in such a direction, this returns the variance it would have if fitted alone. */
double pmstsk_regression_variance(const light_regression *regression, int unknown)
{
    const double among_others = regression->covariance[unknown * (regression->unknowns + 1)];
    const double alone = 1 / regression->energies[unknown];
    return among_others > UNEXCITED_INFLATION * alone ? alone : among_others;
}

double pmstsk_regression_freedom(const light_regression *regression)
{
    const size_t means = regression->slots / regression->shape.segment;
    return (double)(regression->slots - means - regression->unknowns);
}
