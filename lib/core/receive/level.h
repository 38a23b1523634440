/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Reads the common level of a sum of permutations from each block's mean light.
 *
 * In most rooms that is by far the level's best evidence, but ambient light, flicker and AC
 * coupling move its zero. So the droop of AC coupling is undone, and each block's zero is a
 * straight line through what the decisions leave unexplained in its neighbours. The result is
 * weighted by how well that works just now; where a lamp drowns it, the contrasts decide alone. */
#ifndef PMSTSK_RECEIVE_LEVEL_H
#define PMSTSK_RECEIVE_LEVEL_H

#include "receive/setup.h"

enum { MOST_NEIGHBOURS = 32, MOST_LEVEL_BLOCKS = MOST_NEIGHBOURS + CHUNK_SLOTS / 2 };

typedef struct {
    const receive_setup *setup;
    int past; /* the blocks that are kept, ahead of a chunk's own */
    double means[MOST_LEVEL_BLOCKS], levels[MOST_LEVEL_BLOCKS];
    double sums[2][3]; /* the normal equations of the gain and the droop, with old chunks faded */
    double gain, droop, variance;
} level_meter;

/* Whole blocks of the level's signal, and of its coordinate as known or decided. */
typedef struct {
    const float *signal, *coordinate;
    int blocks;
} level_blocks;

typedef struct {
    double gain;  /* from the level's axis to the evidence, whose noise then has variance 1 */
    bool objects; /* some block's mean is nearer another level than the one decided */
} level_verdict;

/* Begins a frame. The training ends where the header begins. */
void pmstsk_level_train(level_meter *self, const receive_setup *setup, level_blocks training);

/* Writes a row of evidence for the detector. */
level_verdict pmstsk_level_weigh(level_meter *self, level_blocks tentative, float *evidence);

/* Learns from the final decisions, and moves on. */
void pmstsk_level_accept(level_meter *self, level_blocks decided);

#endif
