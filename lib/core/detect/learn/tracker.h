/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Adaptive detection of a PM-STSK stream with no channel state information: blind channel
 * estimation (estimator.h), followed by maximum-likelihood decisions. */
#ifndef PMSTSK_DETECT_LEARN_TRACKER_H
#define PMSTSK_DETECT_LEARN_TRACKER_H

#include "detect/learn/learner.h"

/* It buffers at most `max_backlog` blocks, which must be at least 1. */
learner *pmstsk_tracker_create(const pmstsk_codebook *book, int photodiodes, rule *ml,
                               size_t max_backlog, pmstsk_error *error);

#endif
