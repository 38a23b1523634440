/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Learns the noise variance alone, for any codebook. It must be given H before it runs. */
#ifndef PMSTSK_DETECT_LEARN_NOISE_METER_H
#define PMSTSK_DETECT_LEARN_NOISE_METER_H

#include "detect/learn/learner.h"

learner *pmstsk_noise_meter_create(const pmstsk_codebook *book, int photodiodes, rule *ml,
                                   learner_listener *listener, void *context, pmstsk_error *error);

#endif
