/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Tells lost frames from a transmitter that started again. */
#ifndef PMSTSK_RECEIVE_LOSSES_H
#define PMSTSK_RECEIVE_LOSSES_H

#include <stdint.h>

/* How many frames were lost between two sequence numbers, if the time between them had room for
 * `room` frames. A step forwards is a loss. A step back is a restart, unless it is a wrap: one from
 * close to the last number, or one far past 0 for which there was time. Time alone cannot decide,
 * since lost samples hide it and a transmitter may rest before it starts again. */
static inline unsigned frames_lost(uint16_t earlier, uint16_t later, double room)
{
    enum { NEAR_WRAP = 64 };
    const unsigned skipped = (uint16_t)(later - earlier - 1);
    if (skipped > INT16_MAX && skipped > room)
        return 0;
    if (later > earlier || earlier > UINT16_MAX - NEAR_WRAP)
        return skipped;
    return later >= NEAR_WRAP && skipped <= room ? skipped : 0;
}

#endif
