/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "receive/span.h"

#include <math.h>

/* A direction with less than this share of the variance is rounding. */
static const double LEAST_SHARE = 1e-6;

typedef double led_matrix[PMSTSK_MAX_LEDS][PMSTSK_MAX_LEDS];

static void add_covariance(const receive_setup *setup, const float *light, size_t slots,
                           led_matrix sums)
{
    const size_t stride = setup->preamble.slots;
    double means[PMSTSK_MAX_LEDS] = {0};
    for (int led = 0; led < setup->leds; led++)
        for (size_t k = 0; k < slots; k++)
            means[led] += light[led * stride + k] / (double)slots;
    for (int a = 0; a < setup->leds; a++)
        for (int b = 0; b < setup->leds; b++)
            for (size_t k = 0; k < slots; k++)
                sums[a][b] +=
                    (light[a * stride + k] - means[a]) * (light[b * stride + k] - means[b]);
}

static double inner(const double *a, const double *b, int leds)
{
    double sum = 0;
    for (int led = 0; led < leds; led++)
        sum += a[led] * b[led];
    return sum;
}

/* Gram-Schmidt on the covariance's rows, the longest first. */
void pmstsk_span_measure(light_span *span, const receive_setup *setup, const float *light)
{
    const int leds = setup->leds;
    const size_t first = setup->preamble.sync_slots, slots = setup->preamble.slots - first;
    const size_t run = setup->centred ? (size_t)setup->slots : slots;
    led_matrix rows = {{0}};
    for (size_t k = 0; k < slots; k += run)
        add_covariance(setup, light + first + k, run, rows);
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
        double *direction = span->basis[span->rank];
        for (int led = 0; led < leds; led++)
            direction[led] = longest[led] / length;
        for (int row = 0; row < leds; row++) {
            const double along = inner(rows[row], direction, leds);
            for (int led = 0; led < leds; led++)
                rows[row][led] -= along * direction[led];
        }
    }
    span->variance = span->rank ? trace / (double)(slots * span->rank) : 0;
}

void pmstsk_span_project(const light_span *span, int leds, const float *vector, double *part)
{
    double exact[PMSTSK_MAX_LEDS];
    for (int led = 0; led < leds; led++) {
        exact[led] = vector[led];
        part[led] = 0;
    }
    for (int r = 0; r < span->rank; r++) {
        const double along = inner(exact, span->basis[r], leds);
        for (int led = 0; led < leds; led++)
            part[led] += along * span->basis[r][led];
    }
}
