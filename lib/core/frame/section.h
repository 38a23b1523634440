/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How bytes are spread over blocks. */
#ifndef PMSTSK_FRAME_SECTION_H
#define PMSTSK_FRAME_SECTION_H

#include "frame/header.h"
#include "frame/sequences.h"

/* The header or the body of a frame: bytes that fill a whole number of scrambled blocks. */
typedef struct {
    size_t bytes, blocks;
    const pmstsk_fec *code;
    size_t coded_bits; /* 0 without a code: the bytes are then cut into labels in order */
    int label_bits;
    uint32_t stream;
} frame_section;

/* Coded as the header is: every bit of conv-1/2 is sent at least twice. */
frame_section pmstsk_sturdy_section(int label_bits, size_t bytes, uint32_t stream);
frame_section pmstsk_header_section(int label_bits);
frame_section pmstsk_body_section(int label_bits, frame_header header);

static inline uint64_t scrambler(const frame_section *section, size_t block)
{
    return random_bits(section->stream, (uint32_t)block, section->label_bits);
}

/* Which coded bit each bit of a block's label carries, most significant first. */
void pmstsk_section_places(const frame_section *section, size_t block, uint32_t *places);

/* A block's label, before it is scrambled, from the coded bits. */
uint64_t pmstsk_section_label(const frame_section *section, const uint8_t *coded, size_t block);

#endif
