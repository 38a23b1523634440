/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "synchronise/finder.h"

#include "base/support.h"

#include <complex.h>
#include <math.h>

/* Standard errors by which the line must stand out, and one start beat every other. */
static const double SURE_OF_SLOTS = 6, SURE_OF_START = 5.5;

/* The line of a clock that is `late` slots late in mid-window, and `drift` more each period. */
typedef struct {
    double level, late, drift;
} line_fit;

static double from_middle(int period, int periods)
{
    return period - (periods - 1) / 2.0;
}

/* The strongest line, among drifts up to `widest`. */
static line_fit fit_line(const period_reading *readings, int periods, double widest)
{
    const double spacing = 1.0 / (16 * periods);
    const int reach = (int)ceil(widest / spacing);
    line_fit best = {0};
    for (int i = -reach; i <= reach; i++) {
        const double complex turn = cexp(2 * PI * I * i * spacing);
        double complex sum = 0;
        for (int p = 0; p < periods; p++)
            sum = sum * turn + readings[p].line;
        const double level = cabs(sum) / periods;
        if (level > best.level) {
            sum *= cexp(2 * PI * I * i * spacing * from_middle(0, periods));
            best = (line_fit){level, carg(sum) / (2 * PI), i * spacing};
        }
    }
    return best;
}

/* For a clock that is nearly right: a straight line through the lateness, by least squares. */
static line_fit refine_line(const period_reading *readings, int periods)
{
    double level = 0, skew = 0, slope = 0, spread = 0;
    for (int p = 0; p < periods; p++) {
        const double time = from_middle(p, periods);
        level += creal(readings[p].line) / periods;
        skew += cimag(readings[p].line) / periods;
        slope += cimag(readings[p].line) * time;
        spread += time * time;
    }
    return (line_fit){level, atan2(skew, level) / (2 * PI),
                      atan2(slope / spread, fabs(level)) / (2 * PI)};
}

static void correct(follower *lock, const period_meter *meter, int periods, line_fit fit)
{
    const double late = remainder(fit.late - fit.drift * periods / 2, 1);
    lock->clock.start -= (ticks)(late * (double)lock->clock.step);
    stretch_slots(lock, -fit.drift / meter->slots);
    lock->level = fmax(fit.level, meter->line_noise);
}

static void filter_period(period_meter *meter, const search_window *window, slot_clock clock, int p)
{
    clock.start += clock.step * meter->slots * p;
    pmstsk_period_filter(meter, window->samples, window->stride, clock);
}

static void read_window(period_meter *meter, const search_window *window, const follower *lock,
                        period_reading *readings)
{
    for (int p = 0; p < window->periods; p++) {
        filter_period(meter, window, lock->clock, p);
        readings[p] = pmstsk_period_measure(meter, lock->seen);
    }
}

static int steadiest_start(const period_reading *readings, int periods, int block_slots)
{
    double totals[PMSTSK_MAX_SLOTS] = {0};
    int best = 0;
    for (int s = 0; s < block_slots; s++) {
        for (int p = 0; p < periods; p++)
            totals[s] += readings[p].unsteadiness[s];
        best = totals[s] < totals[best] ? s : best;
    }
    return best;
}

static bool start_is_sure(const period_reading *readings, int periods, int block_slots)
{
    for (int s = 1; s < block_slots; s++) {
        double total = 0;
        /* Uniform data speaks for no start, however clean it is. */
        for (int p = 0; p < periods; p++)
            total += fmax(readings[p].worse[s], -1);
        if (!(total > SURE_OF_START * sqrt(periods)))
            return false;
    }
    return true;
}

/* The edges of a dimmed lamp can favour a start too, but its sums follow the slots beside them. */
static bool light_is_steady(const follower *lock)
{
    return fabs(lock->weighted_overlap) < LARGEST_OVERLAP * lock->overlap_weight;
}

/* Clicks, such as a dark ADC's last bit makes, scatter the line far more than white noise does. */
static bool line_is_even(const period_reading *readings, int periods, double level)
{
    double power = 0;
    for (int p = 0; p < periods; p++)
        power += creal(readings[p].line * conj(readings[p].line)) / periods;
    return level > SURE_OF_SLOTS * sqrt(fmax(power - level * level, 0) / periods);
}

/* The first periods, as far as they speak most against the lock. */
static int stale_periods(const follower *lock, const period_meter *meter,
                         const period_reading *readings, int periods)
{
    double doubt = 0, most = 0;
    int stale = 0;
    for (int p = 0; p < periods; p++) {
        double evidence = -INFINITY;
        for (int which = 0; which < meter->block_slots; which++)
            evidence = fmax(evidence, pmstsk_follower_evidence(lock, meter, &readings[p], which));
        doubt += evidence;
        if (doubt > most) {
            most = doubt;
            stale = p + 1;
        }
    }
    return stale;
}

/* Given a clock near the slots'. `readings` is scratch. */
static bool find_start(period_meter *meter, const search_window *window, follower *lock,
                       period_reading *readings, int *stale)
{
    const int periods = window->periods, slots = meter->block_slots;
    read_window(meter, window, lock, readings);
    slot_clock *clock = &lock->clock;
    const ticks earliest = window->clock.start - clock->step / 2, block = slots * clock->step;
    correct(lock, meter, periods, refine_line(readings, periods));
    clock->start += steadiest_start(readings, periods, slots) * clock->step;
    clock->start = earliest + (clock->start - earliest + block) % block;

    read_window(meter, window, lock, readings);
    if (!start_is_sure(readings, periods, slots))
        return false;
    *stale = stale_periods(lock, meter, readings, periods);
    correct(lock, meter, periods, refine_line(readings, periods));
    for (int p = 0; p < periods; p++) {
        lock->weighted_overlap += readings[p].weighted_overlap;
        lock->overlap_weight += readings[p].overlap_weight;
    }
    return light_is_steady(lock);
}

finding pmstsk_find_blocks(period_meter *meter, const search_window *window, follower *lock,
                           int *stale)
{
    const int periods = window->periods, views = meter->photodiodes > 1 ? VIEW_COUNT : 1;
    period_reading readings[VIEW_COUNT][MAX_WINDOW_PERIODS];
    for (int p = 0; p < periods; p++) {
        filter_period(meter, window, window->clock, p);
        for (int seen = 0; seen < views; seen++)
            readings[seen][p] = pmstsk_period_measure(meter, (view)seen);
    }
    line_fit fits[VIEW_COUNT] = {{0}};
    for (int seen = 0; seen < views; seen++)
        fits[seen] = fit_line(readings[seen], periods, fmin(MAX_CLOCK_ERROR * meter->slots, 0.45));

    finding found = FOUND_NOTHING;
    const int stronger = fits[VIEW_DIFFERENCES].level > fits[VIEW_MEAN].level;
    for (int turn = 0; turn < VIEW_COUNT; turn++) {
        const view seen = (view)(stronger ^ turn);
        if (fits[seen].level < SURE_OF_SLOTS * meter->line_noise / sqrt(periods))
            break;
        if (line_is_even(readings[seen], periods, fits[seen].level))
            found = FOUND_SLOTS;
        *lock = (follower){.clock = window->clock,
                           .stated_step = window->clock.step,
                           .seen = seen,
                           .periods = periods};
        correct(lock, meter, periods, fits[seen]);
        if (find_start(meter, window, lock, readings[seen], stale))
            return FOUND_BLOCKS;
    }
    return found;
}
