/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector kernel for maximum-likelihood detection with a channel matrix H for each block
 * (varying.h). Each lane handles one received block and its H. */
#include "detect/rules/tile.h"
#include "detect/rules/varying.h"
#include "math/transpose.h"

typedef vfloat lane_matrix[PMSTSK_MAX_PHOTODIODES][PMSTSK_MAX_LEDS];

INLINE void normalise_row(vfloat *row, int length, vfloat scale, bool removes_mean)
{
    vfloat sum = {0};
    for (int i = 0; i < length; i++) {
        row[i] *= scale;
        sum += row[i];
    }
    const vfloat mean = sum / (float)length;
    for (int i = 0; removes_mean && i < length; i++)
        row[i] -= mean;
}

/* Loads `count` blocks, at most LANES, and their H. Both are scaled by a power of two, which adds
 * no rounding error, so that squared distances stay within the range of a float. */
INLINE void load_blocks(const branch_table *table, int photodiodes, const block_view *y,
                        size_t first, size_t count, const double *gains, lane_matrix h,
                        lane_matrix received)
{
    const int leds = table->leds;
    const size_t links = (size_t)photodiodes * leds;
    for (size_t i = 0; i < count * links; i++)
        table->gains[i] = (float)gains[first * links + i];
    vfloat largest = v_splat(1e-35f);
    for (int n = 0; n < photodiodes; n++) {
        load_slots(table->gains + n * leds, links, leds, count, h[n]);
        load_slots(y->rows[n] + first * y->stride, y->stride, table->slots, count, received[n]);
        for (int l = 0; l < leds; l++)
            largest = v_max(v_abs(h[n][l]), largest);
    }
    const vfloat scale = 1 / (vfloat)((vint)largest & (vint)v_splat(INFINITY)); /* its exponent */
    for (int n = 0; n < photodiodes; n++) {
        normalise_row(h[n], leds, scale, table->removes_means);
        normalise_row(received[n], table->slots, scale, table->removes_means);
    }
}

INLINE void measure_branches(const branch_table *table, int photodiodes, lane_matrix h,
                             lane_matrix received)
{
    vfloat *distance = table->distances;
    const slot_branch *end = table->branches + table->branch_count;
    for (const slot_branch *branch = table->branches; branch < end; branch++) {
        vfloat gaps[PMSTSK_MAX_PHOTODIODES], sum = {0};
        for (int n = 0; n < photodiodes; n++)
            gaps[n] = -received[n][branch->slot];
        for (int l = 0; l < table->leds; l++)
            for (int n = 0; branch->light[l] != 0 && n < photodiodes; n++)
                gaps[n] = v_fma(v_splat(branch->light[l]), h[n][l], gaps[n]);
        for (int n = 0; n < photodiodes; n++)
            sum = v_fma(gaps[n], gaps[n], sum);
        *distance++ = sum;
    }
}

INLINE vint nearest_labels(const branch_table *table, int slots)
{
    const vfloat *distances = table->distances;
    const uint32_t *branch = table->branches_of_label;
    vfloat least = v_splat(INFINITY);
    vint choice = {0}, label = {0};
    for (uint32_t left = table->labels; left > 0; left--, label += 1) {
        vfloat sum = distances[*branch++];
        for (int t = 1; t < slots; t++)
            sum += distances[*branch++];
        choice = select_if_greater(least, sum, label, choice);
        least = v_min(sum, least);
    }
    return choice;
}

INLINE void decide(const branch_table *table, int photodiodes, const block_view *y, size_t count,
                   const double *gains, uint64_t *labels)
{
    lane_matrix h, received;
    for (size_t first = 0; first < count; first += LANES) {
        const size_t now = min_size(LANES, count - first);
        load_blocks(table, photodiodes, y, first, now, gains, h, received);
        measure_branches(table, photodiodes, h, received);
        const vint choice =
            table->slots == 4 ? nearest_labels(table, 4) : nearest_labels(table, table->slots);
        for (size_t b = 0; b < now; b++)
            labels[first + b] = (uint32_t)choice[b];
    }
}

void SIMD_NAME(pmstsk_nearest_varying)(const branch_table *table, const block_view *y, size_t count,
                                       const double *gains, uint64_t *labels)
{
    if (y->photodiodes == 4)
        decide(table, 4, y, count, gains, labels);
    else
        decide(table, y->photodiodes, y, count, gains, labels);
}
