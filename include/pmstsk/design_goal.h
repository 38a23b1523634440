/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a codebook is designed for. */
#ifndef PMSTSK_DESIGN_GOAL_H
#define PMSTSK_DESIGN_GOAL_H

#include <pmstsk/construct.h>

#define PMSTSK_MAX_DESIGN_BITS 10

typedef struct {
    const double *gains; /* channels x photodiodes x LEDs */
    size_t channels;
    int photodiodes, leds;
    int bits; /* a block, at one level */
    const char *detector;
    double target_ber; /* the mean over the channels, to be reached at the least SNR */
    uint64_t seed;
} pmstsk_design_goal;

#endif
