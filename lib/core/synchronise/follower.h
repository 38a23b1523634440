/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A lock: it follows the clock from period to period, and weighs the evidence that it is lost. */
#ifndef PMSTSK_SYNCHRONISE_FOLLOWER_H
#define PMSTSK_SYNCHRONISE_FOLLOWER_H

#include "synchronise/period.h"

/* By how much a slot's length may differ from the stated one. */
#define MAX_CLOCK_ERROR 1e-3
/* The greatest share of a slot that each neighbour may get. */
#define LARGEST_OVERLAP 0.4

typedef struct {
    slot_clock clock; /* of the next period */
    ticks stated_step;
    view seen;
    double periods; /* that the clock rests on */
    double level;   /* the line's usual strength */
    double weighted_overlap, overlap_weight;
    /* Page's cumulative sums: [0] against the timing, [s] for blocks that start s slots later. */
    double doubts[PMSTSK_MAX_SLOTS];
} follower;

/* Doubts of this size end a lock, and the slots of a period that leaves any are held back. */
#define FATAL_DOUBT 10.0

/* What a period adds to doubt number `which`: negative if it speaks for the lock. */
double pmstsk_follower_evidence(const follower *lock, const period_meter *meter,
                                const period_reading *reading, int which);

/* Moves on by a period. Returns the greatest doubt. */
double pmstsk_follower_update(follower *lock, const period_meter *meter,
                              const period_reading *reading);

/* The share of a slot that each neighbour gets. */
double pmstsk_follower_overlap(const follower *lock, const period_meter *meter);

static inline double clamp_between(double value, double least, double most)
{
    return value > most ? most : value > least ? value : least;
}

/* Makes each slot longer by the share `stretch`, as far as a clock may err. */
static inline void stretch_slots(follower *lock, double stretch)
{
    const double stated = (double)lock->stated_step;
    lock->clock.step =
        (ticks)clamp_between((double)lock->clock.step + stretch * stated,
                             stated * (1 - MAX_CLOCK_ERROR), stated * (1 + MAX_CLOCK_ERROR));
}

#endif
