/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns the samples of N photodiodes into signals Z = G S + white noise of variance 1, one for each
 * direction in which the light moves.
 *
 * It is the fractionally spaced MMSE filter for the responses measured on the training. Unlike
 * zero forcing, it does not try to undo a nearly singular H: whatever mixing remains is in G, and
 * is left to the ML detector.
 *
 * Where blocks are centred, the mean of each is taken from each signal. With steady light that
 * loses nothing. A sum of permutations keeps its level too, in the contrast between its slots. */
#ifndef PMSTSK_RECEIVE_EQUALISER_H
#define PMSTSK_RECEIVE_EQUALISER_H

#include "receive/history.h"

/* A slot's light is taken to arrive from this many slots early to this many late. */
enum { SLOTS_BEFORE = 2, SLOTS_AFTER = 3, RESPONSE_SLOTS = SLOTS_BEFORE + 1 + SLOTS_AFTER };

typedef struct mmse_equaliser mmse_equaliser;

/* `light` is the preamble's, a row for each LED. It will be given rows of this stride. */
mmse_equaliser *pmstsk_equaliser_create(const receive_setup *setup, const float *light,
                                        size_t stride, pmstsk_error *error);
void pmstsk_equaliser_destroy(mmse_equaliser *equaliser);

/* `rows` begin at the frame's first slot. False if they make no sense. */
bool pmstsk_equaliser_train(mmse_equaliser *equaliser, const float *rows);

/* G, with a row for each signal and a column for each LED. */
int pmstsk_equaliser_outputs(const mmse_equaliser *equaliser);
const double *pmstsk_equaliser_gains(const mmse_equaliser *equaliser);

/* How Z changes for each slot by which the samples are late. Each of its rows has a weight
 * for every LED in the next slot, then in the same slot, then in the one before. */
enum { SLOPE_LAGS = 3 };
const float *pmstsk_equaliser_slopes(const mmse_equaliser *equaliser);

/* The variance of one sample's noise at each photodiode, distortion included. */
const double *pmstsk_equaliser_noise(const mmse_equaliser *equaliser);

/* `rows` points at the first of `slots` slots, a whole number of blocks if they are centred, and
 * extends SLOTS_BEFORE and SLOTS_AFTER beyond them. Writes rows of the same stride, and overruns.
 */
void pmstsk_equaliser_run(const mmse_equaliser *equaliser, const float *rows, size_t slots,
                          float *signals);

#endif
