/* SPDX-License-Identifier: GPL-3.0-or-later */
/* CRC-32 of IEEE 802.3 (Ethernet). */
#ifndef PMSTSK_FEC_CRC_H
#define PMSTSK_FEC_CRC_H

#include <stddef.h>
#include <stdint.h>

/* Returns `crc` updated with `count` more bytes. Start from 0, as with zlib's crc32(). */
uint32_t pmstsk_crc32(uint32_t crc, const uint8_t *bytes, size_t count);

#endif
