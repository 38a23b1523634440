/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The learner that is told the channel (perfect CSI), for any codebook. It learns only the noise
 * variance, and only while LLRs are wanted without one. */
#ifndef PMSTSK_DETECT_LEARN_KNOWN_CHANNEL_H
#define PMSTSK_DETECT_LEARN_KNOWN_CHANNEL_H

#include "detect/learn/learner.h"

/* The channel is dark until it is set. With `soft` it may hold up to `max_backlog` blocks, which
 * is at least 1. */
learner *pmstsk_known_channel_create(const pmstsk_codebook *book, int photodiodes, rule *ml,
                                     bool soft, size_t max_backlog, pmstsk_error *error);

/* The channel from slot `slot` of the next block on. `offsets` may be NULL. */
void pmstsk_known_channel_set(learner *known, int slot, const double *gains, const double *offsets);

/* Whether the noise variance is to be estimated. */
void pmstsk_known_channel_estimate_noise(learner *known, bool estimates);

#endif
