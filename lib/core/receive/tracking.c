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
 * where <a, b> is the inner product. At low SNR, an early-late detector, described below, is used
 * instead. */
#include "receive/tracking.h"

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
    pmstsk_rows_transform(setup, chunk.coordinates, gains, contrasts, contrasts, chunk.spare,
                          slots);
    for (int r = 0; r < contrasts; r++) {
        float *errors = chunk.signals + r * setup->stride;
        setup->kernels.subtract(errors, chunk.spare + r * setup->stride, errors, slots);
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
    ptrdiff_t offsets[PMSTSK_MAX_LEDS];
    for (int axis = 0; axis < contrasts; axis++)
        offsets[axis] = axis * (ptrdiff_t)setup->stride;
    for (int r = 0; r < contrasts; r++) {
        float correlations[PMSTSK_MAX_LEDS];
        setup->kernels.dots(chunk.signals + r * setup->stride, chunk.coordinates, offsets,
                            contrasts, correlations, chunk.blocks * setup->slots);
        for (int axis = 0; axis < contrasts; axis++)
            gains[r * contrasts + axis] += GAIN_STEP / CHUNK_SLOTS * correlations[axis];
    }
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
    for (int lag = 0; lag < SLOPE_LAGS; lag++)
        for (int axis = 0; axis < rank; axis++)
            offsets[lag * rank + axis] = axis * (ptrdiff_t)setup->stride + block + 1 - lag;
    setup->kernels.filter_bank(chunk.coordinates, (sum_terms){equaliser->slopes, offsets, terms},
                               setup->space.contrasts, chunk.spare, setup->stride, slots);

    double correlation = 0, slope_energy = 0;
    for (int r = 0; r < setup->space.contrasts; r++) {
        float *slope = chunk.spare + r * setup->stride;
        if (setup->centred)
            setup->kernels.centre(slope, block, blocks);
        correlation += setup->kernels.dot(chunk.signals + r * setup->stride + block, slope, slots);
        slope_energy += setup->kernels.dot(slope, slope, slots);
    }
    return (timing_error){correlation / slope_energy, noise / slope_energy};
}

/* A decision-directed early-late timing error detector, for low SNR.
 *
 * The feedforward filter is run one sampling phase early and one phase late, and each output is
 * correlated with the decided signal G X. In slots,
 *
 *     error = DETECTOR_SCALE * <Z_early - Z_late, G X> / (phases * drop * |G X|^2),
 *
 * where <a, b> is the inner product, `phases` is the number of sampling phases per slot, and `drop`
 * measures the sharpness of the correlation peak in training.
 *
 * The least-squares detector (measure_timing) uses only the on-time output, which says little
 * about timing, and wrong decisions hide much of that. At the lowest SNR at which the codes
 * work, it cannot acquire the clock. This one uses the slot transitions themselves, and costs
 * two more passes of the filter. */

/* The early-late detector is not used if the training fixes the timing to a smaller standard
 * deviation than this, in slots. */
static const double LOW_SNR_DEVIATION = 0.02;

/* The timing error, in sampling phases, at which early minus late equals the whole drop. It is 1
 * for rectangular pulses and 1/2 for rounded ones, so this is a compromise. */
static const double DETECTOR_SCALE = 0.75;

enum { ON_TIME, LATE, EARLY }; /* the order of the equaliser's tap_offsets */

typedef struct {
    const float *rows; /* as for pmstsk_equaliser_filter, with one more slot on each side */
    const float *coordinates;
    const double *gains;
    size_t slots;
    float *spare;
} early_late_input;

/* The energy of G X, the correlation with G X, and the variance of that correlation. */
typedef struct {
    double energy, correlation, variance;
} comparison;

/* Correlates G X with the filter's output at timing `one` minus its output at timing `other`. */
static comparison compare(const mmse_equaliser *equaliser, early_late_input decided, int one,
                          int other)
{
    const receive_setup *setup = equaliser->setup;
    const int contrasts = setup->space.contrasts, taps = equaliser->tap_count;
    const size_t slots = decided.slots;
    float *first = decided.spare, *second = first + setup->stride, *wanted = second + setup->stride;
    comparison sums = {0, 0, 0};
    for (int r = 0; r < contrasts; r++) {
        sum_terms filter = {equaliser->taps + r * taps, equaliser->tap_offsets + one * taps, taps};
        setup->kernels.weighted_sum(decided.rows, filter, first, slots);
        filter.offsets = equaliser->tap_offsets + other * taps;
        setup->kernels.weighted_sum(decided.rows, filter, second, slots);
        pmstsk_rows_mix(setup, first, (const double[]){1, -1}, 2, first, slots);
        pmstsk_rows_mix(setup, decided.coordinates, decided.gains + r * contrasts, contrasts,
                        wanted, slots);
        if (!setup->centred)
            setup->kernels.centre(wanted, (int)slots, 1);
        const double energy = setup->kernels.dot(wanted, wanted, slots);
        sums.energy += energy;
        sums.correlation += setup->kernels.dot(first, wanted, slots);
        sums.variance += energy * setup->kernels.dot(first, first, slots) / (double)slots;
    }
    return sums;
}

double pmstsk_early_late_calibrate(const mmse_equaliser *equaliser, const float *rows, float *spare)
{
    const size_t first = equaliser->slope_fit.shape.first, slots = equaliser->slope_fit.slots;
    if (equaliser_delay_variance(equaliser) < LOW_SNR_DEVIATION * LOW_SNR_DEVIATION)
        return 0;
    const early_late_input training = {rows + first, equaliser->setup->known + first,
                                       equaliser->gains, slots, spare};
    const comparison late = compare(equaliser, training, ON_TIME, LATE);
    const comparison early = compare(equaliser, training, ON_TIME, EARLY);
    return (late.correlation + early.correlation) / late.energy;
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
    const comparison sums = compare(equaliser, inner, EARLY, LATE);
    const double scale =
        DETECTOR_SCALE / (equaliser->setup->phases * chunk.early_late_drop * sums.energy);
    return (timing_error){scale * sums.correlation, scale * scale * sums.variance};
}
