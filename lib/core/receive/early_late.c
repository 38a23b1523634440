/* SPDX-License-Identifier: GPL-3.0-or-later */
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
 * The usual detector (tracking.c) sees only the on-time output, which says little about timing, and
 * wrong decisions hide much of that. At the lowest SNR at which the codes work, it cannot acquire
 * the clock. This one sees the slot transitions themselves, and costs two more passes of the
 * filter. */
#include "receive/early_late.h"

#include "receive/rows.h"

/* This detector is not used if the training fixes the timing to a smaller standard deviation than
 * this, in slots. */
static const double LOW_SNR_DEVIATION = 0.02;

/* The timing error, in sampling phases, at which early minus late equals the whole drop. It is 1
 * for rectangular pulses and 1/2 for rounded ones, so this is a compromise. */
static const double DETECTOR_SCALE = 0.75;

enum { ON_TIME, LATE, EARLY }; /* the order of the equaliser's tap_offsets */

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

timing_error pmstsk_early_late_measure(const mmse_equaliser *equaliser, double drop,
                                       early_late_input decided)
{
    const comparison sums = compare(equaliser, decided, EARLY, LATE);
    const double scale = DETECTOR_SCALE / (equaliser->setup->phases * drop * sums.energy);
    return (timing_error){scale * sums.correlation, scale * scale * sums.variance};
}
