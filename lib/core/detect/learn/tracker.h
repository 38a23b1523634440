/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Learns H and the noise variance, for words that are sums of permutations. */
#ifndef PMSTSK_DETECT_LEARN_TRACKER_H
#define PMSTSK_DETECT_LEARN_TRACKER_H

#include "detect/learn/learner.h"

learner *pmstsk_tracker_create(const pmstsk_codebook *book, int photodiodes, rule *ml,
                               learner_listener *listener, void *context, pmstsk_error *error);

#endif
