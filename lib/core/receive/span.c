/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds a whitened basis for a codebook's signal space.
 *
 * Let C be the covariance of the LED intensities over the training sequence. Gram-Schmidt with
 * pivoting gives an orthonormal basis U, one vector per row, for the range of C. The Cholesky
 * factorisation U C U' = L L' then gives
 *
 *     axes = L^-1 U,    X = axes * light - origin,
 *
 * so that X has the identity as its covariance. Working in X keeps channel estimation well
 * conditioned when the LED signals are linearly dependent. */
#include "receive/span.h"

#include "code/codebook.h"
#include "math/cholesky.h"

/* A direction with less than this fraction of the total variance holds only rounding error. */
static const double LEAST_SHARE = 1e-6;

typedef double led_matrix[PMSTSK_MAX_LEDS][PMSTSK_MAX_LEDS];

/* Accumulates the covariance of the LEDs, about the mean of each `run` slots. */
static void measure_covariance(int leds, light_rows rows, size_t run, led_matrix covariance)
{
    for (const float *light = rows.light; light < rows.light + rows.slots; light += run) {
        double means[PMSTSK_MAX_LEDS] = {0};
        for (int led = 0; led < leds; led++)
            for (size_t k = 0; k < run; k++)
                means[led] += light[led * rows.stride + k] / (double)run;
        for (int a = 0; a < leds; a++)
            for (int b = 0; b < leds; b++)
                for (size_t k = 0; k < run; k++)
                    covariance[a][b] += (light[a * rows.stride + k] - means[a]) *
                                        (light[b * rows.stride + k] - means[b]) /
                                        (double)rows.slots;
    }
}

static double inner(const double *a, const double *b, int leds)
{
    double sum = 0;
    for (int led = 0; led < leds; led++)
        sum += a[led] * b[led];
    return sum;
}

/* Gram-Schmidt on the covariance's rows, the longest first. */
static void find_directions(light_span *span, led_matrix covariance)
{
    const int leds = span->leds;
    led_matrix rows;
    memcpy(rows, covariance, sizeof rows);
    double trace = 0;
    for (int led = 0; led < leds; led++)
        trace += rows[led][led];

    for (span->rank = 0; span->rank < leds; span->rank++) {
        const double *longest = rows[0];
        for (int led = 1; led < leds; led++)
            if (inner(rows[led], rows[led], leds) > inner(longest, longest, leds))
                longest = rows[led];
        const double length = sqrt(inner(longest, longest, leds));
        if (!(length > LEAST_SHARE * trace))
            break;
        double *direction = span->axes + span->rank * leds;
        for (int led = 0; led < leds; led++)
            direction[led] = longest[led] / length;
        for (int row = 0; row < leds; row++) {
            const double along = inner(rows[row], direction, leds);
            for (int led = 0; led < leds; led++)
                rows[row][led] -= along * direction[led];
        }
    }
}

static bool decorrelate(light_span *span, led_matrix covariance)
{
    const int leds = span->leds, rank = span->rank;
    double factor[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS] = {0};
    for (int a = 0; a < rank; a++)
        for (int b = 0; b <= a; b++)
            for (int led = 0; led < leds; led++)
                factor[a * rank + b] += span->axes[a * leds + led] *
                                        inner(covariance[led], span->axes + b * leds, leds);
    if (!cholesky_factor(factor, rank))
        return false;
    cholesky_forward(factor, rank, span->axes, leds);
    return true;
}

/* Appends the level axis. The sum of the LEDs takes M = `levels` evenly spaced values with mean 1,
 * and the axis scales it to variance 1. */
static void add_level(light_span *span, int levels)
{
    span->level_step = sqrt(12.0 / (levels * levels - 1));
    for (int led = 0; led < span->leds; led++)
        span->axes[span->rank * span->leds + led] = span->level_step * (levels + 1) / 2;
    span->rank++;
}

bool pmstsk_span_measure(light_span *span, const pmstsk_codebook *book, bool centred,
                         light_rows training)
{
    const int leds = span->leds = book->leds;
    led_matrix covariance = {{0}};
    measure_covariance(leds, training, centred ? (size_t)book->slots : training.slots, covariance);
    find_directions(span, covariance);
    span->contrasts = span->rank;
    if (span->rank == 0 || !decorrelate(span, covariance))
        return false;
    if (centred && !book->flicker_free && span->rank < leds)
        add_level(span, book->levels);
    for (int axis = 0; axis < span->rank; axis++) {
        const double mean = inner(span->axes + axis * leds, book->led_means, leds);
        span->origin[axis] = centred ? mean : 0;
        span->mean[axis] = mean - span->origin[axis];
    }
    return true;
}

void pmstsk_span_place(const light_span *span, const filter_kernels *kernels, light_rows rows,
                       float *coordinates)
{
    float weights[PMSTSK_MAX_LEDS];
    ptrdiff_t offsets[PMSTSK_MAX_LEDS];
    for (int axis = 0; axis < span->rank; axis++, coordinates += rows.stride) {
        for (int led = 0; led < span->leds; led++) {
            weights[led] = (float)span->axes[axis * span->leds + led];
            offsets[led] = led * (ptrdiff_t)rows.stride;
        }
        kernels->weighted_sum(rows.light, (sum_terms){weights, offsets, span->leds}, coordinates,
                              rows.slots);
        const float origin = (float)span->origin[axis];
        if (fabsf(origin) > LEAST_SHARE)
            for (size_t k = 0; k < rows.slots; k++)
                coordinates[k] -= origin;
    }
}
