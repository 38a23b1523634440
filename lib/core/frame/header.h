/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The frame header and the packet CRC. header.c shows the byte layout. */
#ifndef PMSTSK_FRAME_HEADER_H
#define PMSTSK_FRAME_HEADER_H

#include "fec/fec.h"

#include <pmstsk/limits.h>

enum { HEADER_BYTES = 8, CRC_BYTES = 4, MAX_BODY_BYTES = PMSTSK_MAX_PAYLOAD + CRC_BYTES };

typedef struct {
    const pmstsk_fec *code;
    uint16_t length;   /* payload bytes in version 1; version 2 has them in the directory */
    uint16_t sequence; /* the sequence number of the first packet */
    int version, packets;
    uint16_t body; /* the codebook's number and levels; 0 for the base codebook */
} frame_header;

typedef enum { HEADER_VALID, HEADER_CORRUPT, HEADER_UNSUPPORTED } header_verdict;

void pmstsk_header_write(frame_header header, uint8_t bytes[HEADER_BYTES]);
header_verdict pmstsk_header_read(const uint8_t bytes[HEADER_BYTES], frame_header *header);

/* Writes the big-endian CRC-32 of the header's first six bytes followed by `count` `bytes`. */
void pmstsk_header_crc(frame_header header, const uint8_t *bytes, size_t count,
                       uint8_t crc[CRC_BYTES]);

/* Whether a version 1 header can specify this FEC code. */
static inline bool is_version_1_code(const pmstsk_fec *code)
{
    return code == &pmstsk_uncoded || code == &pmstsk_convolutional;
}

/* The header's body field holds the codebook's number in its high 13 bits, and log2 of the number
 * of PAM levels in its low 3. */
enum { LEVEL_FIELD_BITS = 3 };

static inline uint16_t body_field(unsigned number, int levels)
{
    return (uint16_t)(number << LEVEL_FIELD_BITS | (unsigned)__builtin_ctz((unsigned)levels));
}

static inline unsigned body_number(uint16_t field)
{
    return field >> LEVEL_FIELD_BITS;
}

static inline int body_levels(uint16_t field)
{
    return 1 << field % (1 << LEVEL_FIELD_BITS);
}

static inline void write_be16(uint8_t *bytes, uint32_t value)
{
    bytes[0] = (uint8_t)(value >> 8);
    bytes[1] = (uint8_t)value;
}

static inline uint16_t read_be16(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

#endif
