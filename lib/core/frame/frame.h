/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The layout of a frame: its sections and their sizes. docs/frame.md specifies the format. */
#ifndef PMSTSK_FRAME_FRAME_H
#define PMSTSK_FRAME_FRAME_H

#include "frame/preamble.h"
#include "frame/section.h"

#include <pmstsk/frame.h>

/* Checks that `samples_per_slot` is in the range that the transmitter and receiver support. */
bool pmstsk_frame_check(int samples_per_slot, pmstsk_error *error);

/* Everything that determines a frame's layout: its header, body codebook and payload lengths. */
typedef struct {
    frame_header header;
    const pmstsk_codebook *body;
    uint16_t lengths[PMSTSK_MAX_BUNDLE];
} frame_plan;

/* Plans a frame in the oldest format version that can express it. The sequence number is left at
 * 0. */
bool pmstsk_plan_frame(frame_plan *plan, const pmstsk_codebook *book, pmstsk_mode mode,
                       const pmstsk_payload *payloads, size_t count, pmstsk_error *error);

/* The frame's length in slots, from the sync word to the last CRC. */
size_t pmstsk_plan_slots(const frame_plan *plan, const pmstsk_codebook *book);

frame_section pmstsk_packet_section(const frame_plan *plan, int index);

/* The directory of a version 2 frame: a 16-bit length for each packet, then a 16-bit checksum. */
enum { MAX_DIRECTORY_BYTES = 2 * PMSTSK_MAX_BUNDLE + 2 };

frame_section pmstsk_directory_section(const frame_plan *plan);
void pmstsk_directory_write(const frame_plan *plan, uint8_t bytes[MAX_DIRECTORY_BYTES]);
/* Reads the packet lengths into `plan`. Returns false if the checksum is wrong. */
bool pmstsk_directory_read(frame_plan *plan, const uint8_t *bytes);

#endif
