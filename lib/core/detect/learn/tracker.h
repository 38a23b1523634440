/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The learner that is told nothing, for words that are sums of permutations. */
#ifndef PMSTSK_DETECT_LEARN_TRACKER_H
#define PMSTSK_DETECT_LEARN_TRACKER_H

#include "detect/learn/learner.h"

/* It holds no more than `max_backlog` blocks, which is at least 1. */
learner *pmstsk_tracker_create(const pmstsk_codebook *book, int photodiodes, rule *ml,
                               size_t max_backlog, pmstsk_error *error);

#endif
