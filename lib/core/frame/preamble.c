/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "frame/preamble.h"

#include "code/book.h"

#include <pmstsk/mapping.h>

/* The second half has the levels of the first upside down, which makes the mean light exact. */
static uint64_t training_label(const pmstsk_codebook *book, int block)
{
    uint64_t label = random_bits(STREAM_TRAINING, block, book->bits);
    if (block < TRAINING_BLOCKS / 2)
        return label;
    uint64_t level_mask = (uint64_t)book->levels - 1;
    uint64_t earlier = random_bits(STREAM_TRAINING, block - TRAINING_BLOCKS / 2, book->bits);
    return (label & ~level_mask) | ((earlier & level_mask) ^ (uint64_t)book->levels / 2);
}

void pmstsk_preamble_light(const pmstsk_codebook *book, float *light, size_t stride)
{
    const int leds = book->leds, sync_slots = SYNC_BLOCKS * leds;
    float *training[PMSTSK_MAX_LEDS];
    for (int led = 0; led < leds; led++) {
        for (int slot = 0; slot < sync_slots; slot++)
            light[led * stride + slot] = sync_is_lit(slot) ? 2.0f / leds : 0;
        training[led] = light + led * stride + sync_slots;
    }
    uint64_t labels[TRAINING_BLOCKS];
    for (int block = 0; block < TRAINING_BLOCKS; block++)
        labels[block] = training_label(book, block);
    pmstsk_modulate(book, labels, TRAINING_BLOCKS, training, leds);
}
