/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_FRAME_H
#define PMSTSK_FRAME_H
#include <pmstsk/codebook.h>
#define PMSTSK_FRAME_VERSION 1
#define PMSTSK_MAX_PAYLOAD 65535
#define PMSTSK_LONGEST_PAUSE 35
#define PMSTSK_MIN_FRAME_OVERSAMPLING 2
#define PMSTSK_MAX_FRAME_OVERSAMPLING 32
PMSTSK_API size_t pmstsk_frame_blocks(const pmstsk_codebook *book, uint16_t length, bool fec);
#endif
