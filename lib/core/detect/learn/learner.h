/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A learner runs the ml rule on a stream, and finds out what that rule was not told. */
#ifndef PMSTSK_DETECT_LEARN_LEARNER_H
#define PMSTSK_DETECT_LEARN_LEARNER_H

#include "detect/rules/rule.h"

#include <pmstsk/detector_status.h>

/* Where a learner puts its decisions. Each pointer moves on past what was written. */
typedef struct {
    uint64_t *labels;
    float *llrs;           /* NULL if none are wanted */
    double noise_variance; /* to scale them; 0 to take the learner's estimate */
    /* NULL, or called for each run of blocks just decided. It may rewrite the labels. */
    void (*revise)(void *context, const block_view *y, size_t count, uint64_t *labels);
    void *context;
} decision_sink;

/* Gives out `count` blocks whose labels stand at `out->labels`. `ml` still has the channel that
 * decided them. */
static inline void give_out(decision_sink *out, rule *ml, const block_view *y, size_t count,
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
    size_t backlog;     /* the most blocks that it ever holds */
    bool guessed_level; /* it has given out labels whose PAM level the data left open */
};

#endif
