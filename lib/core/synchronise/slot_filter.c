/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "synchronise/slot_filter.h"

#include "math/sinc.h"

/* Adds the filter for a slot that starts `start` samples after the first tap's sample does. */
static void integrate(const sinc_table *sinc, double start, double length, double *weights)
{
    const int points = 16 * (int)ceil(length);
    for (int point = 0; point < points; point++) {
        const double time = start + length * (point + 0.5) / points - 0.5;
        const sum_terms terms = sinc_filter(sinc, time - floor(time));
        for (int term = 0; term < terms.count; term++)
            weights[(ptrdiff_t)time + terms.offsets[term]] += terms.weights[term] / (double)points;
    }
}

static double overlap(const sinc_table *sinc, double length)
{
    double first[2 * MAX_SLOT_TAPS] = {0}, second[2 * MAX_SLOT_TAPS] = {0}, own = 0, shared = 0;
    integrate(sinc, SLOT_SKIRT, length, first);
    integrate(sinc, SLOT_SKIRT + length, length, second);
    for (size_t tap = 0; tap < COUNT(first); tap++) {
        own += first[tap] * first[tap];
        shared += first[tap] * second[tap];
    }
    return shared / own;
}

bool pmstsk_slot_filter_prepare(slot_filter *filter, double samples_per_slot, pmstsk_error *error)
{
    sinc_table *sinc = pmstsk_allocate(1, sizeof *sinc, error);
    if (!sinc)
        return false;
    sinc_prepare(sinc, 2 * (SLOT_SKIRT - 1));
    filter->taps = MAX_LANES * (int)ceil((samples_per_slot + 2 * SLOT_SKIRT) / MAX_LANES);
    filter->overlap = overlap(sinc, samples_per_slot);
    for (int phase = 0; phase < SLOT_PHASES; phase++) {
        double weights[MAX_SLOT_TAPS] = {0};
        integrate(sinc, SLOT_SKIRT - 1 + (phase + 0.5) / SLOT_PHASES, samples_per_slot, weights);
        pmstsk_to_floats(weights, filter->weights + phase * filter->taps, (size_t)filter->taps);
    }
    pmstsk_free(sinc);
    return true;
}
