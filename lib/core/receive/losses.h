/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Counts lost packets from gaps in their 16-bit sequence numbers. */
#ifndef PMSTSK_RECEIVE_LOSSES_H
#define PMSTSK_RECEIVE_LOSSES_H

#include <stdint.h>

/* Returns how many packets were lost between two sequence numbers. `room` is the most that could
 * have been sent in the time between them.
 *
 * A step forwards counts as a loss, unless it is over half the range and more than `room`. A step
 * backwards means that the transmitter restarted, unless the counter wrapped. A wrap is assumed if
 * `earlier` was close to 65535, or if `later` is well past 0 and there was time for the gap.
 *
 * Time alone cannot decide: lost samples shorten it, and a transmitter may pause before a
 * restart. */
static inline unsigned packets_lost(uint16_t earlier, uint16_t later, double room)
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
