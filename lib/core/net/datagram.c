/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Copies a datagram (an IP packet) into one allocation with its queue link and length. */
#include "net/datagram.h"

datagram *pmstsk_datagram_copy(const uint8_t *bytes, size_t length)
{
    datagram *copy = pmstsk_allocate_uncleared(1, sizeof *copy + length, NULL);
    if (copy) {
        *copy = (datagram){.length = length};
        memcpy(copy->bytes, bytes, length);
    }
    return copy;
}
