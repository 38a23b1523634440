/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Modes and sizes of frames. docs/frame.md specifies the format. */
#ifndef PMSTSK_FRAME_H
#define PMSTSK_FRAME_H

#include <pmstsk/codebook.h>
#include <pmstsk/fec.h>

/* The most idle blocks that the transmitter adds after a frame. */
#define PMSTSK_LONGEST_PAUSE 35

/* How a frame's packets are sent. The header says both, so a receiver need not be told. */
typedef struct {
    const pmstsk_fec *code;      /* NULL for none */
    const pmstsk_codebook *body; /* NULL for the link's base codebook */
} pmstsk_mode;

typedef struct {
    const uint8_t *bytes;
    size_t length;
} pmstsk_payload;

/* Whether `body` can follow a header in `book`. */
PMSTSK_API bool pmstsk_body_check(const pmstsk_codebook *book, const pmstsk_codebook *body,
                                  pmstsk_error *error);

/* The slots before a frame's body: the preamble and the header. */
PMSTSK_API size_t pmstsk_body_start(const pmstsk_codebook *book);

/* The slots in a frame of `count` packets, from its sync word to its last CRC. It reads only their
 * lengths. 0 if there can be no such frame. */
PMSTSK_API size_t pmstsk_frame_slots(const pmstsk_codebook *book, pmstsk_mode mode,
                                     const pmstsk_payload *payloads, size_t count,
                                     pmstsk_error *error);

#endif
