/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "receive/mmse.h"

#include "base/support.h"
#include "math/cholesky.h"

#include <string.h>

enum { SEEN_SLOTS = 2 * NEAR_SLOTS - 1 }; /* those whose light reaches the filter */

static int tap_count(const receive_setup *setup)
{
    return setup->photodiodes * setup->phases * NEAR_SLOTS;
}

bool pmstsk_mmse_init(mmse_filter *filter, const receive_setup *setup, pmstsk_error *error)
{
    const size_t rank = setup->span.rank, near = NEAR_SLOTS * rank, seen = SEEN_SLOTS * rank;
    filter->taps = pmstsk_allocate(rank * tap_count(setup), sizeof(double), error);
    filter->whitened = pmstsk_allocate(rank * tap_count(setup), sizeof(double), error);
    filter->feedback = pmstsk_allocate(rank * FEEDBACK_LAGS * rank, sizeof(double), error);
    filter->overlaps = pmstsk_allocate(near * near, sizeof(double), error);
    filter->normal = pmstsk_allocate(seen * seen, sizeof(double), error);
    filter->targets = pmstsk_allocate(seen * rank, sizeof(double), error);
    return filter->taps && filter->whitened && filter->feedback && filter->overlaps &&
           filter->normal && filter->targets;
}

void pmstsk_mmse_release(mmse_filter *filter)
{
    pmstsk_free(filter->taps);
    pmstsk_free(filter->whitened);
    pmstsk_free(filter->feedback);
    pmstsk_free(filter->overlaps);
    pmstsk_free(filter->normal);
    pmstsk_free(filter->targets);
}

/* The unknown that response coefficient `index` multiplies in near slot `slot` of the filter. */
static int seen_index(int rank, int slot, int index)
{
    return (NEAR_SLOTS - 1 - slot) * rank + index;
}

/* With R the matrix from the light seen to the filter's input, the MMSE estimate of that light is
 * (R'R + I)^-1 R' y. The system's size depends on the span alone. */
static bool solve(mmse_filter *self, const channel_response *response)
{
    const receive_setup *setup = response->setup;
    const int rank = setup->span.rank, size = response->filtered_lags * rank;
    const int seen = SEEN_SLOTS * rank;
    memset(self->overlaps, 0, sizeof(double) * size * size);
    for (int row = 0; row < setup->photodiodes * setup->phases; row++) {
        const double *taps = response->taps + row * response->fit.unknowns;
        for (int a = 0; a < size; a++)
            for (int b = 0; b <= a && taps[a] != 0; b++)
                self->overlaps[a * size + b] += taps[a] * taps[b];
    }
    memset(self->normal, 0, sizeof(double) * seen * seen);
    for (int slot = 0; slot < NEAR_SLOTS; slot++)
        for (int a = 0; a < size; a++)
            for (int b = 0; b <= a; b++)
                self->normal[seen_index(rank, slot, a) * seen + seen_index(rank, slot, b)] +=
                    self->overlaps[a * size + b];
    for (int i = 0; i < seen; i++)
        self->normal[i * seen + i] += 1;
    if (!cholesky_factor(self->normal, seen))
        return false;

    /* Output r is coordinate r of the middle slot. */
    memset(self->targets, 0, sizeof(double) * seen * rank);
    for (int r = 0; r < rank; r++)
        self->targets[((NEAR_SLOTS - 1) * rank + r) * rank + r] = 1;
    cholesky_solve(self->normal, seen, self->targets, rank);
    return true;
}

/* For the whitened rows: tap by tap, output by output. */
static void find_taps(mmse_filter *self, const channel_response *response)
{
    const int rank = response->setup->span.rank, size = response->filtered_lags * rank;
    for (int tap = 0; tap < tap_count(response->setup); tap++) {
        const double *taps = response->taps + tap / NEAR_SLOTS * response->fit.unknowns;
        const double *solution = self->targets + seen_index(rank, tap % NEAR_SLOTS, 0) * rank;
        for (int r = 0; r < rank; r++) {
            double sum = 0;
            for (int i = 0; i < size; i++)
                sum += taps[i] * solution[i * rank + r];
            self->whitened[tap * rank + r] = sum;
        }
    }
}

/* Passes the echo at one lag through the filter. What lands in its own slot stays, as signal. */
static void add_feedback(mmse_filter *self, const channel_response *response, int index, int lag)
{
    const int rank = response->setup->span.rank;
    for (int tap = 0; tap < tap_count(response->setup); tap++) {
        const double *echo =
            response->taps + tap / NEAR_SLOTS * response->fit.unknowns + index * rank;
        const int late = lag + SLOTS_BEFORE - tap % NEAR_SLOTS;
        if (late == 0)
            continue;
        self->feedback_lags |= lags_between(late, late);
        for (int r = 0; r < rank; r++)
            for (int axis = 0; axis < rank; axis++)
                self->feedback[(r * FEEDBACK_LAGS + late - 1) * rank + axis] +=
                    self->whitened[tap * rank + r] * echo[axis];
    }
}

bool pmstsk_mmse_design(mmse_filter *filter, const channel_response *response)
{
    const receive_setup *setup = response->setup;
    const int rank = setup->span.rank, taps = tap_count(setup);
    if (!solve(filter, response))
        return false;
    find_taps(filter, response);

    filter->feedback_lags = 0;
    memset(filter->feedback, 0, sizeof(double) * rank * FEEDBACK_LAGS * rank);
    int index = 0;
    for (lag_set lags = response->fit.shape.lags; lags; lags &= lags - 1, index++)
        if (index >= response->filtered_lags)
            add_feedback(filter, response, index, EARLIEST_LAG + __builtin_ctz(lags));

    cholesky_backward(response->noise_factor, setup->photodiodes, filter->whitened,
                      (size_t)setup->phases * NEAR_SLOTS * rank);
    for (int tap = 0; tap < taps; tap++)
        for (int r = 0; r < rank; r++)
            filter->taps[r * taps + tap] = filter->whitened[tap * rank + r];
    return true;
}
