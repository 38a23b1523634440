/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns the bytes of one section of a frame (a header, directory or packet) into codeword
 * labels. */
#ifndef PMSTSK_FRAME_SECTION_ENCODER_H
#define PMSTSK_FRAME_SECTION_ENCODER_H

#include "frame/section.h"

#include <pmstsk/mapping.h>

typedef struct {
    const uint8_t *bytes, *coded;
    size_t bytes_used; /* bytes consumed so far, if the section is uncoded */
    pmstsk_bit_queue queue;
} section_encoder;

/* Begins a section, and encodes it into `coded`, which needs one byte per coded bit. If the section
 * is uncoded, `bytes` must stay valid until its last label has been produced. */
void pmstsk_section_encoder_begin(section_encoder *encoder, const frame_section *section,
                                  const uint8_t *bytes, uint8_t *coded);

/* Writes the labels of `count` blocks from block `first` on. Blocks must be requested in order. */
void pmstsk_section_encoder_labels(section_encoder *encoder, const frame_section *section,
                                   size_t first, size_t count, uint64_t *labels);

#endif
