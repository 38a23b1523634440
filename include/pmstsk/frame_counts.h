/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The error counts from a simulation of frames. Only payload bits are counted. */
#ifndef PMSTSK_FRAME_COUNTS_H
#define PMSTSK_FRAME_COUNTS_H

#include <stdint.h>

typedef struct {
    uint64_t bits;
    uint64_t errors;
    uint64_t frames;
    uint64_t frame_errors;   /* frames with a wrong payload or CRC, and those that were lost */
    uint64_t lost_frames;    /* never delivered; counted as all zeros, so half the bits are wrong */
    uint64_t squared_errors; /* sum over frames of (bit errors)^2 */
    uint64_t worst;          /* the most bit errors in one frame */
} pmstsk_frame_counts;

#endif
