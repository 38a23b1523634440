/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Codebook design: chooses words and their bit labels for a detector and a set of channels, by
 * simulated annealing on the union bound. */
#ifndef PMSTSK_DESIGN_H
#define PMSTSK_DESIGN_H

#include <pmstsk/design_goal.h>

/* Designs a codebook. The effort is a fixed number of steps, so the same goal always gives the same
 * words.
 *   goal     the channels, detector and size; pmstsk/design_goal.h gives the ranges
 *   sink     is called with each of the 2^bits words, in label order
 *   context  is passed to `sink`
 *   snr_db   receives the transmit SNR at which the detector's union bound meets the target; NaN
 *            for branch-and-bound, which has no such bound */
PMSTSK_API bool pmstsk_design(const pmstsk_design_goal *goal, pmstsk_word_sink *sink, void *context,
                              double *snr_db, pmstsk_error *error);

#endif
