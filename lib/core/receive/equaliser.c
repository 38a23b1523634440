/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Trains and runs the fractionally spaced minimum mean square error (MMSE) decision-feedback
 * equaliser:
 *
 *     Z[k] = sum over i of W[i] y[k + i] - sum over j >= 1 of B[j] X[k - j]
 *
 * Here y[k] holds every sampling phase of every photodiode in slot k, X is the decided signal, W is
 * the feedforward filter and B is the feedback filter. Training has four steps:
 *
 * 1. Estimate the channel's impulse response and noise covariance by least squares (response.c).
 * 2. Design W and B from that estimate (mmse.c).
 * 3. Equalise the training and fit Z = G X + noise. With L L' the covariance of that noise,
 *    multiply W, B and G by the inverse of L, so that the noise is white with variance 1.
 * 4. Measure the derivative of Z with respect to timing, for the timing error detector
 *    (tracking.c). */
#include "receive/equaliser.h"

#include "math/cholesky.h"

#include <string.h>

/* Diagonal loading, relative and absolute, that keeps the output noise covariance invertible. */
static const double RELATIVE_LOADING = 1e-3, ABSOLUTE_LOADING = 1e-7;

/* Lists where each feedforward tap reads its input, when sampling `shift` phases late. */
static void list_offsets(const mmse_equaliser *self, int shift, ptrdiff_t *offsets)
{
    const int phases = self->setup->phases;
    for (int tap = 0; tap < self->tap_count; tap++) {
        const int row = tap / NEAR_SLOTS;
        /* Counted from the slot before the first tap, so that it is never negative. */
        const int phase = (tap % NEAR_SLOTS + 1) * phases + row % phases + shift;
        offsets[tap] = (row - row % phases + phase % phases) * (ptrdiff_t)self->setup->stride +
                       phase / phases - 1 - SLOTS_BEFORE;
    }
}

/* The filter's derivative reaches one sampling phase further each way, on every photodiode. */
static size_t derivative_tap_count(const mmse_equaliser *self)
{
    return self->tap_count + 2 * (size_t)self->setup->photodiodes;
}

bool pmstsk_equaliser_init(mmse_equaliser *self, const receive_setup *setup, pmstsk_error *error)
{
    const int rank = setup->space.rank;
    const size_t taps = self->tap_count = NEAR_SLOTS * setup->photodiodes * setup->phases;
    self->setup = setup;
    self->filtered = pmstsk_setup_rows(setup, rank);
    self->errors = pmstsk_setup_rows(setup, rank);
    self->taps = arena_allocate(setup->arena, rank * taps, sizeof(float));
    self->derivative_taps =
        arena_allocate(setup->arena, rank * derivative_tap_count(self), sizeof(float));
    self->feedback = arena_allocate(setup->arena, rank, sizeof(float) * FEEDBACK_LAGS * rank);
    self->tap_offsets = arena_allocate(setup->arena, 3 * taps, sizeof(ptrdiff_t));
    pmstsk_response_init(&self->response, setup);
    pmstsk_mmse_init(&self->design, setup);
    pmstsk_regression_init(&self->output_fit, setup, setup->known, setup->space.contrasts, 1);
    pmstsk_regression_init(&self->slope_fit, setup, setup->known, rank, SLOPE_LAGS);
    if (!arena_check(setup->arena, error))
        return false;
    list_offsets(self, 0, self->tap_offsets);
    list_offsets(self, 1, self->tap_offsets + taps);
    list_offsets(self, -1, self->tap_offsets + 2 * taps);
    return true;
}

/* Converts the designed filters to floats, and lists the feedback taps that are in use. */
static void adopt_design(mmse_equaliser *self)
{
    const mmse_filter *design = &self->design;
    const int rank = self->setup->space.rank;
    pmstsk_to_floats(design->taps, self->taps, (size_t)rank * self->tap_count);
    self->feedback_count = rank * __builtin_popcount(design->feedback_lags);
    for (int lag = 1, term = 0; lag <= FEEDBACK_LAGS; lag++) {
        for (int axis = 0; axis < rank && has_lag(design->feedback_lags, lag); axis++, term++) {
            self->feedback_offsets[term] = axis * (ptrdiff_t)self->setup->stride - lag;
            for (int r = 0; r < rank; r++)
                self->feedback[r * self->feedback_count + term] =
                    (float)design->feedback[(r * FEEDBACK_LAGS + lag - 1) * rank + axis];
        }
    }
}

/* Equalises the training and fits G by least squares. Leaves the residual in `errors`, and returns
 * the energy of the output before the fit. */
static double fit_outputs(mmse_equaliser *self, const float *rows, double *gains)
{
    const receive_setup *setup = self->setup;
    const int contrasts = setup->space.contrasts;
    light_regression *fit = &self->output_fit;
    pmstsk_equaliser_filter(self, rows + fit->shape.first, fit->slots, self->filtered);
    pmstsk_equaliser_cancel(self, self->filtered, setup->known + fit->shape.first, fit->slots,
                            self->errors);
    double energy = 0;
    for (int r = 0; r < contrasts; r++) {
        float row[PMSTSK_MAX_LEDS];
        energy += pmstsk_regression_fit(fit, self->errors + r * setup->stride, row);
        for (int axis = 0; axis < contrasts; axis++)
            gains[r * contrasts + axis] = row[axis];
    }
    return energy;
}

/* Measures G at the filter's output, and whitens the residual noise (step 3 above). */
static bool calibrate(mmse_equaliser *self, const float *rows)
{
    const receive_setup *setup = self->setup;
    const int contrasts = setup->space.contrasts;
    const size_t slots = self->output_fit.slots;
    double *factor = self->factor;
    fit_outputs(self, rows, self->gains);
    pmstsk_rows_gram(setup, self->errors, contrasts, 1, slots, factor);
    for (int r = 0; r < contrasts; r++) {
        double *row = factor + r * contrasts;
        for (int other = 0; other <= r; other++)
            row[other] /= pmstsk_regression_freedom(&self->output_fit);
        row[r] += RELATIVE_LOADING * row[r] + ABSOLUTE_LOADING;
    }
    if (!cholesky_factor(factor, contrasts))
        return false;
    cholesky_forward(factor, contrasts, self->gains, contrasts);
    cholesky_forward(factor, contrasts, self->design.taps, self->tap_count);
    cholesky_forward(factor, contrasts, self->design.feedback,
                     (size_t)FEEDBACK_LAGS * setup->space.rank);
    adopt_design(self);
    for (int r = 0; r < contrasts; r++) {
        const double *row = factor + r * contrasts;
        /* Whiten the training errors too, by forward substitution, for measure_slopes. */
        double weights[PMSTSK_MAX_LEDS];
        for (int other = 0; other <= r; other++)
            weights[other] = (other < r ? -row[other] : 1) / row[r];
        pmstsk_rows_mix(setup, self->errors, weights, r + 1, self->errors + r * setup->stride,
                        slots);
    }
    return true;
}

/* The central difference of the contrasts, for each slot of delay: the filter's output one phase
 * late minus its output one phase early, computed as a single filter. */
static void differentiate(mmse_equaliser *self, const float *rows, size_t slots, float *derivatives)
{
    const receive_setup *setup = self->setup;
    const int phases = setup->phases, length = NEAR_SLOTS * phases,
              contrasts = setup->space.contrasts;
    const size_t count = derivative_tap_count(self);
    const ptrdiff_t *late = self->tap_offsets + self->tap_count, *early = late + self->tap_count;
    ptrdiff_t offsets[PMSTSK_MAX_PHOTODIODES * (NEAR_SLOTS * MAX_PHASES + 2)];
    memset(self->derivative_taps, 0, contrasts * count * sizeof(float));
    for (int n = 0, tap = 0; n < setup->photodiodes; n++) {
        for (int phase = 0; phase < phases; phase++) {
            for (int slot = 0; slot < NEAR_SLOTS; slot++, tap++) {
                /* The new taps are in the order of time, and this is the early one. */
                const int place = n * (length + 2) + slot * phases + phase;
                offsets[place] = early[tap];
                offsets[place + 2] = late[tap];
                for (int r = 0; r < contrasts; r++) {
                    const float weight = self->taps[r * self->tap_count + tap] * (float)phases / 2;
                    self->derivative_taps[r * count + place] -= weight;
                    self->derivative_taps[r * count + place + 2] += weight;
                }
            }
        }
    }
    setup->kernels.filter_bank(rows, (sum_terms){self->derivative_taps, offsets, (int)count},
                               contrasts, derivatives, setup->stride, slots);
}

/* Measures the timing derivative (step 4 above). With skew between LEDs on an ill-conditioned
 * channel, it is far from the derivative of a single pulse.
 *
 * The part that looks like a change of G is removed. G falls on both sides of the correct timing,
 * so that part does not tell early from late. Last, the training errors are regressed on the
 * derivative times a ramp, which estimates the remaining clock drift. */
static void measure_slopes(mmse_equaliser *self, const float *rows)
{
    const receive_setup *setup = self->setup;
    light_regression *fit = &self->slope_fit;
    const size_t slots = fit->slots;
    differentiate(self, rows + fit->shape.first, slots, self->filtered);
    float *ramp = fit->fitted;
    double correlation = 0, slope_energy = 0;
    for (int r = 0; r < setup->space.contrasts; r++) {
        float *derivative = self->filtered + r * setup->stride;
        float *slopes = self->slopes + r * fit->unknowns, gain_change[PMSTSK_MAX_LEDS];
        pmstsk_regression_fit(fit, derivative, slopes);
        pmstsk_regression_fit(&self->output_fit, ramp, gain_change);
        for (int axis = 0; axis < setup->space.contrasts; axis++)
            slopes[setup->space.rank + axis] -= gain_change[axis];
        for (int k = 0; k < (int)slots; k++)
            ramp[k] *= (float)k - (float)slots / 2;
        correlation += setup->kernels.dot(ramp, self->errors + r * setup->stride, slots);
        slope_energy += setup->kernels.dot(ramp, ramp, slots);
    }
    self->drift_error = (timing_error){correlation / slope_energy, 1 / slope_energy};
}

bool pmstsk_equaliser_train(mmse_equaliser *equaliser, const float *rows)
{
    const receive_setup *setup = equaliser->setup;
    if (!pmstsk_response_measure(&equaliser->response, rows) ||
        !pmstsk_mmse_design(&equaliser->design, &equaliser->response))
        return false;
    adopt_design(equaliser);
    regression_shape shape = equaliser->response.fit.shape;
    shape.segment = setup->centred ? setup->slots : SEGMENT;
    shape.lags = lags_between(0, 0);
    pmstsk_regression_prepare(&equaliser->output_fit, shape);
    shape.lags = lags_between(-1, 1);
    pmstsk_regression_prepare(&equaliser->slope_fit, shape);
    if (!calibrate(equaliser, rows))
        return false;
    measure_slopes(equaliser, rows);
    return true;
}

double pmstsk_equaliser_training_share(mmse_equaliser *equaliser, const float *rows)
{
    const receive_setup *setup = equaliser->setup;
    double gains[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS], unexplained = 0;
    const double energy = fit_outputs(equaliser, rows, gains);
    for (int r = 0; r < setup->space.contrasts; r++) {
        const float *errors = equaliser->errors + r * setup->stride;
        unexplained += setup->kernels.dot(errors, errors, equaliser->output_fit.slots);
    }
    return 1 - unexplained / energy;
}

void pmstsk_equaliser_filter(const mmse_equaliser *equaliser, const float *rows, size_t slots,
                             float *filtered)
{
    const receive_setup *setup = equaliser->setup;
    const sum_terms filters = {equaliser->taps, equaliser->tap_offsets, equaliser->tap_count};
    setup->kernels.filter_bank(rows, filters, setup->space.rank, filtered, setup->stride, slots);
}

void pmstsk_equaliser_cancel(const mmse_equaliser *equaliser, const float *filtered,
                             const float *coordinates, size_t slots, float *signals)
{
    const receive_setup *setup = equaliser->setup;
    const int terms = equaliser->feedback_count;
    for (int r = 0; r < setup->space.rank; r++) {
        if (terms) {
            const sum_terms echoes = {equaliser->feedback + r * terms, equaliser->feedback_offsets,
                                      terms};
            setup->kernels.weighted_sum(coordinates, echoes, signals, slots);
            setup->kernels.subtract(filtered, signals, signals, slots);
        } else if (signals != filtered) {
            memcpy(signals, filtered, slots * sizeof(float));
        }
        if (setup->centred && r < setup->space.contrasts)
            setup->kernels.centre(signals, setup->slots, slots / setup->slots);
        filtered += setup->stride;
        signals += setup->stride;
    }
}

void pmstsk_equaliser_estimate(const mmse_equaliser *equaliser, const float *signals, size_t slots,
                               float *coordinates)
{
    const receive_setup *setup = equaliser->setup;
    const int contrasts = setup->space.contrasts;
    for (int r = 0; r < setup->space.rank; r++, coordinates += setup->stride) {
        if (r < contrasts)
            pmstsk_rows_mix(setup, signals, equaliser->factor + r * contrasts, r + 1, coordinates,
                            slots);
        else
            memcpy(coordinates, signals + r * setup->stride, slots * sizeof(float));
        if (setup->centred && r < contrasts)
            continue;
        /* Ambient light adds an unknown offset, so the mean is replaced by its expected value. */
        setup->kernels.centre(coordinates, (int)slots, 1);
        for (size_t k = 0; k < slots; k++)
            coordinates[k] += (float)setup->space.mean[r];
    }
}
