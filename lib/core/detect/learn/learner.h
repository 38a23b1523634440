/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A learner runs the ml rule on a stream, and finds out what that rule was not told. */
#ifndef PMSTSK_DETECT_LEARN_LEARNER_H
#define PMSTSK_DETECT_LEARN_LEARNER_H

#include "detect/rules/rule.h"

#include <pmstsk/detector_status.h>

/* Called for each run of blocks just decided, while `ml` still has the H that decided them.
 * It may rewrite the labels. */
typedef void learner_listener(void *context, const block_view *y, size_t count, uint64_t *labels,
                              double noise_variance);

/* The first member of each learner's own structure. It borrows `ml`. */
typedef struct learner learner;
struct learner {
    /* From now on H is this, and only the noise is learnt. */
    void (*fix_gains)(learner *self, const double *gains);
    /* These four are as in pmstsk/detector.h. */
    size_t (*backlog)(const learner *self);
    size_t (*run)(learner *self, const block_view *y, size_t count, uint64_t *labels);
    size_t (*flush)(learner *self, uint64_t *labels);
    void (*reset)(learner *self);
    /* Fills `lock`, `losses`, `noise_variance` and `gains`. */
    void (*report)(const learner *self, pmstsk_detector_status *status);
    void (*destroy)(learner *self);
};

#endif
