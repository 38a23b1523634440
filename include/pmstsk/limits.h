/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The largest things the core accepts. */
#ifndef PMSTSK_LIMITS_H
#define PMSTSK_LIMITS_H

#define PMSTSK_MIN_LEDS 2
#define PMSTSK_MAX_LEDS 16
#define PMSTSK_MAX_SLOTS 16
#define PMSTSK_MAX_MULTI_LEDS 10 /* past this, the words of all weights outnumber 2^64 */
#define PMSTSK_MAX_PHOTODIODES 32
#define PMSTSK_MAX_TAPS 4096
#define PMSTSK_MAX_TRAJECTORY_GAINS 67108864 /* steps x photodiodes x LEDs */
#define PMSTSK_MAX_LEVELS 16
#define PMSTSK_MAX_BITS 64
#define PMSTSK_MAX_LISTED_WORDS 65536

/* Room for the text of any word, with its terminator. */
#define PMSTSK_WORD_TEXT_SIZE 640

/* Room for a codebook's identity, with its terminator. */
#define PMSTSK_IDENTITY_SIZE 16

/* The format of frames that every release reads, and the newest. */
#define PMSTSK_FRAME_VERSION 1
#define PMSTSK_NEWEST_FRAME_VERSION 2
#define PMSTSK_MAX_PAYLOAD 65535 /* bytes */
#define PMSTSK_MAX_BUNDLE 32     /* packets in a frame */

/* Samples a slot. */
#define PMSTSK_MIN_FRAME_OVERSAMPLING 2
#define PMSTSK_MAX_FRAME_OVERSAMPLING 32

#endif
