/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns the bytes of a header or a body into scrambled labels. */
#ifndef PMSTSK_FRAME_SECTION_ENCODER_H
#define PMSTSK_FRAME_SECTION_ENCODER_H

#include "frame/section.h"

#include <pmstsk/mapping.h>

typedef struct {
    const uint8_t *bytes, *coded;
    size_t bytes_used; /* when there is no code */
    pmstsk_bit_queue queue;
} section_encoder;

/* `coded` has room for the section's coded bits. Without any, `bytes` must last. */
void pmstsk_section_encoder_begin(section_encoder *encoder, const frame_section *section,
                                  const uint8_t *bytes, uint8_t *coded);

/* The next `count` labels, of which the first is that of block `first`. */
void pmstsk_section_encoder_labels(section_encoder *encoder, const frame_section *section,
                                   size_t first, size_t count, uint64_t *labels);

#endif
