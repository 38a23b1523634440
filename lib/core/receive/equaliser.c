/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "receive/equaliser.h"

#include "base/support.h"
#include "math/cholesky.h"
#include "receive/regression.h"
#include "receive/span.h"

#include <string.h>

enum {
    SEGMENT = 8,
    SEEN_SLOTS = 2 * RESPONSE_SLOTS - 1, /* those whose light reaches the filter */
    MAX_RESPONSE = RESPONSE_SLOTS * PMSTSK_MAX_LEDS,
};

/* Floors that keep covariances invertible when there is no noise, or two inputs are the same. */
static const double LEAST_NOISE_TO_SIGNAL = 1e-8, LEAST_OWN_NOISE = 1e-3, LEAST_OUTPUT_NOISE = 1e-7;

struct mmse_equaliser {
    const receive_setup *setup;
    size_t stride;
    int rows, outputs;
    int response_size, tap_count; /* of one row, and of one output */
    light_span span;
    light_regression response_fit, output_fit, slope_fit;

    float *residuals;  /* rows, or outputs */
    double *responses; /* for each row, lag by lag, LED by LED */
    double *overlaps;  /* of the whitened responses */
    double *normal;    /* the MMSE system, with an unknown for each LED in each slot seen */
    double *targets;   /* its right-hand sides, and then solutions: a column for each output */
    double *design;    /* for each row, slot by slot, output by output */
    double *exact_taps;
    double noise_factor[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_PHOTODIODES];
    double noise[PMSTSK_MAX_PHOTODIODES];

    float *taps;            /* for each output, row by row, slot by slot */
    ptrdiff_t *tap_offsets; /* on time, then `nudge` samples late, then as many early */
    int nudge;
    float slopes[PMSTSK_MAX_LEDS * SLOPE_LAGS * PMSTSK_MAX_LEDS];
    double gains[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS];
};

static bool allocate_arrays(mmse_equaliser *self, pmstsk_error *error)
{
    const size_t seen = SEEN_SLOTS * self->setup->leds, taps = self->outputs * self->tap_count;
    const size_t residuals = max_size(self->rows, self->outputs);
    self->residuals = pmstsk_allocate(residuals * self->stride, sizeof(float), error);
    self->responses = pmstsk_allocate(self->rows * self->response_size, sizeof(double), error);
    self->overlaps =
        pmstsk_allocate(self->response_size * self->response_size, sizeof(double), error);
    self->normal = pmstsk_allocate(seen * seen, sizeof(double), error);
    self->targets = pmstsk_allocate(seen * self->outputs, sizeof(double), error);
    self->design = pmstsk_allocate(taps, sizeof(double), error);
    self->exact_taps = pmstsk_allocate(taps, sizeof(double), error);
    self->taps = pmstsk_allocate(taps, sizeof(float), error);
    self->tap_offsets = pmstsk_allocate(3 * self->tap_count, sizeof(ptrdiff_t), error);
    return self->residuals && self->responses && self->overlaps && self->normal && self->targets &&
           self->design && self->exact_taps && self->taps && self->tap_offsets;
}

static void list_offsets(const mmse_equaliser *self, int shift, ptrdiff_t *offsets)
{
    const int phases = self->setup->samples_per_slot;
    for (int tap = 0; tap < self->tap_count; tap++) {
        const int row = tap / RESPONSE_SLOTS;
        /* Counted from the slot before the filter's first, so that it is never negative. */
        const int sample = (tap % RESPONSE_SLOTS + 1) * phases + row % phases + shift;
        offsets[tap] = (row - row % phases + sample % phases) * (ptrdiff_t)self->stride +
                       sample / phases - 1 - SLOTS_BEFORE;
    }
}

mmse_equaliser *pmstsk_equaliser_create(const receive_setup *setup, const float *light,
                                        size_t stride, pmstsk_error *error)
{
    mmse_equaliser *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    const int leds = setup->leds;
    self->setup = setup;
    self->stride = stride;
    self->rows = setup->photodiodes * setup->samples_per_slot;
    pmstsk_span_measure(&self->span, setup, light);
    self->outputs = self->span.rank;
    self->response_size = RESPONSE_SLOTS * leds;
    self->tap_count = RESPONSE_SLOTS * self->rows;

    /* The fits keep clear of the sync word, which is far stronger than data in most rooms. */
    const size_t slots = setup->preamble.slots, block = setup->slots;
    const size_t first = setup->preamble.sync_slots + (RESPONSE_SLOTS + block - 1) / block * block;
    const size_t count = slots - (SLOTS_AFTER + 1) - first;
    const regression_shape response = {first, count, SEGMENT, -SLOTS_BEFORE, RESPONSE_SLOTS};
    const regression_shape output = {first, count, setup->centred ? setup->slots : SEGMENT, 0, 1};
    const regression_shape slope = {first, count, SEGMENT, -1, SLOPE_LAGS};
    if (!(self->outputs > 0 ||
          FAIL(error, "the codebook's words are too alike to train a receiver")) ||
        !allocate_arrays(self, error) ||
        !pmstsk_regression_init(&self->slope_fit, setup, light, slots, slope, error) ||
        !pmstsk_regression_init(&self->response_fit, setup, light, slots, response, error) ||
        !pmstsk_regression_init(&self->output_fit, setup, light, slots, output, error)) {
        pmstsk_equaliser_destroy(self);
        return NULL;
    }
    self->nudge = (setup->samples_per_slot + 3) / 4;
    list_offsets(self, 0, self->tap_offsets);
    list_offsets(self, self->nudge, self->tap_offsets + self->tap_count);
    list_offsets(self, -self->nudge, self->tap_offsets + 2 * self->tap_count);
    return self;
}

void pmstsk_equaliser_destroy(mmse_equaliser *equaliser)
{
    if (!equaliser)
        return;
    pmstsk_regression_release(&equaliser->response_fit);
    pmstsk_regression_release(&equaliser->output_fit);
    pmstsk_regression_release(&equaliser->slope_fit);
    pmstsk_free(equaliser->residuals);
    pmstsk_free(equaliser->responses);
    pmstsk_free(equaliser->overlaps);
    pmstsk_free(equaliser->normal);
    pmstsk_free(equaliser->targets);
    pmstsk_free(equaliser->design);
    pmstsk_free(equaliser->exact_taps);
    pmstsk_free(equaliser->taps);
    pmstsk_free(equaliser->tap_offsets);
    pmstsk_free(equaliser);
}

/* The lower triangle of the covariance of `size` signals, each of `phases` rows of residuals. */
static void measure_covariance(const mmse_equaliser *self, const light_regression *fit, int size,
                               int phases, double *covariance)
{
    for (int a = 0; a < size; a++) {
        for (int b = 0; b <= a; b++) {
            double sum = 0;
            for (int p = 0; p < phases; p++)
                sum += self->setup->kernels.dot(self->residuals + (a * phases + p) * self->stride,
                                                self->residuals + (b * phases + p) * self->stride,
                                                fit->slots);
            covariance[a * size + b] = sum / (phases * pmstsk_regression_freedom(fit));
        }
    }
}

/* Measures the responses, and whitens them across the photodiodes: flicker is common to all. */
static bool measure_responses(mmse_equaliser *self, const float *rows)
{
    const int photodiodes = self->setup->photodiodes, phases = self->setup->samples_per_slot;
    light_regression *fit = &self->response_fit;
    double power[PMSTSK_MAX_PHOTODIODES] = {0};
    for (int row = 0; row < self->rows; row++) {
        float *residual = self->residuals + row * self->stride, response[MAX_RESPONSE];
        memcpy(residual, rows + row * self->stride + fit->first, fit->slots * sizeof(float));
        power[row / phases] += pmstsk_regression_fit(fit, residual, response) / fit->slots / phases;
        for (int i = 0; i < self->response_size; i++)
            self->responses[row * self->response_size + i] = response[i];
    }

    measure_covariance(self, fit, photodiodes, phases, self->noise_factor);
    for (int n = 0; n < photodiodes; n++) {
        double *variance = self->noise_factor + n * photodiodes + n;
        self->noise[n] = *variance + LEAST_NOISE_TO_SIGNAL * power[n];
        *variance = self->noise[n] > 0 ? self->noise[n] * (1 + LEAST_OWN_NOISE) : 1;
    }
    if (!cholesky_factor(self->noise_factor, photodiodes))
        return false;
    cholesky_forward(self->noise_factor, photodiodes, self->responses,
                     phases * self->response_size);
    return true;
}

/* The unknown that response coefficient `index` multiplies in slot `tap` of the filter. */
static int seen_index(int leds, int tap, int index)
{
    return (RESPONSE_SLOTS - 1 - tap) * leds + index;
}

/* With R the matrix from the light seen to the filter's input, the MMSE estimate of that light is
 * (R'R + I / variance)^-1 R' y. The system's size depends on L alone. */
static bool solve_mmse(mmse_equaliser *self)
{
    const int leds = self->setup->leds, size = self->response_size, seen = SEEN_SLOTS * leds;
    memset(self->overlaps, 0, sizeof(double) * size * size);
    for (int row = 0; row < self->rows; row++) {
        const double *response = self->responses + row * size;
        for (int a = 0; a < size; a++)
            for (int b = 0; b <= a; b++)
                self->overlaps[a * size + b] += response[a] * response[b];
    }
    memset(self->normal, 0, sizeof(double) * seen * seen);
    for (int tap = 0; tap < RESPONSE_SLOTS; tap++)
        for (int a = 0; a < size; a++)
            for (int b = 0; b <= a; b++)
                self->normal[seen_index(leds, tap, a) * seen + seen_index(leds, tap, b)] +=
                    self->overlaps[a * size + b];
    for (int i = 0; i < seen; i++)
        self->normal[i * seen + i] += 1 / self->span.variance;
    if (!cholesky_factor(self->normal, seen))
        return false;

    /* Output r is the light along direction r of the span, in the middle slot. */
    memset(self->targets, 0, sizeof(double) * seen * self->outputs);
    double *middle = self->targets + (RESPONSE_SLOTS - 1) * leds * self->outputs;
    for (int led = 0; led < leds; led++)
        for (int r = 0; r < self->outputs; r++)
            middle[led * self->outputs + r] = self->span.basis[r][led];
    cholesky_solve(self->normal, seen, self->targets, self->outputs);
    return true;
}

static void round_taps(mmse_equaliser *self)
{
    pmstsk_to_floats(self->exact_taps, self->taps, (size_t)self->outputs * self->tap_count);
}

static void design_taps(mmse_equaliser *self)
{
    const receive_setup *setup = self->setup;
    const int outputs = self->outputs;
    for (int tap = 0; tap < self->tap_count; tap++) {
        const double *response = self->responses + tap / RESPONSE_SLOTS * self->response_size;
        const double *solution =
            self->targets + seen_index(setup->leds, tap % RESPONSE_SLOTS, 0) * outputs;
        for (int r = 0; r < outputs; r++) {
            double sum = 0;
            for (int i = 0; i < self->response_size; i++)
                sum += response[i] * solution[i * outputs + r];
            self->design[tap * outputs + r] = sum;
        }
    }
    cholesky_backward(self->noise_factor, setup->photodiodes, self->design,
                      setup->samples_per_slot * RESPONSE_SLOTS * outputs);
    for (int tap = 0; tap < self->tap_count; tap++)
        for (int r = 0; r < outputs; r++)
            self->exact_taps[r * self->tap_count + tap] = self->design[tap * outputs + r];
    round_taps(self);
}

/* Runs the filter on the training to see what it really gives, and whitens what G leaves over. */
static bool calibrate(mmse_equaliser *self, const float *rows)
{
    const int leds = self->setup->leds, outputs = self->outputs;
    light_regression *fit = &self->output_fit;
    pmstsk_equaliser_run(self, rows + fit->first, fit->slots, self->residuals);
    for (int r = 0; r < outputs; r++) {
        float gains[PMSTSK_MAX_LEDS];
        pmstsk_regression_fit(fit, self->residuals + r * self->stride, gains);
        pmstsk_span_project(&self->span, leds, gains, self->gains + r * leds);
    }

    double factor[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS] = {0};
    measure_covariance(self, fit, outputs, 1, factor);
    for (int r = 0; r < outputs; r++)
        factor[r * outputs + r] +=
            LEAST_OWN_NOISE * factor[r * outputs + r] + LEAST_OUTPUT_NOISE * self->span.variance;
    if (!cholesky_factor(factor, outputs))
        return false;
    cholesky_forward(factor, outputs, self->gains, leds);
    cholesky_forward(factor, outputs, self->exact_taps, self->tap_count);
    round_taps(self);
    return true;
}

/* Runs the filter a little late and a little early. With skews in a nearly singular room, the
 * difference is far from what the shape of a single pulse would suggest. */
static void measure_slopes(mmse_equaliser *self, const float *rows)
{
    const receive_setup *setup = self->setup;
    light_regression *fit = &self->slope_fit;
    const float scale = setup->samples_per_slot / (2.0f * self->nudge);
    float *late = self->residuals, *early = self->residuals + self->stride;
    for (int r = 0; r < self->outputs; r++) {
        sum_terms filter = {self->taps + r * self->tap_count, self->tap_offsets + self->tap_count,
                            self->tap_count};
        setup->kernels.weighted_sum(rows + fit->first, filter, late, fit->slots);
        filter.offsets += self->tap_count;
        setup->kernels.weighted_sum(rows + fit->first, filter, early, fit->slots);
        for (size_t k = 0; k < fit->slots; k++)
            late[k] = scale * (late[k] - early[k]);
        pmstsk_regression_fit(fit, late, self->slopes + r * fit->unknowns);
    }
}

bool pmstsk_equaliser_train(mmse_equaliser *equaliser, const float *rows)
{
    if (!measure_responses(equaliser, rows) || !solve_mmse(equaliser))
        return false;
    design_taps(equaliser);
    if (!calibrate(equaliser, rows))
        return false;
    measure_slopes(equaliser, rows);
    return true;
}

int pmstsk_equaliser_outputs(const mmse_equaliser *equaliser)
{
    return equaliser->outputs;
}

const double *pmstsk_equaliser_gains(const mmse_equaliser *equaliser)
{
    return equaliser->gains;
}

const float *pmstsk_equaliser_slopes(const mmse_equaliser *equaliser)
{
    return equaliser->slopes;
}

const double *pmstsk_equaliser_noise(const mmse_equaliser *equaliser)
{
    return equaliser->noise;
}

void pmstsk_equaliser_run(const mmse_equaliser *equaliser, const float *rows, size_t slots,
                          float *signals)
{
    const receive_setup *setup = equaliser->setup;
    for (int r = 0; r < equaliser->outputs; r++) {
        sum_terms filter = {equaliser->taps + r * equaliser->tap_count, equaliser->tap_offsets,
                            equaliser->tap_count};
        float *signal = signals + r * equaliser->stride;
        setup->kernels.weighted_sum(rows, filter, signal, slots);
        if (setup->centred)
            setup->kernels.centre(signal, setup->slots, slots / setup->slots);
    }
}
