/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "receive/tracking.h"

#include "receive/edges.h"
#include "receive/rows.h"

#include <math.h>

/* The share of G's error that a full chunk mends. At L = 4 this adds 0.3 % to the noise. */
static const double GAIN_STEP = 0.4;

/* Errors beyond so many times the noise, and this share of the signal, are a burst or a shadow. */
static const double BURST_TO_NOISE = 3, BURST_TO_SIGNAL = 0.1;

/* Returns the errors' variance. */
static double find_errors(const receive_setup *setup, decided_chunk chunk, const double *gains)
{
    const int contrasts = setup->span.contrasts;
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

/* X is white, so the errors' correlation with it is the error of G. */
static void update_gains(const receive_setup *setup, decided_chunk chunk, double noise,
                         double *gains)
{
    const int contrasts = setup->span.contrasts;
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

/* Fits the errors to what sampling late would add. The first and last blocks only serve as
 * neighbours. */
static timing_error measure_timing(const mmse_equaliser *equaliser, decided_chunk chunk,
                                   double noise)
{
    const receive_setup *setup = equaliser->setup;
    const int rank = setup->span.rank, block = setup->slots, terms = SLOPE_LAGS * rank;
    const size_t blocks = chunk.blocks > 2 ? chunk.blocks - 2 : 0, slots = blocks * block;
    ptrdiff_t offsets[SLOPE_LAGS * PMSTSK_MAX_LEDS];
    for (int term = 0; term < terms; term++)
        offsets[term] = term % rank * (ptrdiff_t)setup->stride + block + 1 - term / rank;

    double along = 0, steepness = 0;
    for (int r = 0; r < setup->span.contrasts; r++) {
        const sum_terms slope = {equaliser->slopes + r * terms, offsets, terms};
        setup->kernels.weighted_sum(chunk.coordinates, slope, chunk.spare, slots);
        if (setup->centred)
            setup->kernels.centre(chunk.spare, block, blocks);
        along += setup->kernels.dot(chunk.signals + r * setup->stride + block, chunk.spare, slots);
        steepness += setup->kernels.dot(chunk.spare, chunk.spare, slots);
    }
    return (timing_error){along / steepness, noise / steepness};
}

timing_error pmstsk_track(const mmse_equaliser *equaliser, decided_chunk chunk, double *gains)
{
    const double noise = find_errors(equaliser->setup, chunk, gains);
    update_gains(equaliser->setup, chunk, noise, gains);
    if (!(chunk.edge_fall > 0) || chunk.blocks <= 2)
        return measure_timing(equaliser, chunk, noise);
    const size_t block = equaliser->setup->slots;
    const edge_slots inner = {chunk.rows + block, chunk.coordinates + block, gains,
                              (chunk.blocks - 2) * block, chunk.spare};
    return pmstsk_edges_measure(equaliser, chunk.edge_fall, inner);
}
