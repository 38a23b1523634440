/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The known light that starts a frame: a sync word, and training blocks. */
#ifndef PMSTSK_FRAME_PREAMBLE_H
#define PMSTSK_FRAME_PREAMBLE_H

#include "frame/sequences.h"

#include <pmstsk/frame.h>

enum { SYNC_BLOCKS = 48, TRAINING_BLOCKS = 96, PREAMBLE_BLOCKS = SYNC_BLOCKS + TRAINING_BLOCKS };

/* Whether all the LEDs are lit in this slot of the sync word. They are dark otherwise. */
static inline bool sync_is_lit(int slot)
{
    return random_bits(STREAM_SYNC, (uint32_t)slot / 2, 1) != (uint64_t)slot % 2;
}

/* Writes the light of the sync word and the training, at mean power 1: a row for each LED. */
void pmstsk_preamble_light(const pmstsk_codebook *book, float *light, size_t stride);

#endif
