/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Baseline wander correction (DC restoration), for codebooks whose mean light carries data. */
#ifndef PMSTSK_RECEIVE_BASELINE_H
#define PMSTSK_RECEIVE_BASELINE_H

#include <pmstsk/limits.h>

#include <stddef.h>

/* The loop is updated about once in this many slots. */
enum { BASELINE_SLOTS = 32 };

typedef struct {
    int outputs;
    const double *gains; /* the equalised channel matrix G, outputs x outputs */
    double droop;        /* the fraction of the signal that AC coupling removes per slot */
    double offset[PMSTSK_MAX_LEDS],
        offset_rate[PMSTSK_MAX_LEDS]; /* the correction, and its slope per slot */
} baseline;

/* A run of equalised signals Z and of the transmitted coordinates X (`light`), as rows of
 * `stride`. */
typedef struct {
    float *signals;
    const float *light;
    size_t stride, slots;
} baseline_slots;

/* Initialises the loop from a frame's training, which must end where the data begins. `outputs` and
 * `gains` must be set. The training's signals are overwritten. */
void pmstsk_baseline_train(baseline *self, baseline_slots training);

/* Corrects the next slots' signals in place. It does not read `next.light`. */
void pmstsk_baseline_restore(baseline *self, baseline_slots next);

/* Updates the loop from the slots just corrected, once `decided.light` holds their decisions. */
void pmstsk_baseline_update(baseline *self, baseline_slots decided);

#endif
