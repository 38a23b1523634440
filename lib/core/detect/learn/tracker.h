/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Runs the ml rule on a stream with an H and a noise variance that it learns. */
#ifndef PMSTSK_DETECT_LEARN_TRACKER_H
#define PMSTSK_DETECT_LEARN_TRACKER_H

#include "detect/rules/rule.h"

#include <pmstsk/detector.h>

typedef struct tracker tracker;

/* Called for each run of blocks just decided, while `ml` still has the H that decided them.
 * It may rewrite the labels. */
typedef void tracker_listener(void *context, const block_view *y, size_t count, uint64_t *labels,
                              double noise_variance);

/* It borrows `ml`. */
tracker *pmstsk_tracker_create(const pmstsk_codebook *book, int photodiodes, rule *ml,
                               tracker_listener *listener, void *context, pmstsk_error *error);

/* From now on H is this, and only the noise is learnt. */
void pmstsk_tracker_fix_gains(tracker *self, const double *gains);

/* These four are as in pmstsk/detector.h. */
size_t pmstsk_tracker_backlog(const tracker *self);
size_t pmstsk_tracker_run(tracker *self, const block_view *y, size_t count, uint64_t *labels);
size_t pmstsk_tracker_flush(tracker *self, uint64_t *labels);
void pmstsk_tracker_reset(tracker *self);

/* Fills the fields from `lock` on. */
void pmstsk_tracker_report(const tracker *self, pmstsk_detector_status *status);

void pmstsk_tracker_destroy(tracker *self);

#endif
