/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The goal of a codebook design: to reach a target bit error rate at the lowest SNR. */
#ifndef PMSTSK_DESIGN_GOAL_H
#define PMSTSK_DESIGN_GOAL_H

#include <pmstsk/construct.h>

#define PMSTSK_MAX_DESIGN_BITS 10

typedef struct {
    const double *gains; /* channels x photodiodes x LEDs */
    size_t channels;
    int photodiodes, leds;
    int bits; /* per block, with one level: 1 to PMSTSK_MAX_DESIGN_BITS */
    const char *detector;
    double target_ber; /* averaged over the channels: 1e-9 to 1e-2 */
    uint64_t seed;
} pmstsk_design_goal;

#endif
