/* SPDX-License-Identifier: GPL-3.0-or-later */
/* No mistake may outlast its cause. So an estimate is trusted only if the blocks that it came from
 * were stationary, and only while the residual stays what it was on them. A rise means that the
 * channel has changed, and a fall that the estimate dates from a disturbance. Every doubt leads to
 * a new search, which owes nothing to earlier ones. */
#include "detect/learn/estimator.h"

#include "detect/learn/flicker.h"
#include "detect/learn/noise_meter.h"
#include "detect/learn/quality.h"

#include <math.h>

enum {
    /* While H stands still. It bounds the errors after a change to 1,536 blocks, even if the change
     * comes so late in a probe that this one passes. */
    LONGEST_PERIOD = 1536 - PROBE,
    CALM_UPDATES = 12, /* without drift, before the period doubles */
    SEPARATION_UPDATES = 64,
    RETRY_WINDOWS = 32, /* out of lock, search at least this often */
    ISI_BLOCKS = 256,
    PARTS = 4, /* of a window, which must agree for it to count as stationary */
};

/* The share of what is known that outlives an update: normally, and when H is seen to drift. */
static const double MEMORY = 0.9, SHORT_MEMORY = 0.6, DRIFT_MEMORY = 0.75;

/* To save time, probes keep their flicker unless the search found this share of the noise to be
 * flicker, or the noise has since grown by this factor. */
static const double FAINT_FLICKER = 0.03, NOISE_GROWTH = 1.2;

/* Flicker left in a block, as a share of the signal, that may have led to a wrong H. */
static const double MISLEADING_FLICKER = 0.03;

/* Intersymbol interference can lead the search to a wrong H whose words follow it, so its deviation
 * is added to the noise's with this weight. */
static const double ISI_WEIGHT = 3;

/* No fit to pure noise explains this many times the energy that it leaves. */
static const double CLEAR_SNR = 4;

/* A review must bring the residual down to this share, to replace the H that is being tracked. */
static const double CLEARLY_BETTER = 0.7;

/* In standard deviations of the residual, the distance between the nearest words above which
 * no wrong H fits so well, and above which no change of the residual matters to a decision. */
static const double SAFE_SEPARATION = 14, AMPLE_SEPARATION = 32;

void pmstsk_estimator_reset(estimator *self)
{
    self->state = (estimator_state){.lock = PMSTSK_ACQUIRING};
    rule_set_channel(self->searching.ml, &self->state.current.channel);
}

/* The variance at which the nearest words are so many standard deviations apart. */
static double variance_at(const estimator *self, double deviations)
{
    return pow(self->state.separation / deviations, 2);
}

/* The most by which a variance measured on these blocks can exceed the true one: six standard
 * deviations of chi-squared, and a little for the estimate's own error. */
static double tolerance(const estimator *self, const fit *sums)
{
    return 1.05 + 6 * sqrt(2 / fit_samples(&self->searching.fitting, sums));
}

static bool residual_has_risen(const estimator *self, const fit *sums)
{
    const double expected = fmax(self->state.current.variance, variance_at(self, AMPLE_SEPARATION));
    return fit_residual(&self->searching.fitting, sums) >
           expected * tolerance(self, sums) * fit_samples(&self->searching.fitting, sums);
}

/* The variance that is left once H has been fitted to these blocks. */
static double fitted_variance(const estimator *self, const fit *sums)
{
    const fitter *fitting = &self->searching.fitting;
    const fit_step step = pmstsk_fit_solve(fitting, sums, NULL);
    const double freedom = fmax(fit_samples(fitting, sums) - step.parameters, 1);
    return fmax((fit_residual(fitting, sums) - step.explained) / freedom,
                fit_least_variance(fitting));
}

/* Whether two variances differ by more than `ratio`, and are large enough to hide a wrong H. */
static bool variances_differ(const estimator *self, double a, double b, double ratio)
{
    const double greater = fmax(a, b);
    return greater > ratio * fmin(a, b) && greater > variance_at(self, SAFE_SEPARATION);
}

static void update_lock(estimator *self)
{
    estimator_state *state = &self->state;
    const channel_model *channel = &state->current.channel;
    state->separation = pmstsk_separation(&self->searching.fitting, channel);
    state->updates = 0;
    const double signal = pmstsk_contrast_energy(&self->searching.fitting, channel, &state->known);
    const double isi_penalty = 1 + ISI_WEIGHT * sqrt(state->isi_share);
    const bool distinct =
        self->searching.sample.flicker.left <= MISLEADING_FLICKER * signal &&
        pmstsk_words_are_distinct(&self->searching.fitting, channel, &state->known,
                                  state->separation / isi_penalty, state->current.variance);
    const bool certain = state->found == FOUND_CERTAIN || state->found == FOUND_PREVIOUS;
    state->lock = !distinct ? PMSTSK_INDISTINCT : certain ? PMSTSK_LOCKED : PMSTSK_UNSURE;
    /* A few words may leave part of H unseen, and so seem indistinct however strong they are. */
    const bool has_signal =
        distinct ||
        signal > CLEAR_SNR * fit_dimensions(&self->searching.fitting) * state->current.variance;
    state->scale = !has_signal || state->needs_review ? SCALE_UNSEEN
                   : state->found == FOUND_NO_SCALE   ? SCALE_OPEN
                                                      : SCALE_KNOWN;
}

/* Shortens the period while H drifts, and lengthens it again. Returns the memory to use. */
static double follow_drift(estimator *self, const fit *sums)
{
    estimator_state *state = &self->state;
    pmstsk_fit_blend(&self->searching.fitting, &state->drift, DRIFT_MEMORY * DRIFT_MEMORY,
                     DRIFT_MEMORY, sums);
    const fit_step trend = pmstsk_fit_solve(&self->searching.fitting, &state->drift, NULL);
    /* With a steady H, `explained` is chi-squared with one degree of freedom a parameter. */
    if (trend.explained >
        state->current.variance * (trend.parameters + 3 * sqrt(2 * trend.parameters))) {
        state->period = max_size(state->period / 2, PROBE);
        state->calm_updates = 0;
        return SHORT_MEMORY;
    }
    if (++state->calm_updates >= CALM_UPDATES) {
        state->period = min_size(2 * state->period, LONGEST_PERIOD);
        state->calm_updates = 0;
    }
    return MEMORY;
}

/* One step of recursive least squares. */
static void correct(estimator *self, const fit *sums)
{
    estimator_state *state = &self->state;
    estimate *current = &state->current;
    const double variance =
        fit_residual(&self->searching.fitting, sums) / fit_samples(&self->searching.fitting, sums);
    const double share =
        variance < current->variance / 2 ? 1 : sums->blocks / (sums->blocks + 4 * PROBE);
    pmstsk_fit_blend(&self->searching.fitting, &state->known, follow_drift(self, sums), 0, sums);
    pmstsk_fit_solve(&self->searching.fitting, &state->known, &current->channel);
    rule_set_channel(self->searching.ml, &current->channel);
    current->variance = fmax(current->variance + share * (variance - current->variance),
                             fit_least_variance(&self->searching.fitting));
}

/* False if the probe shows that the estimate no longer holds. */
static bool follow_probe(estimator *self, block_queue *probe, const uint64_t *labels)
{
    estimator_state *state = &self->state;
    const int slots = self->searching.fitting.leds;
    state->flickers |= self->searching.fitting.book->levels == 1 &&
                       state->current.variance > NOISE_GROWTH * state->searched_variance;
    for (int n = 0; state->flickers && n < probe->view.photodiodes; n++)
        pmstsk_remove_flicker(probe->values + n * probe->capacity * slots, PROBE, slots,
                              &(flicker){0});
    /* The tilt of the first and the last block, which have one neighbour, is less well known. */
    const size_t ends = state->flickers ? 1 : 0;
    const block_view inner = view_from(&probe->view, ends);
    fit sums;
    pmstsk_fit_measure(&self->searching.fitting, &state->current.channel, &inner, labels + ends,
                       PROBE - 2 * ends, &sums);
    /* With too few finite blocks to judge by, the next probe comes at once. */
    if (sums.blocks < PROBE / 2.0)
        state->period = PROBE;
    if (sums.blocks == 0)
        return true;
    if (residual_has_risen(self, &sums))
        return false;
    correct(self, &sums);
    if (variances_differ(self, state->current.variance, state->searched_variance, 2))
        state->needs_review = true;
    if (state->needs_review)
        state->period = PROBE;
    return true;
}

static void note_if_lost(estimator_state *state, const estimate *locked)
{
    if (state->lock == PMSTSK_LOCKED)
        return;
    state->losses++;
    state->last_locked = *locked;
    state->windows_to_search = 0;
}

void pmstsk_estimator_take_probe(estimator *self, block_queue *probe, const uint64_t *labels)
{
    estimator_state *state = &self->state;
    if (!follow_probe(self, probe, labels))
        state->lock = PMSTSK_ACQUIRING;
    else if (++state->updates >= SEPARATION_UPDATES)
        update_lock(self);
    note_if_lost(state, &state->current);
}

/* Sums up the sample, decided as `labels`. Returns how many different labels it holds. */
static size_t measure_sample(estimator *self, fit *sums)
{
    const block_sample *sample = &self->searching.sample;
    pmstsk_fit_measure(&self->searching.fitting, &self->state.current.channel, &sample->view,
                       self->searching.labels, sample->count, sums);
    return pmstsk_label_variety(self->searching.fitting.book, self->searching.labels, sample->count)
        .distinct;
}

/* Whether every part of a window, decided as `labels`, has about the same noise and the same H. */
static bool is_stationary(const estimator *self, const block_view *y, size_t count)
{
    const fitter *fitting = &self->searching.fitting;
    double least = INFINITY, greatest = 0, allowed = 1;
    for (size_t part = 0; part < PARTS; part++) {
        const size_t first = part * count / PARTS, end = (part + 1) * count / PARTS;
        const block_view blocks = view_from(y, first);
        fit sums;
        pmstsk_fit_measure(fitting, &self->state.current.channel, &blocks,
                           self->searching.labels + first, end - first, &sums);
        if (sums.blocks == 0)
            return false;
        least = fmin(least, fitted_variance(self, &sums));
        greatest = fmax(greatest, fit_residual(fitting, &sums) / fit_samples(fitting, &sums));
        allowed = fmax(allowed, tolerance(self, &sums));
    }
    return greatest <= allowed * least;
}

/* Starts afresh from the sample, which was taken from these blocks. */
static void search(estimator *self, const block_view *y, size_t count)
{
    estimator_state *state = &self->state;
    estimate *current = &state->current;
    const channel_model *previous = state->last_locked.exists ? &state->last_locked.channel : NULL;
    const search_result result =
        pmstsk_search_window(&self->searching, y, count, previous, &current->channel);
    state->found = result.found;
    state->separation = pmstsk_separation(&self->searching.fitting, &current->channel);
    current->exists = true;
    state->distinct_labels = measure_sample(self, &state->known);
    state->searched_variance = current->variance = fitted_variance(self, &state->known);
    state->flickers =
        self->searching.sample.flicker.removed >
        FAINT_FLICKER * current->variance * (double)self->searching.sample.view.stride;
    state->drift = (fit){0};
    state->period = 2 * PROBE;
    state->calm_updates = 0;

    state->isi_share = 0;
    state->needs_review = false;
    if (current->variance > variance_at(self, SAFE_SEPARATION)) {
        pmstsk_search_decide(&self->searching, y, count);
        state->needs_review = !is_stationary(self, y, count);
        const size_t skipped = count - min_size(count, ISI_BLOCKS);
        const block_view last = view_from(y, skipped);
        if (separation_suffices(state->separation, current->variance))
            state->isi_share = pmstsk_isi_share(&self->searching.fitting, &current->channel, &last,
                                                self->searching.labels + skipped, count - skipped,
                                                result.outlier_limit);
    }
    update_lock(self);
}

/* The residual variance of the last PROBE of REVIEW blocks, spikes apart. */
static double latest_variance(estimator *self, const channel_model *channel, const block_view *y)
{
    const block_view latest = view_from(y, REVIEW - PROBE);
    double variances[PROBE];
    pmstsk_search_try(&self->searching, channel, &latest, PROBE, variances);
    return pmstsk_trimmed_mean(variances, PROBE, fit_dimensions(&self->searching.fitting), 0).mean;
}

void pmstsk_estimator_review(estimator *self, const block_view *y)
{
    estimator_state *state = &self->state;
    pmstsk_sample_window(&self->searching.sample, y, REVIEW, self->searching.fitting.book, NULL);
    if (self->searching.sample.count < FEW_BLOCKS)
        return;
    estimator_state tracked = *state;
    search(self, y, REVIEW);
    if (!(latest_variance(self, &state->current.channel, y) <
          CLEARLY_BETTER * latest_variance(self, &tracked.current.channel, y))) {
        tracked.needs_review = state->needs_review;
        tracked.isi_share = state->isi_share;
        tracked.searched_variance = tracked.current.variance;
        *state = tracked;
        update_lock(self);
    }
    note_if_lost(state, &tracked.current);
    rule_set_channel(self->searching.ml, &state->current.channel);
}

/* Corrects the estimate with the sample. False if the sample shows that things have changed. */
static bool follow_window(estimator *self)
{
    estimator_state *state = &self->state;
    const pmstsk_lock before = state->lock;
    fit sums;
    pmstsk_search_decide(&self->searching, &self->searching.sample.view,
                         self->searching.sample.count);
    const size_t distinct = measure_sample(self, &sums);
    if (sums.blocks == 0 || residual_has_risen(self, &sums) ||
        variances_differ(self, fitted_variance(self, &sums), state->current.variance,
                         tolerance(self, &sums)) ||
        (before == PMSTSK_UNSURE && distinct > state->distinct_labels))
        return false;
    correct(self, &sums);
    update_lock(self);
    /* An H found while the words were indistinct is checked before it is trusted. */
    return state->lock == before;
}

bool pmstsk_estimator_take_window(estimator *self, const block_view *y, size_t count)
{
    estimator_state *state = &self->state;
    pmstsk_sample_window(&self->searching.sample, y, count, self->searching.fitting.book, NULL);
    if (self->searching.sample.count == 0) {
        state->lock = PMSTSK_ACQUIRING;
        state->scale = SCALE_UNSEEN;
        return false;
    }
    const bool changed = state->lock == PMSTSK_ACQUIRING || !follow_window(self);
    if (!changed && state->windows_to_search > 0) {
        state->windows_to_search--;
        return false;
    }
    const estimator_state followed = *state;
    search(self, y, count);
    /* Uniform data under an unchanged channel must not undo what varied data has shown. */
    if (!changed && followed.scale == SCALE_KNOWN && state->scale == SCALE_OPEN) {
        *state = followed;
        rule_set_channel(self->searching.ml, &state->current.channel);
    }
    state->windows_to_search = changed || state->needs_review ? 0 : RETRY_WINDOWS - 1;
    return true;
}
