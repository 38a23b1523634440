/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the slot averages of a preamble tell: whether it is one, and the channel's gains. */
#ifndef PMSTSK_RECEIVE_PREAMBLE_FIT_H
#define PMSTSK_RECEIVE_PREAMBLE_FIT_H

#include "receive/regression.h"

typedef struct {
    const receive_setup *setup;
    light_regression presence, gains;
    float *varying, *averages;
} preamble_fit;

bool pmstsk_preamble_fit_init(preamble_fit *preamble, const receive_setup *setup,
                              pmstsk_error *error);
void pmstsk_preamble_fit_release(preamble_fit *preamble);

/* How well the training explains the photodiodes, once they are whitened. Other signals stay below
 * about 1. `rows` begin at the frame's first slot. */
double pmstsk_preamble_fit_evidence(preamble_fit *preamble, const float *rows);

/* H times the mean power, photodiodes x LEDs, in the units of the samples. Light that a skew or a
 * slow LED moves into a neighbouring slot counts. */
void pmstsk_preamble_fit_gains(preamble_fit *preamble, const float *rows, double *gains);

#endif
