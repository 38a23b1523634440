/* SPDX-License-Identifier: GPL-3.0-or-later */
/* In lock, blocks are decided as they come, and the last few of each period correct H. Out of lock
 * they are held, and each full window is studied before it is decided. Periods and windows are
 * counted in blocks, so nothing depends on how the stream is cut. */
#include "detect/learn/tracker.h"
#include "base/support.h"
#include "detect/learn/acquire.h"
#include "detect/learn/flicker.h"
#include "detect/learn/quality.h"

#include <math.h>
#include <string.h>

enum {
    PROBE = 64,            /* blocks of each period that correct H */
    LONGEST_PERIOD = 1536, /* while H stands still; it bounds the time to notice a change */
    CALM_UPDATES = 12,     /* without drift, before the period doubles */
    SEPARATION_UPDATES = 64,
    RETRY_WINDOWS = 32,   /* out of lock, search at least this often */
    HELD_VALUES = 1 << 20 /* the most samples held while waiting for varied data */
};

/* The share of what is known that outlives an update: normally, and when H is seen to drift. */
static const double MEMORY = 0.9, SHORT_MEMORY = 0.6, DRIFT_MEMORY = 0.75;

/* To save time, probes keep their flicker unless the search found this share of the noise to be
 * flicker, or the noise has since grown by this factor. */
static const double FAINT_FLICKER = 0.03, NOISE_GROWTH = 1.2;

/* Flicker left in a block, as a share of the signal, that may have led to a wrong H. */
static const double MISLEADING_FLICKER = 0.03;

typedef struct {
    pmstsk_lock lock;
    bool has_gains, certain, out_of_patience, flickers;
    gain_matrix gains;
    double variance, searched_variance, separation;
    fit known; /* the weight of the evidence behind `gains` */
    fit drift; /* recent corrections, which add up only if H is moving */
    size_t held, period, phase, distinct_labels;
    unsigned calm, updates, windows_since_search;
    uint64_t losses;
} tracker_state;

typedef struct {
    learner base;
    fitter fitting;
    rule *ml;
    acquirer *acquiring;
    learner_listener *listener;
    void *context;
    bool fixed;
    size_t capacity;
    float *store; /* held blocks, or in lock the probe: one stream for each photodiode */
    block_view stored;
    block_sample sample;
    uint64_t labels[WINDOW];
    tracker_state state;
} tracker;

static void destroy(learner *base)
{
    tracker *self = (tracker *)base;
    pmstsk_acquirer_destroy(self->acquiring);
    pmstsk_fitter_release(&self->fitting);
    pmstsk_free(self->sample.values);
    pmstsk_free(self->store);
    pmstsk_free(self);
}

static void reset(learner *base)
{
    tracker *self = (tracker *)base;
    gain_matrix given = self->state.gains;
    self->state = (tracker_state){.lock = PMSTSK_ACQUIRING};
    if (self->fixed)
        self->state.gains = given;
    self->ml->set_gains(self->ml, self->state.gains.values);
}

static void fix_gains(learner *base, const double *gains)
{
    tracker *self = (tracker *)base;
    self->fixed = true;
    self->state.updates = SEPARATION_UPDATES;
    memcpy(self->state.gains.values, gains,
           (size_t)self->fitting.photodiodes * self->fitting.leds * sizeof *gains);
    self->ml->set_gains(self->ml, gains);
}

static size_t backlog(const learner *base)
{
    const tracker *self = (const tracker *)base;
    return self->fixed ? WINDOW : self->capacity;
}

/* Never less than float32's own rounding, so that it can divide. */
static double noise_floor(const tracker *self)
{
    return 1e-14 / (self->fitting.scale * self->fitting.scale);
}

static bool can_see_flicker(const tracker *self)
{
    return !self->fixed && self->fitting.book->levels == 1;
}

/* Whether the residual is what the noise explains, or too small to matter to any decision. */
static bool fits(const tracker *self, const fit *sums)
{
    double samples = fit_samples(&self->fitting, sums);
    double expected =
        fmax(self->state.variance, self->state.separation * self->state.separation / 1024);
    return fit_residual(&self->fitting, sums) <=
           expected * (1.05 * samples + 6 * sqrt(2 * samples));
}

static void update_lock(tracker *self)
{
    tracker_state *state = &self->state;
    state->separation = pmstsk_separation(&self->fitting, &state->gains);
    state->updates = 0;
    const double signal = pmstsk_contrast_energy(&self->fitting, &state->gains, &state->known);
    if (self->sample.flicker.left > MISLEADING_FLICKER * signal ||
        !pmstsk_words_are_distinct(&self->fitting, &state->gains, &state->known, state->separation,
                                   state->variance))
        state->lock = PMSTSK_INDISTINCT;
    else
        state->lock = state->certain ? PMSTSK_LOCKED : PMSTSK_UNSURE;
}

/* Shortens the period while H drifts, and lengthens it again. Returns the memory to use. */
static double follow_drift(tracker *self, const fit *sums)
{
    tracker_state *state = &self->state;
    pmstsk_fit_blend(&self->fitting, &state->drift, DRIFT_MEMORY * DRIFT_MEMORY, DRIFT_MEMORY,
                     sums);
    fit_step trend = pmstsk_fit_solve(&self->fitting, &state->drift, NULL);
    /* With a steady H, `explained` is chi-squared with one degree of freedom a parameter. */
    if (trend.explained > state->variance * (trend.parameters + 3 * sqrt(2 * trend.parameters))) {
        state->period = state->period / 2 > PROBE ? state->period / 2 : PROBE;
        state->calm = 0;
        return SHORT_MEMORY;
    }
    if (++state->calm >= CALM_UPDATES) {
        state->period = min_size(2 * state->period, LONGEST_PERIOD);
        state->calm = 0;
    }
    return MEMORY;
}

/* One step of recursive least squares. */
static void correct(tracker *self, const fit *sums)
{
    tracker_state *state = &self->state;
    if (sums->blocks == 0)
        return;
    double variance = fit_residual(&self->fitting, sums) / fit_samples(&self->fitting, sums);
    double share = variance < state->variance / 2 ? 1 : sums->blocks / (sums->blocks + 4 * PROBE);
    if (!self->fixed) {
        pmstsk_fit_blend(&self->fitting, &state->known, follow_drift(self, sums), 0, sums);
        pmstsk_fit_solve(&self->fitting, &state->known, &state->gains);
        self->ml->set_gains(self->ml, state->gains.values);
    }
    state->variance =
        fmax(state->variance + share * (variance - state->variance), noise_floor(self));
}

static void end_period(tracker *self)
{
    tracker_state *state = &self->state;
    const int leds = self->fitting.leds;
    state->flickers |=
        can_see_flicker(self) && state->variance > NOISE_GROWTH * state->searched_variance;
    for (int n = 0; state->flickers && n < self->stored.photodiodes; n++)
        pmstsk_remove_flicker(self->store + n * self->capacity * leds, PROBE, leds, &(flicker){0});
    const size_t ends =
        state->flickers ? 1 : 0; /* with one neighbour, their tilt is less well known */
    const block_view probe = view_from(&self->stored, ends);
    fit sums;
    pmstsk_fit_measure(&self->fitting, &state->gains, &probe, self->labels + ends, PROBE - 2 * ends,
                       &sums);
    state->phase = 0;
    if (!fits(self, &sums)) {
        state->lock = PMSTSK_ACQUIRING;
    } else {
        correct(self, &sums);
        if (++state->updates >= SEPARATION_UPDATES)
            update_lock(self);
    }
    state->losses += state->lock != PMSTSK_LOCKED;
}

/* Decides the sample with the present H. Returns how many different labels it holds. */
static size_t measure_sample(tracker *self, fit *sums)
{
    const block_sample *sample = &self->sample;
    self->ml->decide(self->ml, &sample->view, sample->count, NULL, self->labels);
    pmstsk_fit_measure(&self->fitting, &self->state.gains, &sample->view, self->labels,
                       sample->count, sums);
    return pmstsk_label_variety(self->fitting.book, self->labels, sample->count).distinct;
}

static void search(tracker *self)
{
    tracker_state *state = &self->state;
    finding found = FOUND_CERTAIN;
    self->fitting.scale = 1 / self->sample.typical;
    if (!self->fixed)
        found = pmstsk_acquire(self->acquiring, &self->sample, state->certain, &state->gains);
    self->ml->set_gains(self->ml, state->gains.values);
    state->has_gains = true;
    state->certain = found != FOUND_GUESS;
    state->distinct_labels = measure_sample(self, &state->known);
    double fitted =
        self->fixed ? 0 : pmstsk_fit_solve(&self->fitting, &state->known, NULL).parameters;
    double freedom = fmax(fit_samples(&self->fitting, &state->known) - fitted, 1);
    state->variance =
        fmax(fit_residual(&self->fitting, &state->known) / freedom, noise_floor(self));
    state->searched_variance = state->variance;
    state->flickers = self->sample.flicker.removed >
                      FAINT_FLICKER * state->variance * (double)self->sample.view.stride;
    state->drift = (fit){0};
    state->period = self->fixed ? 4 * PROBE : 2 * PROBE;
    state->phase = state->calm = state->windows_since_search = 0;
}

/* Learns from the newest held blocks. A window much like the last needs no new search. */
static void study(tracker *self)
{
    tracker_state *state = &self->state;
    size_t count = min_size(state->held, WINDOW);
    block_view newest = view_from(&self->stored, state->held - count);
    pmstsk_sample_window(&self->sample, &newest, count, self->fitting.book, can_see_flicker(self));
    if (self->sample.count == 0) {
        state->lock = PMSTSK_ACQUIRING;
        return;
    }
    const pmstsk_lock before = state->lock;
    const uint64_t overruns = self->ml->overruns;
    bool familiar = before != PMSTSK_ACQUIRING && ++state->windows_since_search < RETRY_WINDOWS;
    if (familiar) {
        fit sums;
        size_t distinct = measure_sample(self, &sums);
        familiar =
            fits(self, &sums) && (before != PMSTSK_UNSURE || distinct <= state->distinct_labels);
        if (familiar) {
            correct(self, &sums);
            update_lock(self);
        }
    }
    /* An H found while the words were indistinct is checked before it is trusted. */
    if (!familiar || state->lock != before) {
        search(self);
        update_lock(self);
    }
    self->ml->overruns = overruns; /* trial decisions are not output */
}

/* Studies the newest blocks, and decides all that are held unless they are worth keeping longer. */
static size_t review(tracker *self, bool may_wait, uint64_t *labels)
{
    tracker_state *state = &self->state;
    const gain_matrix earlier = state->gains;
    double variance = state->variance;
    const bool has_older = state->held > WINDOW, was_unsure = state->lock == PMSTSK_UNSURE;
    study(self);
    const bool glimpse = self->sample.count > 0 && self->sample.count < FEW_BLOCKS && !has_older;
    if (may_wait && (state->lock == PMSTSK_UNSURE || glimpse))
        return 0;

    /* If the signal has gone, the older blocks are best read with what was learnt from them. */
    if (has_older && was_unsure && state->lock == PMSTSK_INDISTINCT)
        self->ml->set_gains(self->ml, earlier.values);
    else
        variance = state->variance;
    const size_t count = state->held;
    self->ml->decide(self->ml, &self->stored, count, NULL, labels);
    self->listener(self->context, &self->stored, count, labels, variance);
    self->ml->set_gains(self->ml, state->gains.values);
    state->held = 0;
    return count;
}

/* Takes blocks up to the end of the window. */
static size_t hold(tracker *self, const block_view *y, size_t count, uint64_t **labels)
{
    tracker_state *state = &self->state;
    count = min_size(count, WINDOW - state->held % WINDOW);
    view_store(&self->stored, state->held, y, count);
    state->held += count;
    if (state->held % WINDOW == 0) {
        /* Uniform data is worth holding on to, once: what follows may show how to read it. */
        state->out_of_patience |= state->held == self->capacity;
        *labels += review(self, !state->out_of_patience, *labels);
        state->out_of_patience &= state->lock != PMSTSK_LOCKED;
    }
    return count;
}

/* Takes blocks up to the end of the period. */
static size_t follow(tracker *self, const block_view *y, size_t count, uint64_t **labels)
{
    tracker_state *state = &self->state;
    const size_t probe_start = state->period - PROBE;
    count = min_size(count, state->period - state->phase);
    self->ml->decide(self->ml, y, count, NULL, *labels);
    if (state->phase + count > probe_start) {
        size_t skip = state->phase < probe_start ? probe_start - state->phase : 0;
        size_t at = state->phase + skip - probe_start;
        block_view probe = view_from(y, skip);
        view_store(&self->stored, at, &probe, count - skip);
        memcpy(self->labels + at, *labels + skip, (count - skip) * sizeof **labels);
    }
    self->listener(self->context, y, count, *labels, state->variance);
    *labels += count;
    state->phase += count;
    if (state->phase == state->period)
        end_period(self);
    return count;
}

static size_t run(learner *base, const block_view *y, size_t count, uint64_t *labels)
{
    tracker *self = (tracker *)base;
    uint64_t *next = labels;
    for (size_t done = 0; done < count;) {
        block_view rest = view_from(y, done);
        done += self->state.lock == PMSTSK_LOCKED ? follow(self, &rest, count - done, &next)
                                                  : hold(self, &rest, count - done, &next);
    }
    return (size_t)(next - labels);
}

static size_t flush(learner *base, uint64_t *labels)
{
    tracker *self = (tracker *)base;
    return self->state.held > 0 ? review(self, false, labels) : 0;
}

static void report(const learner *base, pmstsk_detector_status *status)
{
    const tracker *self = (const tracker *)base;
    const tracker_state *state = &self->state;
    status->lock = state->lock;
    status->losses = state->losses;
    status->noise_variance = state->has_gains ? state->variance : NAN;
    memcpy(status->gains, state->gains.values, sizeof status->gains);
}

learner *pmstsk_tracker_create(const pmstsk_codebook *book, int photodiodes, rule *ml,
                               learner_listener *listener, void *context, pmstsk_error *error)
{
    tracker *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    const size_t area = (size_t)photodiodes * book->leds;
    self->base = (learner){fix_gains, backlog, run, flush, reset, report, destroy};
    self->ml = ml;
    self->listener = listener;
    self->context = context;
    self->capacity = min_size(HELD_VALUES / area / WINDOW, 64) * WINDOW;
    self->store = pmstsk_allocate(self->capacity * area, sizeof(float), error);
    self->sample.values = pmstsk_allocate(WINDOW * area, sizeof(float), error);
    self->acquiring = pmstsk_acquirer_create(&self->fitting, ml, error);
    if (!self->store || !self->sample.values || !self->acquiring ||
        !pmstsk_fitter_init(&self->fitting, book, photodiodes, error)) {
        destroy(&self->base);
        return NULL;
    }
    self->stored = (block_view){.stride = (size_t)book->leds, .photodiodes = photodiodes};
    for (int n = 0; n < photodiodes; n++)
        self->stored.rows[n] = self->store + n * self->capacity * book->leds;
    reset(&self->base);
    return &self->base;
}
