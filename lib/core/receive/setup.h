/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The dimensions, known preamble and vector kernels that all the stages of the receiver share,
 * and linear algebra on the rows in which they store signals. */
#ifndef PMSTSK_RECEIVE_SETUP_H
#define PMSTSK_RECEIVE_SETUP_H

#include "arena.h"
#include "frame/preamble.h"
#include "math/filter.h"
#include "receive/signal_space.h"

enum {
    MAX_PHASES = 4,    /* the most sampling phases per slot; more samples are averaged down */
    CHUNK_SLOTS = 256, /* the most slots that are demodulated at once */
};

/* Signals are stored as rows, `stride` floats apart, with one element per slot. In the received
 * signal, row n * phases + p holds sampling phase p of photodiode n. `slots` is the block length T,
 * and `levels` is the number of PAM levels. */
typedef struct {
    int leds, slots, levels, photodiodes, samples_per_slot, phases;
    size_t stride, chunk_blocks;
    preamble_layout preamble;
    /* Whether each block's mean is removed, which rejects ambient light. That is not possible if
     * the means of the individual LEDs carry data, and baseline.c then tracks the offset. */
    bool centred;
    signal_space space;
    /* The preamble: `light` has a row for each LED, and `known` for each axis of the signal
     * space. */
    float *light, *known;
    filter_kernels kernels;
    float *bright_light; /* as `light`, with the bright sync word; NULL if the codebook has none */
    memory_arena *arena; /* owns the buffers of every stage that uses this setup */
} receive_setup;

bool pmstsk_setup_init(receive_setup *setup, memory_arena *arena, const pmstsk_codebook *book,
                       preamble_layout preamble, int photodiodes, int samples_per_slot,
                       pmstsk_error *error);

/* Allocates `count` zeroed rows, with the padding that the vector kernels need. */
float *pmstsk_setup_rows(const receive_setup *setup, int count);

/* The functions below work in whole vectors. They may read and write up to OVERRUN floats past
 * `slots`, so every row needs that much padding. */

/* out = the sum of `count` rows, each times its weight. `out` may be one of them. */
void pmstsk_rows_mix(const receive_setup *setup, const float *rows, const double *weights,
                     int count, float *out, size_t slots);

/* The same for each of the `outputs` rows of `matrix`, which is outputs x count. The rows of `out`
 * must be apart from `rows`. */
void pmstsk_rows_transform(const receive_setup *setup, const float *rows, const double *matrix,
                           int count, int outputs, float *out, size_t slots);

/* Writes the slot means: for each photodiode, the mean of its sampling phases. */
void pmstsk_rows_average(const receive_setup *setup, const float *rows, float *out, size_t slots);

/* Makes the photodiodes' rows orthonormal, in place, by Gram-Schmidt. What they share, such as a
 * lamp's flicker, ends up in the first. A row that depends linearly on earlier ones becomes 0. */
void pmstsk_rows_whiten(const receive_setup *setup, float *rows, size_t slots);

/* Writes the lower triangle of the `size` x `size` Gram matrix (the inner products) of `size`
 * signals, each of which has `phases` rows. */
void pmstsk_rows_gram(const receive_setup *setup, const float *rows, int size, int phases,
                      size_t slots, double *products);

/* Projects `light`, which has a row for each LED, onto the axes of the signal space. */
void pmstsk_rows_project(const receive_setup *setup, const float *light, float *coordinates,
                         size_t slots);

#endif
