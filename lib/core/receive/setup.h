/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What every stage of the receiver needs to know. */
#ifndef PMSTSK_RECEIVE_SETUP_H
#define PMSTSK_RECEIVE_SETUP_H

#include "frame/preamble.h"
#include "receive/span.h"

enum {
    MAX_PHASES = 4,    /* more samples of a slot are averaged down to these */
    CHUNK_SLOTS = 256, /* the most that are decided at once */
};

/* Signals are kept a slot to an element, in rows of `stride`. Of the samples, row n * phases + p
 * has phase p of photodiode n. */
typedef struct {
    int leds, slots, levels, photodiodes, samples_per_slot, phases;
    size_t stride, chunk_blocks;
    preamble_layout preamble;
    /* Whether each block's mean is taken out, and ambient light with it. Where that mean carries
     * data of any LED's own, a baseline is followed instead. */
    bool centred;
    light_span span;
    float *light, *known; /* the preamble: a row for each LED, and for each axis of the span */
    filter_kernels kernels;
} receive_setup;

bool pmstsk_setup_init(receive_setup *setup, const pmstsk_codebook *book, preamble_layout preamble,
                       int photodiodes, int samples_per_slot, pmstsk_error *error);
void pmstsk_setup_release(receive_setup *setup);

/* Room for `count` rows. */
float *pmstsk_setup_rows(const receive_setup *setup, int count, pmstsk_error *error);

#endif
