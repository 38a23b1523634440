/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Estimates the PAM level that all the LEDs share in a block of PM-STSK, from the block's mean
 * light. */
#ifndef PMSTSK_RECEIVE_LEVEL_H
#define PMSTSK_RECEIVE_LEVEL_H

#include "receive/setup.h"

enum { MOST_NEIGHBOURS = 32, MOST_LEVEL_BLOCKS = MOST_NEIGHBOURS + CHUNK_SLOTS / 2 };

typedef struct {
    const receive_setup *setup;
    int past; /* blocks kept from earlier chunks, at the start of `means` and `levels` */
    double means[MOST_LEVEL_BLOCKS], levels[MOST_LEVEL_BLOCKS];
    /* The normal equations [A'A, A'm] for the gain and the droop. The columns of A are the levels
     * and the running sum of earlier block means, and m holds the block means. */
    double sums[2][3];
    double gain, droop, variance;
} level_estimator;

/* Whole blocks of the equaliser's level output, and of the known or decided level coordinate. */
typedef struct {
    const float *signal, *coordinate;
    int blocks;
} level_blocks;

typedef struct {
    double gain;    /* from the level axis to the observation, whose noise has variance 1 */
    bool disagrees; /* some block's mean is nearer to another level than to the decided one */
} level_result;

/* Initialises the estimator from a frame's training, which must end where the data begins. */
void pmstsk_level_train(level_estimator *self, const receive_setup *setup, level_blocks training);

/* Writes the level observation for the ML detector, one value per slot, given tentative
 * decisions. */
level_result pmstsk_level_observe(level_estimator *self, level_blocks tentative,
                                  float *observation);

/* Updates the gain, droop and noise variance from a chunk's final decisions. */
void pmstsk_level_update(level_estimator *self, level_blocks decided);

#endif
