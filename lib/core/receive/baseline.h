/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Restores the zero of the equalised signals, for codebooks whose mean light carries data.
 *
 * Behind AC coupling the zero moves with the data: each slot lowers it by a fixed share of the
 * signal. That share is measured on the training and undone. A second-order loop on the decisions
 * follows the rest: ambient light, its flicker, and the converter's offset. */
#ifndef PMSTSK_RECEIVE_BASELINE_H
#define PMSTSK_RECEIVE_BASELINE_H

#include <pmstsk/limits.h>

#include <stddef.h>

/* About as many slots are decided between two corrections. */
enum { BASELINE_SLOTS = 32 };

typedef struct {
    int outputs;
    const double *gains; /* G, outputs x outputs */
    double droop;        /* the share that AC coupling takes in a slot */
    double lift[PMSTSK_MAX_LEDS],
        drift[PMSTSK_MAX_LEDS]; /* what is added, and its change in a slot */
} baseline;

/* Slots of the signals and of the coordinates of the light that caused them, in rows. */
typedef struct {
    float *signals;
    const float *light;
    size_t stride, slots;
} baseline_slots;

/* Begins a frame, with `outputs` and `gains` set. The training ends where the header
 * begins. Its signals are changed. */
void pmstsk_baseline_train(baseline *self, baseline_slots training);

/* Corrects the next slots' signals in place. It does not read their light. */
void pmstsk_baseline_restore(baseline *self, baseline_slots next);

/* Learns from the slots just restored, once their light is decided. */
void pmstsk_baseline_update(baseline *self, baseline_slots decided);

#endif
