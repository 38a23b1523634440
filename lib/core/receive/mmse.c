/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Designs a finite-length, fractionally spaced MIMO equaliser by the minimum mean square error
 * (MMSE) criterion, with decision feedback for echoes (late multipath).
 *
 * The feedforward filter sees NEAR_SLOTS slots of every sampling phase of every photodiode. After
 * noise whitening, that input is y = R x + n. The vector x stacks the transmitted coordinates of
 * the SEEN_SLOTS slots that contribute, and R is the channel's convolution matrix. Both x and n are
 * white with variance 1, so the linear MMSE estimate is
 *
 *     x_hat = (R'R + I)^-1 R' y,
 *
 * where ' is the transpose. The feedforward filter is the rows of that matrix for the middle slot,
 * times the noise whitening. In this form, the size of the system does not depend on the number of
 * photodiodes.
 *
 * Echoes are left out of R, on the assumption that decisions will cancel them. The feedback filter
 * is their response convolved with the feedforward filter. */
#include "receive/mmse.h"

#include "math/cholesky.h"

#include <string.h>

enum { SEEN_SLOTS = 2 * NEAR_SLOTS - 1 }; /* slots whose light reaches the feedforward filter */

static int tap_count(const receive_setup *setup)
{
    return setup->photodiodes * setup->phases * NEAR_SLOTS;
}

void pmstsk_mmse_init(mmse_filter *filter, const receive_setup *setup)
{
    const size_t rank = setup->space.rank, near = NEAR_SLOTS * rank, seen = SEEN_SLOTS * rank;
    filter->taps = arena_allocate(setup->arena, rank * tap_count(setup), sizeof(double));
    filter->whitened = arena_allocate(setup->arena, rank * tap_count(setup), sizeof(double));
    filter->feedback = arena_allocate(setup->arena, rank * FEEDBACK_LAGS * rank, sizeof(double));
    filter->gram = arena_allocate(setup->arena, near * near, sizeof(double));
    filter->normal = arena_allocate(setup->arena, seen * seen, sizeof(double));
    filter->targets = arena_allocate(setup->arena, seen * rank, sizeof(double));
}

/* The element of x that channel coefficient `index` multiplies in slot `slot` of the filter's
 * input. */
static int seen_index(int rank, int slot, int index)
{
    return (NEAR_SLOTS - 1 - slot) * rank + index;
}

static void add_multiple(double factor, const double *restrict row, double *restrict sums,
                         int count)
{
    for (int i = 0; i < count; i++)
        sums[i] += factor * row[i];
}

/* Solves (R'R + I) targets = the columns of I for the middle slot, by Cholesky factorisation.
 * `gram` is the contribution of one input slot to R'R. */
static bool solve(mmse_filter *self, const channel_response *response, int rank)
{
    const receive_setup *setup = response->setup;
    const int size = response->filtered_lags * rank, seen = SEEN_SLOTS * rank;
    memset(self->gram, 0, sizeof(double) * size * size);
    for (int row = 0; row < setup->photodiodes * setup->phases; row++) {
        const double *taps = response->taps + row * response->fit.unknowns;
        for (int a = 0; a < size; a++)
            add_multiple(taps[a], taps, self->gram + a * size, a + 1);
    }
    memset(self->normal, 0, sizeof(double) * seen * seen);
    for (int slot = 0; slot < NEAR_SLOTS; slot++)
        for (int a = 0; a < size; a++)
            for (int b = 0; b <= a; b++)
                self->normal[seen_index(rank, slot, a) * seen + seen_index(rank, slot, b)] +=
                    self->gram[a * size + b];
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

/* Computes R * targets: the feedforward taps for whitened input, indexed by [tap][output]. */
static void find_taps(mmse_filter *self, const channel_response *response, int rank)
{
    const int size = response->filtered_lags * rank;
    for (int tap = 0; tap < tap_count(response->setup); tap++) {
        const double *taps = response->taps + tap / NEAR_SLOTS * response->fit.unknowns;
        const double *solution = self->targets + seen_index(rank, tap % NEAR_SLOTS, 0) * rank;
        double sums[PMSTSK_MAX_LEDS];
        for (int r = 0; r < rank; r++)
            sums[r] = 0;
        for (int i = 0; i < size; i++)
            add_multiple(taps[i], solution + i * rank, sums, rank);
        for (int r = 0; r < rank; r++)
            self->whitened[tap * rank + r] = sums[r];
    }
}

static inline __attribute__((always_inline, flatten)) bool
design_feedforward(mmse_filter *self, const channel_response *response, int rank)
{
    if (!solve(self, response, rank))
        return false;
    find_taps(self, response, rank);
    return true;
}

/* Convolves the echo at one lag with the feedforward filter, and adds it to the feedback taps. The
 * part that falls in the current slot is useful signal, and is not cancelled. */
static void add_feedback(mmse_filter *self, const channel_response *response, int index, int lag)
{
    const int rank = response->setup->space.rank;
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
    const int rank = setup->space.rank, taps = tap_count(setup);
    /* The loops over the outputs are short, so the usual rank gets its own unrolled copy. */
    enum { USUAL_RANK = 3 };
    if (!(rank == USUAL_RANK ? design_feedforward(filter, response, USUAL_RANK)
                             : design_feedforward(filter, response, rank)))
        return false;

    filter->feedback_lags = 0;
    memset(filter->feedback, 0, sizeof(double) * rank * FEEDBACK_LAGS * rank);
    int index = 0;
    for (lag_set lags = response->fit.shape.lags; lags; lags &= lags - 1, index++)
        if (index >= response->filtered_lags)
            add_feedback(filter, response, index, EARLIEST_LAG + __builtin_ctz(lags));

    /* Fold the noise whitening into the feedforward taps, so that they apply to raw samples. */
    cholesky_backward(response->noise_factor, setup->photodiodes, filter->whitened,
                      (size_t)setup->phases * NEAR_SLOTS * rank);
    for (int tap = 0; tap < taps; tap++)
        for (int r = 0; r < rank; r++)
            filter->taps[r * taps + tap] = filter->whitened[tap * rank + r];
    return true;
}
