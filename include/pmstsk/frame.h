/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Sizes of frames. docs/frame.md specifies the format. */
#ifndef PMSTSK_FRAME_H
#define PMSTSK_FRAME_H

#include <pmstsk/codebook.h>
#include <pmstsk/fec.h>

/* The most idle blocks that the transmitter adds after a frame. */
#define PMSTSK_LONGEST_PAUSE 35

/* The blocks in a frame with a payload of `length` bytes, from its sync word to its CRC. */
PMSTSK_API size_t pmstsk_frame_blocks_coded(const pmstsk_codebook *book, uint16_t length,
                                            const pmstsk_fec *code);
/* The same, with the code conv-1/2 or none. */
PMSTSK_API size_t pmstsk_frame_blocks(const pmstsk_codebook *book, uint16_t length, bool fec);

#endif
