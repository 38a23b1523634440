/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Initial estimates of the offset that steady ambient light adds to a signal with several PAM
 * levels. They need no knowledge of H. offset.c describes the method. */
#ifndef PMSTSK_DETECT_LEARN_OFFSET_H
#define PMSTSK_DETECT_LEARN_OFFSET_H

#include "detect/learn/fit.h"
#include "detect/learn/sample.h"

typedef struct {
    int count; /* 0 if the blocks are all equally bright */
    double offsets[2][PMSTSK_MAX_PHOTODIODES];
} offset_guesses;

void pmstsk_guess_offsets(const pmstsk_codebook *book, const block_sample *sample,
                          offset_guesses *guesses);

/* Whether the offsets come to more than a tenth of the step between two levels. */
bool pmstsk_offset_matters(const fitter *fitting, const channel_model *gains);

#endif
