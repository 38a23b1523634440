/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns the equalised blocks of a header or a body into its bytes. */
#ifndef PMSTSK_RECEIVE_SECTION_DECODER_H
#define PMSTSK_RECEIVE_SECTION_DECODER_H

#include "frame/section.h"
#include "receive/equaliser.h"

typedef struct section_decoder section_decoder;

/* It will be given at most `chunk_blocks` blocks at once, in the equaliser's rows of `stride`. */
section_decoder *pmstsk_section_decoder_create(const pmstsk_codebook *book,
                                               const receive_setup *setup,
                                               const mmse_equaliser *equaliser, size_t chunk_blocks,
                                               size_t stride, pmstsk_error *error);
void pmstsk_section_decoder_destroy(section_decoder *decoder);

/* Where blocks are not centred, each frame begins with this: the equalised end of its training, and
 * the light of those slots. The signals are changed. */
void pmstsk_section_decoder_train(section_decoder *decoder, float *signals, const float *light,
                                  size_t light_stride, size_t slots);

/* The equaliser is trained, and stays as it is. False if the detector cannot use its G. */
bool pmstsk_section_decoder_begin(section_decoder *decoder, frame_section section);

size_t pmstsk_section_decoder_blocks_left(const section_decoder *decoder);

/* How late the blocks were sampled, in slots, as the decisions suggest. May not be finite. */
typedef struct {
    double lateness, variance;
} timing_error;

timing_error pmstsk_section_decoder_take(section_decoder *decoder, float *signals, size_t blocks);

/* Once no block is left. The bytes last until the next section begins. */
const uint8_t *pmstsk_section_decoder_finish(section_decoder *decoder);

#endif
