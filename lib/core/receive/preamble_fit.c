/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "receive/preamble_fit.h"

#include "base/support.h"
#include "frame/preamble.h"

#include <string.h>

enum { SEGMENT = 8, GAIN_LAGS = 3 };

/* Most codebooks favour some cells. Any run of blocks shows that pattern, so it is no evidence. */
static void remove_mean_block(float *row, size_t slots, size_t blocks)
{
    for (size_t slot = 0; slot < slots; slot++) {
        float sum = 0;
        for (size_t block = 0; block < blocks; block++)
            sum += row[block * slots + slot];
        for (size_t block = 0; block < blocks; block++)
            row[block * slots + slot] -= sum / blocks;
    }
}

bool pmstsk_preamble_fit_init(preamble_fit *preamble, const receive_setup *setup,
                              const float *light, pmstsk_error *error)
{
    const size_t leds = setup->leds, slots = setup->preamble.slots,
                 sync = setup->preamble.sync_slots;
    const regression_shape training = {sync + 2, slots - sync - 2, SEGMENT, 0, 1};
    const regression_shape whole = {2, slots - 4, SEGMENT, -1, GAIN_LAGS};
    preamble->setup = setup;
    preamble->averages = pmstsk_allocate(slots + OVERRUN, sizeof(float), error);
    float *varying = pmstsk_allocate(leds * slots, sizeof(float), error);
    bool ok = preamble->averages && varying;
    if (ok) {
        memcpy(varying, light, leds * slots * sizeof(float));
        for (size_t led = 0; led < leds; led++)
            remove_mean_block(varying + led * slots + sync, setup->slots,
                              setup->preamble.training_blocks);
        ok = pmstsk_regression_init(&preamble->presence, setup, varying, slots, training, error) &&
             pmstsk_regression_init(&preamble->gains, setup, light, slots, whole, error);
    }
    pmstsk_free(varying);
    return ok;
}

void pmstsk_preamble_fit_release(preamble_fit *preamble)
{
    pmstsk_regression_release(&preamble->presence);
    pmstsk_regression_release(&preamble->gains);
    pmstsk_free(preamble->averages);
}

static float fit_averages(preamble_fit *preamble, light_regression *regression, slot_rows rows,
                          int photodiode, float *coefficients)
{
    const int phases = preamble->setup->samples_per_slot;
    float weights[PMSTSK_MAX_FRAME_OVERSAMPLING];
    ptrdiff_t offsets[PMSTSK_MAX_FRAME_OVERSAMPLING];
    for (int p = 0; p < phases; p++) {
        weights[p] = 1.0f / phases;
        offsets[p] = (ptrdiff_t)((photodiode * phases + p) * rows.stride);
    }
    preamble->setup->kernels.weighted_sum(rows.samples + regression->first,
                                          (sum_terms){weights, offsets, phases}, preamble->averages,
                                          regression->slots);
    return pmstsk_regression_fit(regression, preamble->averages, coefficients);
}

double pmstsk_preamble_fit_evidence(preamble_fit *preamble, slot_rows rows)
{
    const receive_setup *setup = preamble->setup;
    const size_t slots = preamble->presence.slots;
    double best = 0;
    for (int n = 0; n < setup->photodiodes; n++) {
        float coefficients[PMSTSK_MAX_LEDS];
        double energy = fit_averages(preamble, &preamble->presence, rows, n, coefficients);
        if (energy > 0)
            best =
                fmax(best, 1 - setup->kernels.dot(preamble->averages, preamble->averages, slots) /
                                   energy);
    }
    /* By chance, the share explained times the slots is chi-squared with about L degrees. */
    return best * slots / (setup->leds + 8 * sqrt(2.0 * setup->leds));
}

void pmstsk_preamble_fit_gains(preamble_fit *preamble, slot_rows rows, double *gains)
{
    const int leds = preamble->setup->leds;
    for (int n = 0; n < preamble->setup->photodiodes; n++) {
        float coefficients[GAIN_LAGS * PMSTSK_MAX_LEDS];
        fit_averages(preamble, &preamble->gains, rows, n, coefficients);
        for (int led = 0; led < leds; led++) {
            gains[n * leds + led] = 0;
            for (int lag = 0; lag < GAIN_LAGS; lag++)
                gains[n * leds + led] += coefficients[lag * leds + led];
        }
    }
}
