/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What every stage of the receiver needs to know. */
#ifndef PMSTSK_RECEIVE_SETUP_H
#define PMSTSK_RECEIVE_SETUP_H

#include "frame/preamble.h"
#include "math/filter.h"

typedef struct {
    int leds, slots, photodiodes, samples_per_slot;
    preamble_layout preamble;
    /* Whether each block's mean is taken out, and ambient light with it. Where that mean carries
     * data, a baseline is followed instead. */
    bool centred;
    filter_kernels kernels;
} receive_setup;

#endif
