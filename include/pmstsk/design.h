/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Chooses words and their labels for a channel, or a set of them, and for a detector. */
#ifndef PMSTSK_DESIGN_H
#define PMSTSK_DESIGN_H

#include <pmstsk/design_goal.h>

/* Gives the words in label order. The same goal gives the same words: the effort is a count of
 * steps, not a time. `snr_db` gets the transmit SNR at which the union bound for this detector
 * meets the target; NaN for branch-and-bound, which has no such bound. */
PMSTSK_API bool pmstsk_design(const pmstsk_design_goal *goal, pmstsk_word_sink *sink, void *context,
                              double *snr_db, pmstsk_error *error);

#endif
