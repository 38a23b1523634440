/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Blocks are held a window at a time. The noise is what the decisions leave unexplained. */
#include "detect/learn/noise_meter.h"

#include "base/support.h"
#include "channel/split.h"
#include "detect/learn/quality.h"

#include <pmstsk/distance.h>
#include <pmstsk/mapping.h>

#include <float.h>
#include <math.h>

enum { HELD_BLOCKS = 256 };

/* The share of the earlier windows' weight that outlives a window. */
static const double MEMORY = 0.75;

typedef struct {
    learner base;
    const pmstsk_codebook *book;
    rule *ml;
    learner_listener *listener;
    void *context;
    double gains[MAX_GAINS];
    double least_variance; /* float32's own rounding, so that the variance can divide */
    double separation;     /* infinite where the codebook is too large to find it */
    float *values, *light[PMSTSK_MAX_LEDS];
    block_view stored;
    size_t held;
    double variance, samples; /* the estimate, and the weight behind it */
} noise_meter;

static void fix_gains(learner *base, const double *gains)
{
    noise_meter *self = (noise_meter *)base;
    const int photodiodes = self->stored.photodiodes;
    self->least_variance = DBL_MIN;
    for (int i = 0; i < photodiodes * self->book->leds; i++) {
        self->gains[i] = gains[i];
        self->least_variance = fmax(self->least_variance, 1e-14 * gains[i] * gains[i]);
    }
    self->separation = INFINITY;
    if (self->book->bits <= EXACT_SEPARATION_BITS)
        pmstsk_least_distance(self->book, gains, photodiodes, &self->separation, NULL);
    self->ml->set_gains(self->ml, gains);
}

static size_t backlog(const learner *base)
{
    (void)base;
    return HELD_BLOCKS;
}

static void measure(noise_meter *self, const uint64_t *labels)
{
    const int leds = self->book->leds;
    const size_t slots = self->held * self->stored.stride;
    pmstsk_modulate(self->book, labels, self->held, self->light, self->stored.stride);
    double sum = 0, samples = 0;
    for (int n = 0; n < self->stored.photodiodes; n++) {
        double residuals[HELD_BLOCKS * PMSTSK_MAX_SLOTS];
        for (size_t k = 0; k < slots; k++)
            residuals[k] = self->stored.rows[n][k];
        for (int led = 0; led < leds; led++)
            for (size_t k = 0; k < slots; k++)
                residuals[k] -= self->gains[n * leds + led] * self->light[led][k];
        for (size_t k = 0; k < slots; k++) {
            const bool usable = isfinite(residuals[k]);
            sum += usable ? residuals[k] * residuals[k] : 0;
            samples += usable;
        }
    }
    if (samples == 0)
        return;
    /* A burst is forgotten as soon as a whole window shows that it is over. */
    const bool quieter = self->held == HELD_BLOCKS && sum / samples < self->variance / 2;
    const double kept = quieter ? 0 : MEMORY * self->samples;
    self->samples = kept + samples;
    self->variance = fmax((kept * self->variance + sum) / self->samples, self->least_variance);
}

static size_t flush(learner *base, uint64_t *labels)
{
    noise_meter *self = (noise_meter *)base;
    const size_t count = self->held;
    if (count == 0)
        return 0;
    self->ml->decide(self->ml, &self->stored, count, NULL, labels);
    measure(self, labels);
    self->listener(self->context, &self->stored, count, labels,
                   fmax(self->variance, self->least_variance));
    self->held = 0;
    return count;
}

static size_t run(learner *base, const block_view *y, size_t count, uint64_t *labels)
{
    noise_meter *self = (noise_meter *)base;
    size_t made = 0;
    for (size_t done = 0; done < count;) {
        const size_t now = min_size(count - done, HELD_BLOCKS - self->held);
        const block_view rest = view_from(y, done);
        view_store(&self->stored, self->held, &rest, now);
        self->held += now;
        done += now;
        if (self->held == HELD_BLOCKS)
            made += flush(base, labels + made);
    }
    return made;
}

static void reset(learner *base)
{
    noise_meter *self = (noise_meter *)base;
    self->held = 0;
    self->variance = self->samples = 0;
}

static void report(const learner *base, pmstsk_detector_status *status)
{
    const noise_meter *self = (const noise_meter *)base;
    const bool distinct = separation_suffices(self->separation, self->variance);
    status->lock = self->samples == 0 ? PMSTSK_ACQUIRING
                   : distinct         ? PMSTSK_LOCKED
                                      : PMSTSK_INDISTINCT;
    status->noise_variance = self->samples > 0 ? self->variance : NAN;
    memcpy(status->gains, self->gains, sizeof status->gains);
}

static void destroy(learner *base)
{
    noise_meter *self = (noise_meter *)base;
    pmstsk_free(self->values);
    pmstsk_free(self);
}

learner *pmstsk_noise_meter_create(const pmstsk_codebook *book, int photodiodes, rule *ml,
                                   learner_listener *listener, void *context, pmstsk_error *error)
{
    const size_t row = (size_t)HELD_BLOCKS * book->slots;
    noise_meter *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (noise_meter){
        .base = {fix_gains, backlog, run, flush, reset, report, destroy},
        .book = book,
        .ml = ml,
        .listener = listener,
        .context = context,
        .values = pmstsk_allocate((photodiodes + book->leds) * row, sizeof(float), error),
        .stored = {.stride = (size_t)book->slots, .photodiodes = photodiodes}};
    if (!self->values) {
        destroy(&self->base);
        return NULL;
    }
    for (int n = 0; n < photodiodes; n++)
        self->stored.rows[n] = self->values + n * row;
    for (int led = 0; led < book->leds; led++)
        self->light[led] = self->values + (photodiodes + led) * row;
    return &self->base;
}
