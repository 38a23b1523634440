/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maximum-likelihood detection of a stream with perfect channel state information (CSI), for any
 * codebook. The only thing that it estimates is the noise variance, when LLRs are wanted and the
 * caller has not given one. */
#ifndef PMSTSK_DETECT_LEARN_KNOWN_CHANNEL_H
#define PMSTSK_DETECT_LEARN_KNOWN_CHANNEL_H

#include "detect/learn/learner.h"

/* H is zero until it is set. With `soft`, up to `max_backlog` blocks (at least 1) may be
 * buffered. */
learner *pmstsk_known_channel_create(const pmstsk_codebook *book, int photodiodes, rule *ml,
                                     bool soft, size_t max_backlog, pmstsk_error *error);

/* Sets the channel from slot `slot` of the next block onwards. `offsets` may be NULL. */
void pmstsk_known_channel_set(learner *known, int slot, const double *gains, const double *offsets);

/* Turns the estimation of the noise variance on or off. */
void pmstsk_known_channel_estimate_noise(learner *known, bool estimates);

#endif
