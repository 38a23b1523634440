/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Decision-directed channel tracking and timing error detection.
 *
 * Let Z be the equaliser's output, X the decided signal and E = Z - G X the error. Once per chunk,
 * the channel matrix G is updated by the block least mean squares (LMS) rule:
 *
 *     G += (GAIN_STEP / CHUNK_SLOTS) * sum over slots of E X'
 *
 * Sampling late by t slots adds about t D to Z, where D is the derivative of Z with respect to
 * timing. D is computed from X by a filter that was measured in training. The least-squares
 * estimate is
 *
 *     t = <E, D> / <D, D>,  with variance (noise variance) / <D, D>,
 *
 * where <a, b> is the inner product. At low SNR, the detector in early_late.c is used instead. */
#include "receive/tracking.h"

#include "receive/early_late.h"
#include "receive/rows.h"

#include <math.h>

/* The LMS step: the fraction of the error in G that a full chunk corrects. With four LEDs, the
 * misadjustment adds 0.3 % to the noise. */
static const double GAIN_STEP = 0.4;

/* G is frozen if the error power exceeds this multiple of the training's noise plus this fraction
 * of the signal power. Such errors come from a burst of interference or a shadow. */
static const double BURST_TO_NOISE = 3, BURST_TO_SIGNAL = 0.1;

/* Replaces Z by the error Z - G X, and returns its variance. */
static double find_errors(const receive_setup *setup, decided_chunk chunk, const double *gains)
{
    const int contrasts = setup->space.contrasts;
    const size_t slots = chunk.blocks * setup->slots;
    double energy = 0;
    for (int r = 0; r < contrasts; r++) {
        float *errors = chunk.signals + r * setup->stride;
        pmstsk_rows_mix(setup, chunk.coordinates, gains + r * contrasts, contrasts, chunk.spare,
                        slots);
        for (size_t k = 0; k < slots; k++)
            errors[k] -= chunk.spare[k];
        if (!setup->centred)
            setup->kernels.centre(errors, (int)slots, 1);
        energy += setup->kernels.dot(errors, errors, slots);
    }
    return energy / (double)(slots * contrasts);
}

/* X is white, so the correlation of the error with X is the error in G. */
static void update_gains(const receive_setup *setup, decided_chunk chunk, double noise,
                         double *gains)
{
    const int contrasts = setup->space.contrasts;
    double signal = 0;
    for (int i = 0; i < contrasts * contrasts; i++)
        signal += gains[i] * gains[i] / contrasts;
    if (!(noise < BURST_TO_NOISE + BURST_TO_SIGNAL * signal))
        return;
    for (int r = 0; r < contrasts; r++)
        for (int axis = 0; axis < contrasts; axis++)
            gains[r * contrasts + axis] +=
                GAIN_STEP / CHUNK_SLOTS *
                setup->kernels.dot(chunk.signals + r * setup->stride,
                                   chunk.coordinates + axis * setup->stride,
                                   chunk.blocks * setup->slots);
}

/* Projects the error onto the timing derivative. The derivative needs the adjacent slots, so the
 * first and last blocks are left out of the sum. */
static timing_error measure_timing(const mmse_equaliser *equaliser, decided_chunk chunk,
                                   double noise)
{
    const receive_setup *setup = equaliser->setup;
    const int rank = setup->space.rank, block = setup->slots, terms = SLOPE_LAGS * rank;
    const size_t blocks = chunk.blocks > 2 ? chunk.blocks - 2 : 0, slots = blocks * block;
    ptrdiff_t offsets[SLOPE_LAGS * PMSTSK_MAX_LEDS];
    for (int term = 0; term < terms; term++)
        offsets[term] = term % rank * (ptrdiff_t)setup->stride + block + 1 - term / rank;

    double correlation = 0, slope_energy = 0;
    for (int r = 0; r < setup->space.contrasts; r++) {
        const sum_terms slope = {equaliser->slopes + r * terms, offsets, terms};
        setup->kernels.weighted_sum(chunk.coordinates, slope, chunk.spare, slots);
        if (setup->centred)
            setup->kernels.centre(chunk.spare, block, blocks);
        correlation +=
            setup->kernels.dot(chunk.signals + r * setup->stride + block, chunk.spare, slots);
        slope_energy += setup->kernels.dot(chunk.spare, chunk.spare, slots);
    }
    return (timing_error){correlation / slope_energy, noise / slope_energy};
}

timing_error pmstsk_track(const mmse_equaliser *equaliser, decided_chunk chunk, double *gains)
{
    const double noise = find_errors(equaliser->setup, chunk, gains);
    update_gains(equaliser->setup, chunk, noise, gains);
    if (!(chunk.early_late_drop > 0) || chunk.blocks <= 2)
        return measure_timing(equaliser, chunk, noise);
    const size_t block = equaliser->setup->slots;
    const early_late_input inner = {chunk.rows + block, chunk.coordinates + block, gains,
                                    (chunk.blocks - 2) * block, chunk.spare};
    return pmstsk_early_late_measure(equaliser, chunk.early_late_drop, inner);
}
