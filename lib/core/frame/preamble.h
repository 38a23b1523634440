/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The known light that starts a frame: a sync word, and training blocks. A body in another
 * codebook starts with training alone. */
#ifndef PMSTSK_FRAME_PREAMBLE_H
#define PMSTSK_FRAME_PREAMBLE_H

#include "frame/sequences.h"

#include <pmstsk/codebook.h>

typedef struct {
    size_t sync_blocks, training_blocks;
    size_t sync_slots, slots; /* of the sync word, and of the whole preamble */
    uint32_t stream;          /* of the training's labels */
} preamble_layout;

enum { MAX_SYNC_SLOTS = 50 * PMSTSK_MAX_SLOTS };

preamble_layout pmstsk_preamble_layout(const pmstsk_codebook *book);
preamble_layout pmstsk_body_training_layout(const pmstsk_codebook *book);

uint64_t pmstsk_training_label(const pmstsk_codebook *book, const preamble_layout *layout,
                               size_t block);

/* Whether all the LEDs are lit in this slot of the sync word. They are dark otherwise. */
static inline bool sync_is_lit(int slot)
{
    return random_bits(STREAM_SYNC, (uint32_t)slot / 2, 1) != (uint64_t)slot % 2;
}

/* Writes the light of the sync word and the training, at mean power 1: a row of the preamble's
 * slots for each LED. */
void pmstsk_preamble_light(const pmstsk_codebook *book, preamble_layout layout, float *light);

#endif
