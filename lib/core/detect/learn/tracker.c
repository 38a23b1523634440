/* In lock, blocks are decided as they come, and the last few of each period correct H. Out of lock
 * they are held, and each full window is studied before it is decided. Periods and windows are
 * counted in blocks, so nothing depends on how the stream is cut. */
#include "detect/learn/tracker.h"
#include "detect/learn/acquire.h"
#include "detect/learn/judge.h"
#include "support.h"

#include <pmstsk/channel.h>

#include <math.h>
#include <stdlib.h>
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

typedef struct {
    pmstsk_lock lock;
    bool has_gains, certain, out_of_patience;
    gain_matrix gains;
    double variance, separation;
    fit known; /* the weight of the evidence behind `gains` */
    fit drift; /* recent corrections, which add up only if H is moving */
    size_t held, period, phase, distinct_labels;
    unsigned calm, updates, windows_since_search;
    uint64_t losses;
} knowledge;

struct tracker {
    fitter fitting;
    rule *ml;
    acquirer *acquiring;
    tracker_listener *listener;
    void *context;
    bool fixed;
    size_t capacity;
    float *store; /* held blocks, or in lock the probe: one stream for each photodiode */
    block_view stored;
    block_sample sample;
    uint64_t labels[WINDOW];
    knowledge is;
};

tracker *pmstsk_tracker_create(const pmstsk_codebook *book, int photodiodes, rule *ml,
                               tracker_listener *listener, void *context, pmstsk_error *error)
{
    tracker *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    const size_t area = (size_t)photodiodes * book->leds;
    self->ml = ml;
    self->listener = listener;
    self->context = context;
    self->capacity = min_size(HELD_VALUES / area / WINDOW, 64) * WINDOW;
    self->store = pmstsk_allocate(self->capacity * area, sizeof(float), error);
    self->sample.values = pmstsk_allocate(WINDOW * area, sizeof(float), error);
    self->acquiring = pmstsk_acquirer_create(&self->fitting, ml, error);
    if (!self->store || !self->sample.values || !self->acquiring ||
        !pmstsk_fitter_init(&self->fitting, book, photodiodes, error)) {
        pmstsk_tracker_destroy(self);
        return NULL;
    }
    self->stored = (block_view){.stride = (size_t)book->leds, .photodiodes = photodiodes};
    for (int n = 0; n < photodiodes; n++)
        self->stored.rows[n] = self->store + n * self->capacity * book->leds;
    pmstsk_tracker_reset(self);
    return self;
}

void pmstsk_tracker_destroy(tracker *self)
{
    if (!self)
        return;
    pmstsk_acquirer_destroy(self->acquiring);
    pmstsk_fitter_release(&self->fitting);
    free(self->sample.values);
    free(self->store);
    free(self);
}

void pmstsk_tracker_reset(tracker *self)
{
    gain_matrix given = self->is.gains;
    self->is = (knowledge){.lock = PMSTSK_ACQUIRING};
    if (self->fixed)
        self->is.gains = given;
    self->ml->set_gains(self->ml, self->is.gains.values);
}

void pmstsk_tracker_fix_gains(tracker *self, const double *gains)
{
    self->fixed = true;
    self->is.updates = SEPARATION_UPDATES;
    memcpy(self->is.gains.values, gains,
           (size_t)self->fitting.photodiodes * self->fitting.leds * sizeof *gains);
    self->ml->set_gains(self->ml, gains);
}

size_t pmstsk_tracker_backlog(const tracker *self)
{
    return self->fixed ? WINDOW : self->capacity;
}

static void store_blocks(tracker *self, size_t at, const block_view *y, size_t count)
{
    const size_t slots = self->stored.stride;
    for (int n = 0; n < y->photodiodes; n++) {
        float *to = self->store + (n * self->capacity + at) * slots;
        if (y->stride == slots) {
            memcpy(to, y->rows[n], count * slots * sizeof(float));
        } else if (slots == 4) { /* a constant size makes each copy one instruction */
            for (size_t b = 0; b < count; b++)
                memcpy(to + b * 4, y->rows[n] + b * y->stride, 4 * sizeof(float));
        } else {
            for (size_t b = 0; b < count; b++)
                memcpy(to + b * slots, y->rows[n] + b * y->stride, slots * sizeof(float));
        }
    }
}

/* Never less than float32's own rounding, so that it can divide. */
static double noise_floor(const tracker *self)
{
    return 1e-14 / (self->fitting.scale * self->fitting.scale);
}

/* Whether the residual is what the noise explains, or too small to matter to any decision. */
static bool fits(const tracker *self, const fit *sums)
{
    double samples = fit_samples(&self->fitting, sums);
    double expected = fmax(self->is.variance, self->is.separation * self->is.separation / 1024);
    return fit_residual(&self->fitting, sums) <=
           expected * (1.05 * samples + 6 * sqrt(2 * samples));
}

static void judge_lock(tracker *self)
{
    knowledge *is = &self->is;
    is->separation = pmstsk_separation(&self->fitting, &is->gains);
    is->updates = 0;
    if (!pmstsk_words_are_distinct(&self->fitting, &is->gains, &is->known, is->separation,
                                   is->variance))
        is->lock = PMSTSK_INDISTINCT;
    else
        is->lock = is->certain ? PMSTSK_LOCKED : PMSTSK_UNSURE;
}

/* Shortens the period while H drifts, and lengthens it again. Returns the memory to use. */
static double follow_drift(tracker *self, const fit *sums)
{
    knowledge *is = &self->is;
    pmstsk_fit_blend(&self->fitting, &is->drift, DRIFT_MEMORY * DRIFT_MEMORY, DRIFT_MEMORY, sums);
    fit_step trend = pmstsk_fit_solve(&self->fitting, &is->drift, NULL);
    /* With a steady H, `explained` is chi-squared with one degree of freedom a parameter. */
    if (trend.explained > is->variance * (trend.parameters + 3 * sqrt(2 * trend.parameters))) {
        is->period = is->period / 2 > PROBE ? is->period / 2 : PROBE;
        is->calm = 0;
        return SHORT_MEMORY;
    }
    if (++is->calm >= CALM_UPDATES) {
        is->period = min_size(2 * is->period, LONGEST_PERIOD);
        is->calm = 0;
    }
    return MEMORY;
}

/* One step of recursive least squares. */
static void correct(tracker *self, const fit *sums)
{
    knowledge *is = &self->is;
    if (sums->blocks == 0)
        return;
    double variance = fit_residual(&self->fitting, sums) / fit_samples(&self->fitting, sums);
    double share = variance < is->variance / 2 ? 1 : sums->blocks / (sums->blocks + 4 * PROBE);
    if (!self->fixed) {
        pmstsk_fit_blend(&self->fitting, &is->known, follow_drift(self, sums), 0, sums);
        pmstsk_fit_solve(&self->fitting, &is->known, &is->gains);
        self->ml->set_gains(self->ml, is->gains.values);
    }
    is->variance = fmax(is->variance + share * (variance - is->variance), noise_floor(self));
}

static void end_period(tracker *self)
{
    knowledge *is = &self->is;
    fit sums;
    pmstsk_fit_measure(&self->fitting, &is->gains, &self->stored, self->labels, PROBE, &sums);
    is->phase = 0;
    if (!fits(self, &sums)) {
        is->lock = PMSTSK_ACQUIRING;
    } else {
        correct(self, &sums);
        if (++is->updates >= SEPARATION_UPDATES)
            judge_lock(self);
    }
    is->losses += is->lock != PMSTSK_LOCKED;
}

/* Decides the sample with the present H. Returns how many different labels it holds. */
static size_t measure_sample(tracker *self, fit *sums)
{
    const block_sample *sample = &self->sample;
    self->ml->decide(self->ml, &sample->view, sample->count, NULL, self->labels);
    pmstsk_fit_measure(&self->fitting, &self->is.gains, &sample->view, self->labels, sample->count,
                       sums);
    return pmstsk_label_variety(self->fitting.book, self->labels, sample->count).distinct;
}

static void search(tracker *self)
{
    knowledge *is = &self->is;
    finding found = FOUND_CERTAIN;
    self->fitting.scale = 1 / self->sample.typical;
    if (!self->fixed)
        found = pmstsk_acquire(self->acquiring, &self->sample, is->certain, &is->gains);
    self->ml->set_gains(self->ml, is->gains.values);
    is->has_gains = true;
    is->certain = found != FOUND_GUESS;
    is->distinct_labels = measure_sample(self, &is->known);
    double fitted = self->fixed ? 0 : pmstsk_fit_solve(&self->fitting, &is->known, NULL).parameters;
    double freedom = fmax(fit_samples(&self->fitting, &is->known) - fitted, 1);
    is->variance = fmax(fit_residual(&self->fitting, &is->known) / freedom, noise_floor(self));
    is->drift = (fit){0};
    is->period = self->fixed ? 4 * PROBE : 2 * PROBE;
    is->phase = is->calm = is->windows_since_search = 0;
}

/* Learns from the newest held blocks. A window much like the last needs no new search. */
static void study(tracker *self)
{
    knowledge *is = &self->is;
    size_t count = min_size(is->held, WINDOW);
    block_view newest = view_from(&self->stored, is->held - count);
    pmstsk_sample_window(&self->sample, &newest, count, self->fitting.book);
    if (self->sample.count == 0) {
        is->lock = PMSTSK_ACQUIRING;
        return;
    }
    const pmstsk_lock before = is->lock;
    const uint64_t overruns = self->ml->overruns;
    bool familiar = before != PMSTSK_ACQUIRING && ++is->windows_since_search < RETRY_WINDOWS;
    if (familiar) {
        fit sums;
        size_t distinct = measure_sample(self, &sums);
        familiar =
            fits(self, &sums) && (before != PMSTSK_UNSURE || distinct <= is->distinct_labels);
        if (familiar) {
            correct(self, &sums);
            judge_lock(self);
        }
    }
    /* An H found while the words were indistinct is checked before it is trusted. */
    if (!familiar || is->lock != before) {
        search(self);
        judge_lock(self);
    }
    self->ml->overruns = overruns; /* trial decisions are not output */
}

/* Studies the newest blocks, and decides all that are held unless they are worth keeping longer. */
static size_t review(tracker *self, bool may_wait, uint64_t *labels)
{
    knowledge *is = &self->is;
    const gain_matrix earlier = is->gains;
    double variance = is->variance;
    const bool has_older = is->held > WINDOW, was_unsure = is->lock == PMSTSK_UNSURE;
    study(self);
    const bool glimpse = self->sample.count > 0 && self->sample.count < FEW_BLOCKS && !has_older;
    if (may_wait && (is->lock == PMSTSK_UNSURE || glimpse))
        return 0;

    /* If the signal has gone, the older blocks are best read with what was learnt from them. */
    if (has_older && was_unsure && is->lock == PMSTSK_INDISTINCT)
        self->ml->set_gains(self->ml, earlier.values);
    else
        variance = is->variance;
    const size_t count = is->held;
    self->ml->decide(self->ml, &self->stored, count, NULL, labels);
    self->listener(self->context, &self->stored, count, labels, variance);
    self->ml->set_gains(self->ml, is->gains.values);
    is->held = 0;
    return count;
}

/* Takes blocks up to the end of the window. */
static size_t hold(tracker *self, const block_view *y, size_t count, uint64_t **labels)
{
    knowledge *is = &self->is;
    count = min_size(count, WINDOW - is->held % WINDOW);
    store_blocks(self, is->held, y, count);
    is->held += count;
    if (is->held % WINDOW == 0) {
        /* Uniform data is worth holding on to, once: what follows may show how to read it. */
        is->out_of_patience |= is->held == self->capacity;
        *labels += review(self, !is->out_of_patience, *labels);
        is->out_of_patience &= is->lock != PMSTSK_LOCKED;
    }
    return count;
}

/* Takes blocks up to the end of the period. */
static size_t follow(tracker *self, const block_view *y, size_t count, uint64_t **labels)
{
    knowledge *is = &self->is;
    const size_t probe_start = is->period - PROBE;
    count = min_size(count, is->period - is->phase);
    self->ml->decide(self->ml, y, count, NULL, *labels);
    if (is->phase + count > probe_start) {
        size_t skip = is->phase < probe_start ? probe_start - is->phase : 0;
        size_t at = is->phase + skip - probe_start;
        block_view probe = view_from(y, skip);
        store_blocks(self, at, &probe, count - skip);
        memcpy(self->labels + at, *labels + skip, (count - skip) * sizeof **labels);
    }
    self->listener(self->context, y, count, *labels, is->variance);
    *labels += count;
    is->phase += count;
    if (is->phase == is->period)
        end_period(self);
    return count;
}

size_t pmstsk_tracker_run(tracker *self, const block_view *y, size_t count, uint64_t *labels)
{
    uint64_t *next = labels;
    for (size_t done = 0; done < count;) {
        block_view rest = view_from(y, done);
        done += self->is.lock == PMSTSK_LOCKED ? follow(self, &rest, count - done, &next)
                                               : hold(self, &rest, count - done, &next);
    }
    return (size_t)(next - labels);
}

size_t pmstsk_tracker_flush(tracker *self, uint64_t *labels)
{
    return self->is.held > 0 ? review(self, false, labels) : 0;
}

void pmstsk_tracker_report(const tracker *self, pmstsk_detector_status *status)
{
    const knowledge *is = &self->is;
    status->lock = is->lock;
    status->losses = is->losses;
    status->noise_variance = is->has_gains ? is->variance : NAN;
    status->snr_db = -10 * log10(2 * status->noise_variance);
    status->received_snr_db =
        status->snr_db +
        pmstsk_path_gain_db(is->gains.values, self->fitting.photodiodes, self->fitting.leds);
    memcpy(status->gains, is->gains.values, sizeof status->gains);
}
