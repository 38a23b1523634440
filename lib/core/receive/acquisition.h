/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Takes a peak of the search to a trained equaliser: is it a preamble, at what clock rate, and is
 * it worth leaving the frame under way for? */
#ifndef PMSTSK_RECEIVE_ACQUISITION_H
#define PMSTSK_RECEIVE_ACQUISITION_H

#include "receive/equaliser.h"
#include "receive/history.h"
#include "receive/preamble_fit.h"

typedef struct {
    const receive_setup *setup;
    sample_history *history;
    preamble_fit preamble;
    float *rows;        /* the latest preamble, and SLOTS_AFTER more */
    slot_timing timing; /* with which they were read */
    bool trusts_drift;

    /* Of the latest frame that was trained on. */
    mmse_equaliser equaliser;
    double gains[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS]; /* H times the mean power */
    double received_snr_db;
} frame_acquisition;

bool pmstsk_acquisition_init(frame_acquisition *self, sample_history *history, pmstsk_error *error);
void pmstsk_acquisition_release(frame_acquisition *self);

/* How many slots from a sync word's start on must have come. */
double pmstsk_acquisition_reach(const receive_setup *setup);

/* Whether a preamble starts at this sample. The drift is first taken over from `earlier`, and is
 * searched for unless that is `trusted` and fits. */
bool pmstsk_acquisition_find(frame_acquisition *self, int64_t start, const slot_timing *earlier,
                             bool trusted);

/* Whether the preamble just found ends the frame that was trained on before. */
bool pmstsk_acquisition_displaces(frame_acquisition *self);

/* Trains on the preamble just found. False if it makes no sense. */
bool pmstsk_acquisition_train(frame_acquisition *self);

/* Of a slot, as pmstsk_path_gain_db has it, with each photodiode's own noise as in the training. */
double pmstsk_received_snr_db(const sample_history *history, const mmse_equaliser *equaliser,
                              const double *gains);

#endif
