/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The modulation and coding modes of frames, and their sizes. docs/frame.md specifies the format.
 *
 * A frame is a preamble and a header in the link's base codebook, followed by a body of one or more
 * packets. The body may use another codebook. */
#ifndef PMSTSK_FRAME_H
#define PMSTSK_FRAME_H

#include <pmstsk/codebook.h>
#include <pmstsk/fec.h>

/* The most idle blocks that the transmitter adds after a frame. */
#define PMSTSK_LONGEST_PAUSE 35

/* The modulation and coding scheme of a frame's packets. The header signals it to the receiver. */
typedef struct {
    const pmstsk_fec *code;      /* the FEC code; NULL for none */
    const pmstsk_codebook *body; /* NULL for the link's base codebook */
} pmstsk_mode;

typedef struct {
    const uint8_t *bytes;
    size_t length;
} pmstsk_payload;

/* Checks that a codebook can be used for the body of a frame: it needs the same number of LEDs,
 * and at most PMSTSK_MAX_LEVELS levels.
 *   book  the link's base codebook
 *   body  the body's codebook */
PMSTSK_API bool pmstsk_body_check(const pmstsk_codebook *book, const pmstsk_codebook *body,
                                  pmstsk_error *error);

/* Returns the number of slots before a frame's body, that is, in the preamble and the header.
 *   book  the link's base codebook */
PMSTSK_API size_t pmstsk_body_start(const pmstsk_codebook *book);

/* Returns the length of a frame in slots, from its sync word to its last CRC. It is 0 if there
 * can be no such frame.
 *   book      the link's base codebook
 *   mode      the FEC code and the body's codebook
 *   payloads  `count` payloads of 0 to PMSTSK_MAX_PAYLOAD bytes. Only their lengths are read
 *   count     the number of packets, from 1 to PMSTSK_MAX_BUNDLE */
PMSTSK_API size_t pmstsk_frame_slots(const pmstsk_codebook *book, pmstsk_mode mode,
                                     const pmstsk_payload *payloads, size_t count,
                                     pmstsk_error *error);

#endif
