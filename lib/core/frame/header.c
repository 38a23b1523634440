/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "frame/header.h"

#include "fec/crc.h"

enum { HEADER_FIELD_BYTES = 6 };

static void write_pair(uint8_t *bytes, uint32_t value)
{
    bytes[0] = (uint8_t)(value >> 8);
    bytes[1] = (uint8_t)value;
}

static uint16_t read_pair(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

void pmstsk_header_write(frame_header header, uint8_t bytes[HEADER_BYTES])
{
    bytes[0] = PMSTSK_FRAME_VERSION;
    bytes[1] = header.code->id;
    write_pair(bytes + 2, header.length);
    write_pair(bytes + 4, header.sequence);
    write_pair(bytes + HEADER_FIELD_BYTES, pmstsk_crc32(0, bytes, HEADER_FIELD_BYTES));
}

header_verdict pmstsk_header_read(const uint8_t bytes[HEADER_BYTES], frame_header *header)
{
    if (read_pair(bytes + HEADER_FIELD_BYTES) !=
        (uint16_t)pmstsk_crc32(0, bytes, HEADER_FIELD_BYTES))
        return HEADER_CORRUPT;
    const pmstsk_fec *code = pmstsk_fec_with_id(bytes[1]);
    if (bytes[0] != PMSTSK_FRAME_VERSION || !code)
        return HEADER_UNSUPPORTED;
    *header = (frame_header){code, read_pair(bytes + 2), read_pair(bytes + 4)};
    return HEADER_VALID;
}

void pmstsk_body_crc(frame_header header, const uint8_t *payload, uint8_t crc[CRC_BYTES])
{
    uint8_t bytes[HEADER_BYTES];
    pmstsk_header_write(header, bytes);
    uint32_t value =
        pmstsk_crc32(pmstsk_crc32(0, bytes, HEADER_FIELD_BYTES), payload, header.length);
    write_pair(crc, value >> 16);
    write_pair(crc + 2, value);
}
