/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "synchronise/period.h"

#include "base/support.h"

#include <complex.h>
#include <math.h>
#include <string.h>

/* Steps below this share of the level may be float32's rounding. */
static const double ROUNDING = 1e-6;
/* Brings the line's angle near 2 pi a slot, between sharp pulses and round ones. */
static const double SKEW_SCALE = 1.3;
/* A gap between two starts below this share of the steps' energy may be aliasing. Random data gives
 * about 10. */
static const double LEAST_GAP = 0.3;
/* Second differences share blocks, which widens the error of their mean square. */
static const double CORRELATION_FACTOR = 1.4;

bool pmstsk_period_prepare(period_meter *meter, int block_slots, int photodiodes,
                           double samples_per_slot, pmstsk_error *error)
{
    simd_path path;
    if (!pmstsk_simd_choose(&path, error))
        return false;
    meter->weighted_sum = SIMD_SELECT(pmstsk_weighted_sum, path);
    meter->slot_means = SIMD_SELECT(pmstsk_filter_slots, path);
    meter->add_row = SIMD_SELECT(pmstsk_add_row, path);
    meter->photodiodes = photodiodes;
    meter->block_slots = block_slots;
    meter->blocks = block_slots < 4 ? 128 : block_slots < 8 ? 64 : 32;
    meter->slots = meter->blocks * block_slots;
    meter->line_noise = 1.12 / sqrt(meter->slots);
    return pmstsk_slot_filter_prepare(&meter->filter, samples_per_slot, error);
}

void pmstsk_period_filter(period_meter *meter, const float *samples, size_t stride,
                          slot_clock clock)
{
    const slot_clock on = {clock.start - clock.step, clock.step};
    const slot_clock between = {on.start - clock.step / 2, clock.step};
    const int count = 1 + meter->slots + PERIOD_TRAIL;
    for (int n = 0; n < meter->photodiodes; n++, samples += stride) {
        meter->slot_means(&meter->filter, samples, on, meter->on[n], count);
        meter->slot_means(&meter->filter, samples, between, meter->between[n], count);
    }
}

static void add_view(period_meter *meter, view seen)
{
    const size_t count = (size_t)meter->slots + 2;
    const float *rows[2] = {meter->on[0], meter->between[0]};
    float shares[PMSTSK_MAX_PHOTODIODES];
    ptrdiff_t offsets[PMSTSK_MAX_PHOTODIODES];
    for (int n = 0; n < meter->photodiodes; n++) {
        shares[n] = 1.0f / (float)meter->photodiodes;
        offsets[n] = (ptrdiff_t)n * ROW_LENGTH;
    }
    float(*mean)[ROW_LENGTH] = meter->viewed[0], (*difference)[ROW_LENGTH] = meter->viewed[1];
    for (int i = 0; i < 2; i++)
        meter->weighted_sum(rows[i], (sum_terms){shares, offsets, meter->photodiodes}, mean[i],
                            count);

    memset(&meter->sums, 0, sizeof meter->sums);
    if (seen == VIEW_MEAN) {
        meter->add_row(mean[0], mean[1], meter->slots, meter->block_slots, &meter->sums);
        return;
    }
    for (int n = 0; n < meter->photodiodes; n++) {
        for (size_t i = 0; i < count; i++) {
            difference[0][i] = meter->on[n][i] - mean[0][i];
            difference[1][i] = meter->between[n][i] - mean[1][i];
        }
        meter->add_row(difference[0], difference[1], meter->slots, meter->block_slots,
                       &meter->sums);
    }
}

static double rounding_energy(const period_meter *meter)
{
    double squares = 0;
    for (int n = 0; n < meter->photodiodes; n++)
        squares += (double)meter->on[n][1] * meter->on[n][1];
    return ROUNDING * ROUNDING * squares * meter->slots;
}

/* `step_energy` is that of one slot. Returns the mean unsteadiness of the present start. */
static double compare_starts(const period_meter *meter, double step_energy, period_reading *reading)
{
    const int slots = meter->block_slots, blocks = meter->blocks - 3;
    const float *squares = meter->sums.unsteadiness;
    double own = 0, total = 0;
    for (int b = 0; b < blocks; b++)
        own += squares[b * slots];
    own /= blocks;
    for (int s = 0; s < slots; s++) {
        double gap = 0, power = 0;
        for (int b = 0; s > 0 && b < blocks; b++) {
            const double difference = squares[b * slots + s] - squares[b * slots];
            gap += difference;
            power += difference * difference;
        }
        gap /= blocks;
        const double least = LEAST_GAP * step_energy;
        const double error = CORRELATION_FACTOR * sqrt((power / blocks + least * least) / blocks);
        reading->worse[s] = (gap - least) / error;
        reading->better[s] = (-gap - least) / error;
        total += reading->unsteadiness[s] = own + gap + least;
    }
    for (int s = 0; s < slots; s++)
        reading->unsteadiness[s] /= total;
    return own;
}

period_reading pmstsk_period_measure(period_meter *meter, view seen)
{
    add_view(meter, seen);
    const row_sums *sums = &meter->sums;
    const double energy = rounding_energy(meter) + sums->on_energy + sums->between_energy;
    period_reading reading = {0};
    if (!(energy > 0 && isfinite(energy)))
        return reading;
    reading.line = (sums->on_energy - sums->between_energy + I * SKEW_SCALE * sums->skew) / energy;

    const double step_energy = energy / meter->slots;
    const double noise = compare_starts(meter, step_energy, &reading) + LEAST_GAP * step_energy;
    for (int b = 0; b < meter->blocks - 4; b++) {
        reading.weighted_overlap += sums->leak[b * meter->block_slots];
        reading.overlap_weight += sums->full_leak[b * meter->block_slots];
    }
    reading.weighted_overlap /= noise;
    reading.overlap_weight /= noise;
    return reading;
}

void pmstsk_period_equalise(const period_meter *meter, double overlap, float *out, size_t stride)
{
    const float weights[] = {(float)-overlap, (float)(1 + 2 * overlap), (float)-overlap};
    const ptrdiff_t offsets[] = {0, 1, 2};
    for (int n = 0; n < meter->photodiodes; n++)
        meter->weighted_sum(meter->on[n], (sum_terms){weights, offsets, 3}, out + n * stride,
                            (size_t)meter->slots);
}
