/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The bytes that a frame adds to its payload. */
#ifndef PMSTSK_FRAME_HEADER_H
#define PMSTSK_FRAME_HEADER_H

#include "fec/fec.h"

#include <pmstsk/limits.h>

enum { HEADER_BYTES = 8, CRC_BYTES = 4, MAX_BODY_BYTES = PMSTSK_MAX_PAYLOAD + CRC_BYTES };

typedef struct {
    const pmstsk_fec *code;
    uint16_t length, sequence;
} frame_header;

typedef enum { HEADER_VALID, HEADER_CORRUPT, HEADER_UNSUPPORTED } header_verdict;

void pmstsk_header_write(frame_header header, uint8_t bytes[HEADER_BYTES]);
header_verdict pmstsk_header_read(const uint8_t bytes[HEADER_BYTES], frame_header *header);

/* The CRC that follows the payload, as it is sent. */
void pmstsk_body_crc(frame_header header, const uint8_t *payload, uint8_t crc[CRC_BYTES]);

#endif
