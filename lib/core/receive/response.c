/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Least-squares estimation of a sparse MIMO channel from the training sequence.
 *
 * Each sampling phase of each photodiode is modelled as
 *
 *     y[k] = sum over lags j of h[j] X[k - j] + noise,
 *
 * where X is the known training in signal space coordinates. The residuals give the noise
 * covariance between photodiodes, and its Cholesky factor whitens the taps h.
 *
 * Every needless tap costs SNR, so the model is kept small. It starts with the NEAR_SLOTS lags of
 * the main response. Echoes (later multipath taps) are added greedily, as in orthogonal matching
 * pursuit: the lag that correlates best with the residual joins if it is significant, and the
 * fit is repeated. Last, each group of taps is shrunk towards zero by the fraction of its energy
 * that noise could explain. */
#include "receive/response.h"

#include "math/cholesky.h"

#include <string.h>

enum { MAX_LAGS = NEAR_SLOTS + MAX_ECHO_LAGS, ECHO_GAP = 2 };

/* Floors that keep the covariance invertible when there is no noise, or two inputs are the same. */
static const double LEAST_NOISE_TO_SIGNAL = 1e-8, RELATIVE_LOADING = 1e-5;

/* As a clock offset moves the slots across the samples, the pulse changes slightly from the one in
 * the training. The equaliser is made robust to that by designing it as if the signal came with
 * distortion of this relative power. The reported noise does not include it. */
static const double ASSUMED_DISTORTION = 3e-4;

/* Fractions of the strongest lag's energy. With M PAM levels, an echo below MIN_ECHO / M is not
 * worth cancelling. The last lag of the main response is cancelled by feedback if it exceeds
 * MIN_NEAR_ECHO, and is otherwise left to the feedforward filter. */
static const double MIN_ECHO = 0.004, MIN_NEAR_ECHO = 0.03;

void pmstsk_response_init(channel_response *response, const receive_setup *setup)
{
    const int rows = setup->photodiodes * setup->phases, rank = setup->space.rank;
    response->setup = setup;
    response->taps = arena_allocate(setup->arena, rows, sizeof(double) * MAX_LAGS * rank);
    response->residuals = pmstsk_setup_rows(setup, rows);
    response->averages = pmstsk_setup_rows(setup, setup->photodiodes);
    pmstsk_regression_init(&response->fit, setup, setup->known, rank, MAX_LAGS);
}

/* The value that lies `deviations` standard deviations above the mean of a chi-squared variable
 * with `freedom` degrees of freedom. */
static double chi_squared_bound(double freedom, double deviations)
{
    return freedom + deviations * sqrt(2 * freedom);
}

/* Makes the covariance diagonal unless its correlations, taken together, are significant. With many
 * photodiodes, their estimation errors would otherwise degrade the equaliser. */
static void drop_insignificant_correlations(double *covariance, int size, double samples)
{
    double sum = 0;
    for (int a = 0; a < size; a++)
        for (int b = 0; b < a; b++)
            sum += covariance[a * size + b] * covariance[a * size + b] /
                   (covariance[a * size + a] * covariance[b * size + b]);
    if (sum * samples < chi_squared_bound(size * (size - 1) / 2.0, 4))
        for (int a = 0; a < size; a++)
            memset(covariance + a * size, 0, a * sizeof(double));
}

/* Chooses the slots to fit. They start beyond the response to the sync word, which in most rooms is
 * far stronger than the data. A body's training has no sync word, and its fit starts late enough
 * for the source of every possible echo to be known. */
static void prepare_fit(channel_response *self, lag_set lags)
{
    const receive_setup *setup = self->setup;
    const size_t block = setup->slots, reach = 32 - __builtin_clz(lags);
    const size_t clear = setup->preamble.sync_slots ? reach : LATEST_ECHO + ECHO_GAP;
    const size_t first = setup->preamble.sync_slots + (clear + block - 1) / block * block;
    const size_t end = setup->preamble.slots - (SLOTS_AFTER + 1);
    pmstsk_regression_prepare(&self->fit, (regression_shape){first, end, SEGMENT, lags});
}

/* Adds the signal's covariance between the photodiodes, times ASSUMED_DISTORTION. */
static void add_distortion(const channel_response *self, double *covariance)
{
    const int photodiodes = self->setup->photodiodes, phases = self->setup->phases;
    const int count = phases * self->fit.unknowns;
    for (int a = 0; a < photodiodes; a++) {
        for (int b = 0; b <= a; b++) {
            double sum = 0;
            for (int i = 0; i < count; i++)
                sum += self->taps[a * count + i] * self->taps[b * count + i];
            covariance[a * photodiodes + b] += ASSUMED_DISTORTION * sum / phases;
        }
    }
}

/* Fits the taps at `lags`, estimates the noise covariance, and whitens the taps. */
static bool fit_lags(channel_response *self, const float *rows, lag_set lags)
{
    const receive_setup *setup = self->setup;
    const int photodiodes = setup->photodiodes, phases = setup->phases;
    light_regression *fit = &self->fit;
    prepare_fit(self, lags);
    double power[PMSTSK_MAX_PHOTODIODES] = {0};
    for (int first = 0; first < photodiodes * phases; first += MOST_FITTED_ROWS) {
        const int count = (int)min_size(MOST_FITTED_ROWS, photodiodes * phases - first);
        for (int row = first; row < first + count; row++)
            memcpy(self->residuals + row * setup->stride,
                   rows + row * setup->stride + fit->shape.first, fit->slots * sizeof(float));
        float taps[MOST_FITTED_ROWS * MAX_LAGS * PMSTSK_MAX_LEDS], energies[MOST_FITTED_ROWS];
        pmstsk_regression_fit_rows(fit, self->residuals + first * setup->stride, count, taps,
                                   energies);
        for (int r = 0; r < count; r++)
            power[(first + r) / phases] += energies[r] / fit->slots / phases;
        for (int i = 0; i < count * fit->unknowns; i++)
            self->taps[first * fit->unknowns + i] = taps[i];
    }

    const double samples = phases * pmstsk_regression_freedom(fit);
    double *covariance = self->noise_factor;
    pmstsk_rows_gram(setup, self->residuals, photodiodes, phases, fit->slots, covariance);
    for (int n = 0; n < photodiodes; n++) {
        double *row = covariance + n * photodiodes;
        for (int other = 0; other <= n; other++)
            row[other] /= samples;
        self->noise[n] = row[n] + LEAST_NOISE_TO_SIGNAL * power[n];
        row[n] = self->noise[n] > 0 ? self->noise[n] * (1 + RELATIVE_LOADING) : 1;
    }
    drop_insignificant_correlations(covariance, photodiodes, samples);
    add_distortion(self, covariance);
    if (!cholesky_factor(covariance, photodiodes))
        return false;
    cholesky_forward(covariance, photodiodes, self->taps, (size_t)phases * fit->unknowns);
    return true;
}

/* The energy of the taps at the `index`th fitted lag, relative to the noise. The level axis is left
 * out. */
static double lag_energy(const channel_response *self, int index)
{
    const receive_setup *setup = self->setup;
    double energy = 0;
    for (int row = 0; row < setup->photodiodes * setup->phases; row++) {
        const double *taps = self->taps + row * self->fit.unknowns + index * setup->space.rank;
        for (int axis = 0; axis < setup->space.contrasts; axis++)
            energy += taps[axis] * taps[axis];
    }
    return energy;
}

static double strongest_lag_energy(const channel_response *self)
{
    double strongest = 0;
    for (int index = 0; index < NEAR_SLOTS; index++)
        strongest = fmax(strongest, lag_energy(self, index));
    return strongest;
}

/* Returns the lag at which the training best explains the residuals, or the empty set if no echo is
 * significant. The long tail of AC coupling is not an echo. It is recognised by having nearly the
 * same correlation ECHO_GAP slots later. */
static lag_set find_echo(channel_response *self)
{
    enum { FIRST = SLOTS_AFTER + 1, END = LATEST_ECHO + ECHO_GAP + 1 };
    const receive_setup *setup = self->setup;
    const size_t slots = self->fit.slots;
    pmstsk_rows_average(setup, self->residuals, self->averages, slots);
    pmstsk_rows_whiten(setup, self->averages, slots);
    /* For each lag, `energies` sums the squared correlations of the residuals with the training.
     * `falls` sums the squared changes in those correlations over the next ECHO_GAP lags. */
    double energies[END] = {0}, falls[END] = {0};
    ptrdiff_t delays[END];
    for (int lag = 0; lag < END; lag++)
        delays[lag] = -lag;
    for (int n = 0; n < setup->photodiodes; n++) {
        for (int axis = 0; axis < setup->space.contrasts; axis++) {
            const float *light = setup->known + axis * setup->stride + self->fit.shape.first;
            float products[END];
            setup->kernels.dots(self->averages + n * setup->stride, light, delays + FIRST,
                                END - FIRST, products + FIRST, slots);
            double correlation[END];
            for (int lag = FIRST; lag < END; lag++)
                correlation[lag] = products[lag];
            for (int lag = FIRST; lag <= LATEST_ECHO; lag++) {
                energies[lag] += correlation[lag] * correlation[lag];
                falls[lag] += (correlation[lag] - correlation[lag + ECHO_GAP]) *
                              (correlation[lag] - correlation[lag + ECHO_GAP]);
            }
        }
    }

    const double least_fall = MIN_ECHO / setup->levels * strongest_lag_energy(self) * (double)slots;
    double best = chi_squared_bound(setup->photodiodes * setup->space.contrasts + 1, 6);
    lag_set found = 0;
    for (int lag = FIRST; lag <= LATEST_ECHO; lag++) {
        if (energies[lag] > best && fmin(energies[lag], falls[lag]) > least_fall &&
            !has_lag(self->fit.shape.lags, lag)) {
            best = energies[lag];
            found = lags_between(lag, lag);
        }
    }
    return found;
}

/* Shrinks taps `first` to `end` - 1 of one phase, at all photodiodes, by max(1 - t / E, 0). E is
 * their energy relative to their estimation noise, and t is one standard deviation above its mean
 * for noise alone. */
static void shrink_group(channel_response *self, int phase, int first, int end)
{
    const receive_setup *setup = self->setup;
    const int unknowns = self->fit.unknowns, step = setup->phases * unknowns;
    double *taps = self->taps + phase * unknowns, energy = 0;
    for (int i = first; i < end; i++) {
        const double variance = pmstsk_regression_variance(&self->fit, i);
        for (int n = 0; n < setup->photodiodes; n++)
            energy += taps[n * step + i] * taps[n * step + i] / variance;
    }
    const double share =
        fmax(1 - chi_squared_bound((end - first) * setup->photodiodes, 1) / energy, 0);
    for (int i = first; i < end; i++)
        for (int n = 0; n < setup->photodiodes; n++)
            taps[n * step + i] *= share;
}

static void shrink(channel_response *self)
{
    const signal_space *space = &self->setup->space;
    for (int phase = 0; phase < self->setup->phases; phase++) {
        for (int first = 0; first < self->fit.unknowns; first += space->rank) {
            shrink_group(self, phase, first, first + space->contrasts);
            shrink_group(self, phase, first + space->contrasts, first + space->rank);
        }
    }
}

bool pmstsk_response_measure(channel_response *response, const float *rows)
{
    lag_set lags = 0, more = lags_between(-SLOTS_BEFORE, SLOTS_AFTER);
    while (more) {
        lags |= more;
        if (!fit_lags(response, rows, lags))
            return false;
        more = __builtin_popcount(lags) < MAX_LAGS ? find_echo(response) : 0;
    }
    shrink(response);
    const bool near_echo =
        lag_energy(response, NEAR_SLOTS - 1) > MIN_NEAR_ECHO * strongest_lag_energy(response);
    response->filtered_lags = NEAR_SLOTS - near_echo;
    return true;
}
