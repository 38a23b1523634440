/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "receive/regression.h"

#include "base/support.h"
#include "math/cholesky.h"

/* Words leave some directions unexcited, such as all the LEDs together. This share of the mean
 * eigenvalue is added to each, which sets the response in those directions to 0. */
static const double RIDGE = 1e-4;

static bool invert(light_regression *regression, double *gram, double *rows)
{
    const int unknowns = regression->unknowns;
    const size_t slots = regression->slots;
    for (size_t i = 0; i < unknowns * slots; i++)
        rows[i] = regression->regressors[i];
    double trace = 0;
    for (int a = 0; a < unknowns; a++) {
        for (int b = 0; b <= a; b++)
            for (size_t k = 0; k < slots; k++)
                gram[a * unknowns + b] += rows[a * slots + k] * rows[b * slots + k];
        trace += gram[a * unknowns + a];
    }
    for (int a = 0; a < unknowns; a++)
        gram[a * unknowns + a] += RIDGE * trace / unknowns;
    if (!cholesky_factor(gram, unknowns))
        return false;
    cholesky_solve(gram, unknowns, rows, slots);
    pmstsk_to_floats(rows, regression->solver, unknowns * slots);
    return true;
}

static void list_regressors(light_regression *regression, const float *light, size_t stride,
                            int first_lag)
{
    const receive_setup *setup = regression->setup;
    for (int unknown = 0; unknown < regression->unknowns; unknown++) {
        int lag = first_lag + unknown / setup->leds, led = unknown % setup->leds;
        const float *from = light + led * stride + regression->first - lag;
        regression->offsets[unknown] = (ptrdiff_t)(unknown * regression->slots);
        float *row = regression->regressors + regression->offsets[unknown];
        for (size_t k = 0; k < regression->slots; k++)
            row[k] = from[k];
        setup->kernels.centre(row, regression->segment, regression->slots / regression->segment);
    }
}

bool pmstsk_regression_init(light_regression *regression, const receive_setup *setup,
                            const float *light, size_t stride, regression_shape shape,
                            pmstsk_error *error)
{
    const size_t slots = shape.slots - shape.slots % shape.segment;
    const int unknowns = shape.lags * setup->leds;
    *regression = (light_regression){
        .setup = setup,
        .first = shape.first,
        .slots = slots,
        .segment = shape.segment,
        .unknowns = unknowns,
        .regressors = pmstsk_allocate(unknowns * slots + OVERRUN, sizeof(float), error),
        .solver = pmstsk_allocate(unknowns * slots, sizeof(float), error),
        .offsets = pmstsk_allocate(unknowns, sizeof(ptrdiff_t), error),
        .fitted = pmstsk_allocate(slots + OVERRUN, sizeof(float), error),
    };
    double *gram = pmstsk_allocate(unknowns, unknowns * sizeof(double), error);
    double *rows = pmstsk_allocate(unknowns, slots * sizeof(double), error);
    bool ok = regression->regressors && regression->solver && regression->offsets &&
              regression->fitted && gram && rows;
    if (ok) {
        list_regressors(regression, light, stride, shape.first_lag);
        ok = invert(regression, gram, rows) ||
             FAIL(error, "the codebook's words are too alike to train a receiver");
    }
    pmstsk_free(gram);
    pmstsk_free(rows);
    return ok;
}

void pmstsk_regression_release(light_regression *regression)
{
    pmstsk_free(regression->regressors);
    pmstsk_free(regression->solver);
    pmstsk_free(regression->offsets);
    pmstsk_free(regression->fitted);
}

float pmstsk_regression_fit(light_regression *regression, float *signal, float *coefficients)
{
    const filter_kernels *kernels = &regression->setup->kernels;
    const size_t slots = regression->slots;
    kernels->centre(signal, regression->segment, slots / regression->segment);
    float energy = kernels->dot(signal, signal, slots);
    for (int unknown = 0; unknown < regression->unknowns; unknown++)
        coefficients[unknown] = kernels->dot(regression->solver + unknown * slots, signal, slots);
    sum_terms terms = {coefficients, regression->offsets, regression->unknowns};
    kernels->weighted_sum(regression->regressors, terms, regression->fitted, slots);
    for (size_t k = 0; k < slots; k++)
        signal[k] -= regression->fitted[k];
    return energy;
}

double pmstsk_regression_freedom(const light_regression *regression)
{
    size_t means = regression->slots / regression->segment;
    return (double)(regression->slots - means - regression->unknowns);
}
