/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The interface of a learner, which runs the maximum-likelihood rule on a stream of blocks and
 * estimates the parameters that the caller did not supply. known_channel.c estimates at most the
 * noise variance; tracker.c also estimates the channel. */
#ifndef PMSTSK_DETECT_LEARN_LEARNER_H
#define PMSTSK_DETECT_LEARN_LEARNER_H

#include "detect/rules/rule.h"

#include <pmstsk/detector.h>

/* The destination of a learner's decisions. Each pointer advances past what is written. */
typedef struct {
    uint64_t *labels;
    float *llrs;           /* NULL if none are wanted */
    double noise_variance; /* scales the LLRs; 0 to use the learner's estimate */
    /* NULL, or called for each run of blocks just decided. It may rewrite the labels. */
    void (*revise)(void *context, const block_view *y, size_t count, uint64_t *labels);
    void *context;
} decision_sink;

/* Outputs `count` blocks whose labels are already at `out->labels`, and computes their LLRs if
 * those are wanted. `ml` must still hold the channel with which they were decided. */
static inline void emit_decisions(decision_sink *out, rule *ml, const block_view *y, size_t count,
                                  double estimated_variance)
{
    if (out->revise)
        out->revise(out->context, y, count, out->labels);
    out->labels += count;
    if (!out->llrs)
        return;
    ml->llrs(ml, y, count, out->noise_variance > 0 ? out->noise_variance : estimated_variance,
             out->llrs);
    out->llrs += count * ml->shape.bits;
}

/* The first member of each learner's own structure. It borrows `ml`. */
typedef struct learner learner;
struct learner {
    /* These three are as in pmstsk/detector.h. */
    void (*run)(learner *self, const block_view *y, size_t count, decision_sink *out);
    void (*flush)(learner *self, decision_sink *out);
    void (*reset)(learner *self);
    /* Fills `learns`, `lock`, `losses`, `noise_variance` and `gains`. */
    void (*report)(learner *self, pmstsk_detector_status *status);
    void (*destroy)(learner *self);
    size_t backlog;     /* the most blocks that it can buffer */
    bool guessed_level; /* it has output labels whose PAM level was ambiguous */
};

/* Detection with perfect channel state information (CSI), for any codebook. The only thing that it
 * estimates is the noise variance, when LLRs or the MMSE rule need it and the caller has not given
 * one. `ml` may be a linear rule. H is zero until it is set. With `may_estimate`, up to
 * `max_backlog` blocks (at least 1) may be buffered. */
learner *pmstsk_known_channel_create(const pmstsk_codebook *book, int photodiodes, rule *ml,
                                     bool may_estimate, size_t max_backlog, pmstsk_error *error);

/* Sets the channel from slot `slot` of the next block onwards. `offsets` may be NULL. */
void pmstsk_known_channel_set(learner *known, int slot, const double *gains, const double *offsets);

/* Turns the estimation of the noise variance on or off. */
void pmstsk_known_channel_estimate_noise(learner *known, bool estimates);

/* Adaptive detection of PM-STSK with no CSI: blind channel estimation (estimator.h), followed by
 * maximum-likelihood decisions. It buffers at most `max_backlog` blocks, which must be at least
 * 1. */
learner *pmstsk_tracker_create(const pmstsk_codebook *book, int photodiodes, rule *ml,
                               size_t max_backlog, pmstsk_error *error);

#endif
