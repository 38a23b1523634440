/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maximum-likelihood detection with perfect channel state information (CSI), and decision-directed
 * estimation of the noise variance from the residuals Y - H S - offset.
 *
 * While the variance is being estimated, blocks are buffered in batches, so that each batch
 * contributes to the estimate that scales its own LLRs. The buffer is flushed before a change of
 * channel takes effect, so every block is decided with the channel that it passed through. */
#include "detect/learn/block_queue.h"
#include "detect/learn/learner.h"
#include "detect/learn/noise_meter.h"
#include "detect/learn/quality.h"
#include "detect/rules/slotwise.h"

#include <math.h>

typedef struct {
    learner base;
    rule *ml;
    /* With a linear rule in the place of `ml`: the true ML rule, which serves only to estimate the
     * noise. The residuals of a linear rule's own errors would be far larger than the noise. */
    rule *for_noise;
    bool for_noise_is_stale; /* it does not hold `channel` yet */
    fitter fitting;
    channel_model channel; /* the channel that is loaded into `ml` */
    /* While `is_changing`: the channel in each slot of the next block. The last slot's channel then
     * applies to the blocks that follow. */
    channel_model *coming;
    bool is_changing, changes_in_block;
    bool estimates_noise;
    double min_distance; /* between received words under `channel`; NaN until it is needed */
    block_queue queue;
    noise_meter meter;
} known_channel;

/* Whether `channel` has these gains and offsets. NULL stands for offsets of zero. */
static bool channel_equals(const channel_model *channel, const double *gains, const double *offsets,
                           int photodiodes, int leds)
{
    bool same = true;
    for (int i = 0; i < photodiodes * leds; i++)
        same &= gains[i] == channel->values[i];
    for (int n = 0; n < photodiodes; n++)
        same &= (offsets ? offsets[n] : 0) == channel->offsets[n];
    return same;
}

static void copy_channel(const known_channel *self, channel_model *to, const double *gains,
                         const double *offsets)
{
    const size_t photodiodes = (size_t)self->fitting.photodiodes;
    memcpy(to->values, gains, photodiodes * self->fitting.leds * sizeof *gains);
    for (size_t n = 0; n < photodiodes; n++)
        to->offsets[n] = offsets ? offsets[n] : 0;
}

static const channel_model *newest_channel(const known_channel *self)
{
    return self->is_changing ? &self->coming[self->fitting.book->slots - 1] : &self->channel;
}

void pmstsk_known_channel_set(learner *known, int slot, const double *gains, const double *offsets)
{
    known_channel *self = (known_channel *)known;
    if (!self->is_changing && channel_equals(&self->channel, gains, offsets,
                                             self->fitting.photodiodes, self->fitting.leds))
        return;
    for (int t = 0; !self->is_changing && t < slot; t++)
        copy_channel(self, &self->coming[t], self->channel.values, self->channel.offsets);
    for (int t = slot; t < self->fitting.book->slots; t++)
        copy_channel(self, &self->coming[t], gains, offsets);
    self->is_changing = true;
    self->changes_in_block = slot > 0;
}

void pmstsk_known_channel_estimate_noise(learner *known, bool estimates)
{
    known_channel *self = (known_channel *)known;
    self->estimates_noise = estimates;
    known->backlog = estimates || self->queue.count ? self->queue.capacity : 0;
}

static double noise_variance(const known_channel *self)
{
    return fmax(self->meter.variance, fit_least_variance(&self->fitting));
}

/* Decides the buffered blocks, updates the noise variance from the residuals of the latest ones,
 * and then outputs them all. */
static void flush(learner *base, decision_sink *out)
{
    known_channel *self = (known_channel *)base;
    const size_t count = self->queue.count, metered = min_size(count, self->meter.batch);
    if (count == 0)
        return;
    rule *ml = self->for_noise ? self->for_noise : self->ml;
    if (self->for_noise && self->for_noise_is_stale)
        rule_set_channel(self->for_noise, &self->channel);
    self->for_noise_is_stale = false;
    ml->cancelled = self->ml->cancelled;
    ml->decide(ml, &self->queue.view, count, NULL, out->labels);
    const block_view last = view_from(&self->queue.view, count - metered);
    double variances[MOST_METERED_BLOCKS];
    pmstsk_fit_residuals(&self->fitting, &self->channel, &last, out->labels + count - metered,
                         metered, variances);
    pmstsk_noise_meter_add(&self->meter, variances, metered);
    if (self->ml->set_noise_variance && self->estimates_noise)
        self->ml->set_noise_variance(self->ml, noise_variance(self));
    if (self->for_noise)
        self->ml->decide(self->ml, &self->queue.view, count, NULL, out->labels);
    emit_decisions(out, self->ml, &self->queue.view, count, noise_variance(self));
    self->queue.count = 0;
}

static void adopt_newest_channel(known_channel *self)
{
    const channel_model *newest = newest_channel(self);
    if (self->is_changing)
        copy_channel(self, &self->channel, newest->values, newest->offsets);
    rule_set_channel(self->ml, &self->channel);
    const double largest = largest_magnitude(
        self->channel.values, (size_t)self->fitting.photodiodes * self->fitting.leds);
    self->fitting.scale = largest > 1e-30 ? 1 / largest : self->fitting.scale;
    self->min_distance = NAN;
    self->for_noise_is_stale = true;
    self->is_changing = self->changes_in_block = false;
}

/* Decides the one block during which the channel changes, with each slot's own channel. */
static void decide_changing_block(known_channel *self, const block_view *y, decision_sink *out)
{
    const pmstsk_codebook *book = self->fitting.book;
    const slotwise_decision best = pmstsk_slotwise_decide(book, self->coming, y);
    *out->labels++ = best.label;
    self->ml->overruns += best.overran;
    if (self->estimates_noise)
        pmstsk_noise_meter_add(&self->meter,
                               &(double){best.distance / y->photodiodes / book->slots}, 1);
    if (!out->llrs)
        return;
    pmstsk_slotwise_llrs(book, self->coming, y,
                         self->estimates_noise ? noise_variance(self) : out->noise_variance,
                         out->llrs);
    out->llrs += book->bits;
}

/* Applies any pending change of channel first. The blocks are then decided at once, or buffered if
 * the noise variance is being estimated. */
static void run(learner *base, const block_view *y, size_t count, decision_sink *out)
{
    known_channel *self = (known_channel *)base;
    if (count == 0)
        return;
    if (self->is_changing || !self->estimates_noise)
        flush(base, out);
    size_t done = 0;
    if (self->is_changing) {
        done = self->changes_in_block;
        if (self->changes_in_block)
            decide_changing_block(self, y, out);
        adopt_newest_channel(self);
    }
    if (!self->estimates_noise) {
        const block_view rest = view_from(y, done);
        self->ml->decide(self->ml, &rest, count - done, NULL, out->labels);
        emit_decisions(out, self->ml, &rest, count - done, 0);
        return;
    }
    while (done < count) {
        const block_view rest = view_from(y, done);
        done += queue_push(&self->queue, &rest, count - done);
        if (self->queue.count == self->queue.capacity)
            flush(base, out);
    }
}

static void reset(learner *base)
{
    known_channel *self = (known_channel *)base;
    self->queue.count = 0;
    self->changes_in_block = false;
    pmstsk_noise_meter_reset(&self->meter, fit_dimensions(&self->fitting));
}

static void report(learner *base, pmstsk_detector_status *status)
{
    known_channel *self = (known_channel *)base;
    status->learns = self->estimates_noise;
    if (!status->learns)
        return;
    if (isnan(self->min_distance))
        self->min_distance = pmstsk_model_min_distance(&self->fitting, &self->channel);
    const bool has_estimate = !isnan(self->meter.variance);
    status->noise_variance = has_estimate ? noise_variance(self) : NAN;
    status->lock = !has_estimate ? PMSTSK_ACQUIRING
                   : min_distance_suffices(self->min_distance, status->noise_variance)
                       ? PMSTSK_LOCKED
                       : PMSTSK_INDISTINCT;
    memcpy(status->gains, newest_channel(self)->values, sizeof status->gains);
}

static void destroy(learner *base)
{
    known_channel *self = (known_channel *)base;
    pmstsk_fitter_release(&self->fitting);
    rule_destroy(self->for_noise);
    pmstsk_free(self->coming);
    pmstsk_free(self->queue.values);
    pmstsk_free(self);
}

learner *pmstsk_known_channel_create(const pmstsk_codebook *book, int photodiodes, rule *ml,
                                     bool may_estimate, size_t max_backlog, pmstsk_error *error)
{
    known_channel *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->base = (learner){run, flush, reset, report, destroy, .backlog = 0};
    self->ml = ml;
    self->coming = pmstsk_allocate((size_t)book->slots, sizeof *self->coming, error);
    const size_t capacity = may_estimate ? min_size(MOST_METERED_BLOCKS, max_backlog) : 0;
    const bool needs_own_ml = may_estimate && ml->is_linear;
    if (needs_own_ml)
        self->for_noise = pmstsk_rule_create(RULE_ML, book, photodiodes, false, error);
    if (!self->coming || (needs_own_ml && !self->for_noise) ||
        !pmstsk_fitter_init(&self->fitting, book, photodiodes, error) ||
        !queue_init(&self->queue, capacity, photodiodes, book->slots, error)) {
        destroy(&self->base);
        return NULL;
    }
    adopt_newest_channel(self);
    reset(&self->base);
    return &self->base;
}
