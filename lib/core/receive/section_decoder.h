/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns the decisions on a header or a body into its bytes. */
#ifndef PMSTSK_RECEIVE_SECTION_DECODER_H
#define PMSTSK_RECEIVE_SECTION_DECODER_H

#include "frame/section.h"
#include "math/dispatch.h"

#include <pmstsk/mapping.h>

typedef struct {
    frame_section section;
    size_t block; /* the next */
    uint8_t *bytes;
    size_t bytes_held;
    pmstsk_bit_queue queue;
    float *coded_llrs;
    void *workspace; /* the code's */
    simd_path path;
} section_decoder;

bool pmstsk_section_decoder_init(section_decoder *decoder, pmstsk_error *error);
void pmstsk_section_decoder_release(section_decoder *decoder);

void pmstsk_section_decoder_begin(section_decoder *decoder, frame_section section);

/* Changes the labels. A coded section is decoded from them if `llrs` is NULL. */
void pmstsk_section_decoder_take(section_decoder *decoder, uint64_t *labels, const float *llrs,
                                 size_t blocks);

/* Once no block is left. The bytes last until the next section begins. */
const uint8_t *pmstsk_section_decoder_finish(section_decoder *decoder);

#endif
