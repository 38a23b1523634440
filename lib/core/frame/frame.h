/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The frame format, as docs/frame.md specifies it. */
#ifndef PMSTSK_FRAME_FRAME_H
#define PMSTSK_FRAME_FRAME_H

#include "frame/preamble.h"
#include "frame/section.h"

#include <pmstsk/frame.h>

/* Whether frames can be sent at this rate. */
bool pmstsk_frame_check(int samples_per_slot, pmstsk_error *error);

/* All that decides a frame's shape. */
typedef struct {
    frame_header header;
    const pmstsk_codebook *body;
    uint16_t lengths[PMSTSK_MAX_BUNDLE];
} frame_plan;

/* In the oldest version that can say it. The sequence number is left at 0. */
bool pmstsk_plan_frame(frame_plan *plan, const pmstsk_codebook *book, pmstsk_mode mode,
                       const pmstsk_payload *payloads, size_t count, pmstsk_error *error);

/* From the sync word to the last CRC. */
size_t pmstsk_plan_slots(const frame_plan *plan, const pmstsk_codebook *book);

frame_section pmstsk_packet_section(const frame_plan *plan, int index);

/* The directory of version 2: the packets' lengths, and a check. */
enum { MAX_DIRECTORY_BYTES = 2 * PMSTSK_MAX_BUNDLE + 2 };

frame_section pmstsk_directory_section(const frame_plan *plan);
void pmstsk_directory_write(const frame_plan *plan, uint8_t bytes[MAX_DIRECTORY_BYTES]);
/* Fills the lengths. False if the check fails. */
bool pmstsk_directory_read(frame_plan *plan, const uint8_t *bytes);

#endif
