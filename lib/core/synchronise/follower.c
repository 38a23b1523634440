/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "synchronise/follower.h"

#include "base/support.h"

#include <complex.h>
#include <math.h>

/* Gains are a period's. The clock's loop is of second order and critically damped. It starts with
 * the gain of a least-squares line through the periods so far, and narrows to this. */
static const double LEAST_LOOP_GAIN = 1.0 / 8;
static const double LEVEL_GAIN = 1.0 / 32, OVERLAP_GAIN = 1.0 / 256;

/* In slots: the most that one period may tell the loop, and the error that aliasing causes in the
 * lateness near two samples a slot. */
static const double LARGEST_LATENESS = 0.1, ALIASING = 0.025;
/* No one period, as with a spike in it, can end a lock. */
static const double LARGEST_EVIDENCE = 4;
/* Standard errors that another start must gain in each period. */
static const double RIVAL_HANDICAP = 0.7;

/* The slot filter's own overlap is taken as right to about 0.02, until the data says better. */
static const double PRIOR_WEIGHT = 2000;

static double lateness_of(const period_reading *reading)
{
    return carg(reading->line) / (2 * PI);
}

static double timing_evidence(const follower *lock, const period_meter *meter,
                              const period_reading *reading)
{
    /* The line's strength depends on the data, so only a weak one counts against the lock. */
    const double weak = fmin(0.4 * lock->level, 0.15);
    const double jitter = hypot(ALIASING, meter->line_noise / (2 * PI * lock->level));
    return fmax((weak - creal(reading->line)) / meter->line_noise,
                fabs(lateness_of(reading)) / jitter - 3);
}

double pmstsk_follower_evidence(const follower *lock, const period_meter *meter,
                                const period_reading *reading, int which)
{
    const double evidence = which == 0 ? timing_evidence(lock, meter, reading)
                                       : reading->better[which] - RIVAL_HANDICAP;
    return clamp_between(evidence, -LARGEST_EVIDENCE, LARGEST_EVIDENCE);
}

double pmstsk_follower_update(follower *lock, const period_meter *meter,
                              const period_reading *reading)
{
    double doubt = 0;
    for (int which = 0; which < meter->block_slots; which++) {
        const double evidence = pmstsk_follower_evidence(lock, meter, reading, which);
        lock->doubts[which] = fmax(0, lock->doubts[which] + evidence);
        doubt = fmax(doubt, lock->doubts[which]);
    }

    const double late = clamp_between(lateness_of(reading), -LARGEST_LATENESS, LARGEST_LATENESS);
    const double gain = fmax(LEAST_LOOP_GAIN, 4 / lock->periods++);
    lock->clock.start +=
        meter->slots * lock->clock.step - (ticks)(gain * late * (double)lock->clock.step);
    stretch_slots(lock, -gain * gain / 4 * late / meter->slots);

    if (doubt == 0) {
        lock->level += LEVEL_GAIN * (creal(reading->line) - lock->level);
        lock->level = fmax(lock->level, meter->line_noise);
        lock->weighted_overlap += reading->weighted_overlap - OVERLAP_GAIN * lock->weighted_overlap;
        lock->overlap_weight += reading->overlap_weight - OVERLAP_GAIN * lock->overlap_weight;
    }
    return doubt;
}

double pmstsk_follower_overlap(const follower *lock, const period_meter *meter)
{
    return clamp_between((lock->weighted_overlap + PRIOR_WEIGHT * meter->filter.overlap) /
                             (fmax(lock->overlap_weight, 0) + PRIOR_WEIGHT),
                         0, LARGEST_OVERLAP);
}
