/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The buffering and scheduling of the detector "adaptive": blind acquisition of the channel, then
 * decision-directed tracking.
 *
 * Out of lock, blocks are queued, and the estimator (estimator.h) learns from each full window
 * before the queue is decided. In lock, blocks are decided as they arrive, and the last few of each
 * period (the probe) update the estimate. Windows and periods are counted in blocks, so the output
 * does not depend on how the stream is divided into calls.
 *
 * Whatever the estimator concludes, each block is output once and in order, because:
 * - a block bypasses the queue only when the queue is empty;
 * - the queue is always decided whole, oldest block first;
 * - the queue has a fixed capacity, and is decided when it is full. */
#include "detect/learn/estimator.h"
#include "detect/learn/learner.h"

#include <math.h>

enum {
    MOST_WINDOWS = 64,
    MOST_QUEUED_SAMPLES = 1 << 20,
    SEGMENT = 16, /* blocks that are decided by the same estimate */
    ESTIMATES = 3,
};

typedef struct {
    learner base;
    estimator estimating;
    size_t window;
    block_queue queue;
    size_t emitted;      /* blocks at the head of the queue that a flush has already output */
    bool has_overflowed; /* the queue has filled up since the last lock */
    level_scale scale;   /* the best knowledge of the PAM scale so far in this stream */
    size_t phase;        /* in lock: the blocks so far in this period */
    block_queue probe;
    uint64_t probe_labels[PROBE];
    block_queue recent; /* copies of decided blocks, collected when a reacquisition is needed */
} tracker;

/* The queue may contain blocks from before, during and after a disturbance, so each of its segments
 * is decided by whichever of these estimates fits it best. The first is the newest. */
typedef struct {
    const estimate *each[ESTIMATES];
    int count;
} estimate_list;

/* Chooses an estimate for each segment of `count` blocks (at most WINDOW): the newest, unless
 * another gives less than half its residual energy. */
static void choose_estimates(tracker *self, const estimate_list *list, const block_view *y,
                             size_t count, const estimate **chosen)
{
    double least[WINDOW / SEGMENT];
    for (size_t first = 0; first < count; first += SEGMENT)
        chosen[first / SEGMENT] = list->each[0];
    for (int i = 0; list->count > 1 && i < list->count; i++) {
        double variances[WINDOW];
        pmstsk_search_try(&self->estimating.searching, &list->each[i]->channel, y, count,
                          variances);
        for (size_t first = 0; first < count; first += SEGMENT) {
            double sum = 0;
            for (size_t b = first; b < min_size(first + SEGMENT, count); b++)
                sum += isfinite(variances[b]) ? variances[b] : 0;
            if (i == 0 || sum < least[first / SEGMENT]) {
                least[first / SEGMENT] = i == 0 ? sum / 2 : sum;
                chosen[first / SEGMENT] = list->each[i];
            }
        }
    }
}

/* Outputs every undecided block of the queue. Consecutive segments that chose the same estimate are
 * decided in one call. */
static void decide_queue(tracker *self, const estimate_list *list, decision_sink *out)
{
    rule *ml = self->estimating.searching.ml;
    while (self->emitted < self->queue.count) {
        const size_t count = min_size(WINDOW, self->queue.count - self->emitted);
        const block_view y = view_from(&self->queue.view, self->emitted);
        const estimate *chosen[WINDOW / SEGMENT];
        choose_estimates(self, list, &y, count, chosen);
        for (size_t first = 0, end = 0; first < count; first = end) {
            const estimate *best = chosen[first / SEGMENT];
            while (end < count && chosen[end / SEGMENT] == best)
                end = min_size(end + SEGMENT, count);
            const block_view part = view_from(&y, first);
            rule_set_channel(ml, &best->channel);
            ml->decide(ml, &part, end - first, NULL, out->labels);
            emit_decisions(out, ml, &part, end - first, best->variance);
        }
        self->emitted += count;
    }
}

/* Whether to keep the queue undecided because later blocks may improve the estimate. That is so if
 * the data so far is too repetitive or too short, and the channel has not changed since the oldest
 * block. */
static bool is_worth_waiting(tracker *self, const estimate_list *list)
{
    const estimator *estimating = &self->estimating;
    if (self->scale == SCALE_AMBIGUOUS)
        return true;
    if (estimating->state.lock == PMSTSK_LOCKED || self->has_overflowed)
        return false;
    if (self->queue.count == self->window)
        return estimating->state.lock == PMSTSK_UNSURE ||
               (estimating->searching.sample.count > 0 &&
                estimating->searching.sample.count < FEW_BLOCKS);
    if (estimating->state.lock != PMSTSK_UNSURE)
        return false;
    const block_view before = view_from(&self->queue.view, self->queue.count - self->window - 1);
    const estimate *chosen;
    choose_estimates(self, list, &before, 1, &chosen);
    return chosen == list->each[0];
}

/* Updates the estimate from the newest window of the queue. Then decides the queue, unless there is
 * both room and a reason to wait. */
static void process_queue(tracker *self, bool is_flush, decision_sink *out)
{
    estimator *estimating = &self->estimating;
    const estimator_state *state = &estimating->state;
    const size_t count = min_size(self->queue.count, self->window);
    const block_view newest = view_from(&self->queue.view, self->queue.count - count);
    const estimate before = state->current;
    const bool was_just_lost = state->lock == PMSTSK_ACQUIRING;

    estimate_list list = {{&state->current}, 1};
    if (pmstsk_estimator_take_window(estimating, &newest, count)) {
        if (before.exists)
            list.each[list.count++] = &before;
        if (state->last_locked.exists && !was_just_lost)
            list.each[list.count++] = &state->last_locked;
    }

    /* Once the PAM scale is known it stays known: later ambiguity is treated as a passing
     * disturbance. A few bright blocks may also be a disturbance, so they count only at a flush,
     * when no more are coming. */
    const bool has_enough = estimating->searching.sample.count >= FEW_BLOCKS || is_flush;
    if (state->lock == PMSTSK_LOCKED)
        self->scale = SCALE_KNOWN;
    else if (has_enough && state->scale > self->scale)
        self->scale = state->scale;

    const bool is_full = self->queue.count == self->queue.capacity;
    if (is_flush || is_full || !is_worth_waiting(self, &list)) {
        decide_queue(self, &list, out);
        self->base.guessed_level |= self->scale == SCALE_AMBIGUOUS;
        /* An incomplete window is kept after a flush, so that short packets can accumulate to a
         * lock. */
        if (state->lock == PMSTSK_LOCKED || self->queue.count % self->window == 0)
            self->queue.count = self->emitted = 0;
    }
    self->has_overflowed = (self->has_overflowed || is_full) && state->lock != PMSTSK_LOCKED;
    rule_set_channel(estimating->searching.ml, &state->current.channel);
}

/* Out of lock: queues blocks up to the end of the window, and returns how many it took. */
static size_t enqueue(tracker *self, const block_view *y, size_t count, decision_sink *out)
{
    const size_t room = self->window - self->queue.count % self->window;
    count = queue_push(&self->queue, y, min_size(count, room));
    if (count == room)
        process_queue(self, false, out);
    return count;
}

/* In lock: decides blocks up to the end of the period, or until the reacquisition buffer is full.
 * Returns how many it took. */
static size_t decide_at_once(tracker *self, const block_view *y, size_t count, decision_sink *out)
{
    const estimator_state *state = &self->estimating.state;
    rule *ml = self->estimating.searching.ml;
    count = min_size(count, state->period - self->phase);
    if (state->needs_reacquisition)
        count = queue_push(&self->recent, y, count);
    ml->decide(ml, y, count, NULL, out->labels);
    /* Save the blocks that fall within the probe at the end of the period, with their labels. */
    const size_t to_probe = state->period - PROBE - min_size(self->phase, state->period - PROBE);
    if (count > to_probe) {
        const block_view probed = view_from(y, to_probe);
        memcpy(self->probe_labels + self->probe.count, out->labels + to_probe,
               (count - to_probe) * sizeof *out->labels);
        queue_push(&self->probe, &probed, count - to_probe);
    }
    emit_decisions(out, ml, y, count, state->current.variance);
    self->phase += count;
    if (self->phase == state->period) {
        pmstsk_estimator_take_probe(&self->estimating, &self->probe, self->probe_labels);
        self->phase = self->probe.count = 0;
    }
    const bool reacquires =
        state->lock == PMSTSK_LOCKED && self->recent.count == REACQUISITION_BLOCKS;
    if (reacquires)
        pmstsk_estimator_reacquire(&self->estimating, &self->recent.view);
    if (reacquires || state->lock != PMSTSK_LOCKED)
        self->phase = self->probe.count = self->recent.count = 0;
    return count;
}

static void run(learner *base, const block_view *y, size_t count, decision_sink *out)
{
    tracker *self = (tracker *)base;
    for (size_t done = 0; done < count;) {
        const block_view rest = view_from(y, done);
        const bool bypass = self->queue.count == 0 && self->estimating.state.lock == PMSTSK_LOCKED;
        done += (bypass ? decide_at_once : enqueue)(self, &rest, count - done, out);
    }
}

static void flush(learner *base, decision_sink *out)
{
    tracker *self = (tracker *)base;
    if (self->emitted < self->queue.count)
        process_queue(self, true, out);
}

static void reset(learner *base)
{
    tracker *self = (tracker *)base;
    pmstsk_estimator_reset(&self->estimating);
    self->queue.count = self->emitted = self->probe.count = self->recent.count = self->phase = 0;
    self->scale = SCALE_NO_SIGNAL;
    self->has_overflowed = base->guessed_level = false;
}

static void report(learner *base, pmstsk_detector_status *status)
{
    const estimator_state *state = &((tracker *)base)->estimating.state;
    status->learns = true;
    status->lock = state->lock;
    status->losses = state->losses;
    status->noise_variance = state->current.exists ? state->current.variance : NAN;
    memcpy(status->gains, state->current.channel.values, sizeof status->gains);
}

static void destroy(learner *base)
{
    tracker *self = (tracker *)base;
    pmstsk_search_release(&self->estimating.searching);
    pmstsk_free(self->queue.values);
    pmstsk_free(self->probe.values);
    pmstsk_free(self->recent.values);
    pmstsk_free(self);
}

learner *pmstsk_tracker_create(const pmstsk_codebook *book, int photodiodes, rule *ml,
                               size_t max_backlog, pmstsk_error *error)
{
    tracker *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    const size_t most = min_size(max_backlog, MOST_QUEUED_SAMPLES / photodiodes / book->slots);
    self->window = min_size(WINDOW, most);
    const size_t capacity = min_size(most / self->window, MOST_WINDOWS) * self->window;
    self->base = (learner){run, flush, reset, report, destroy, .backlog = capacity};
    if (!pmstsk_search_init(&self->estimating.searching, book, photodiodes, ml, error) ||
        !queue_init(&self->queue, capacity, photodiodes, book->slots, error) ||
        !queue_init(&self->probe, PROBE, photodiodes, book->slots, error) ||
        !queue_init(&self->recent, REACQUISITION_BLOCKS, photodiodes, book->slots, error)) {
        destroy(&self->base);
        return NULL;
    }
    reset(&self->base);
    return &self->base;
}
