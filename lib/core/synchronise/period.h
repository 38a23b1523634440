/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Filters a period of a few hundred slots by a given clock, and measures how well that clock fits.
 */
#ifndef PMSTSK_SYNCHRONISE_PERIOD_H
#define PMSTSK_SYNCHRONISE_PERIOD_H

#include "math/filter.h"
#include "synchronise/row_sums.h"
#include "synchronise/slot_filter.h"

/* The clock is judged on one of two views of the photodiodes. PM-STSK shows best in their
 * differences, which are free of the flicker that they share, and Manchester in their mean. */
typedef enum { VIEW_MEAN, VIEW_DIFFERENCES, VIEW_COUNT } view;

typedef struct {
    /* The slot-rate line, as a share of the energy: 0.6 for clean random data. Its angle is 2 pi
     * times the slots by which the clock is late. */
    double _Complex line;
    /* For blocks that start s slots later: how much their sums vary, as a share of that for all s;
     */
    double unsteadiness[PMSTSK_MAX_SLOTS];
    /* and by how many standard errors that is clearly more than for s = 0, or clearly less. */
    double worse[PMSTSK_MAX_SLOTS], better[PMSTSK_MAX_SLOTS];
    /* The share of a slot that each neighbour gets, times its weight, an inverse variance. */
    double weighted_overlap, overlap_weight;
} period_reading;

typedef struct {
    slot_filter filter;
    float on[PMSTSK_MAX_PHOTODIODES][ROW_LENGTH], between[PMSTSK_MAX_PHOTODIODES][ROW_LENGTH];
    float viewed[2][2][ROW_LENGTH]; /* the mean and a difference, of `on` and of `between` */
    row_sums sums;
    int photodiodes, block_slots, blocks, slots;
    double line_noise; /* the standard deviation of each part of `line` in white noise, at most */
    weighted_sum_kernel *weighted_sum;
    slot_means_kernel *slot_means;
    add_row_kernel *add_row;
} period_meter;

/* Slots that are read before a period, and after it. */
enum { PERIOD_LEAD = 2, PERIOD_TRAIL = 3 };

/* `meter` is zeroed. */
bool pmstsk_period_prepare(period_meter *meter, int block_slots, int photodiodes,
                           double samples_per_slot, pmstsk_error *error);

/* Photodiode n's samples start at samples[n * stride]. */
void pmstsk_period_filter(period_meter *meter, const float *samples, size_t stride,
                          slot_clock clock);

period_reading pmstsk_period_measure(period_meter *meter, view seen);

/* The filtered slots, less the share `overlap` of their neighbours. Overruns. */
void pmstsk_period_equalise(const period_meter *meter, double overlap, float *out, size_t stride);

#endif
