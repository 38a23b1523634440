/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The CRC of IEEE 802.3. */
#ifndef PMSTSK_FEC_CRC_H
#define PMSTSK_FEC_CRC_H

#include <stddef.h>
#include <stdint.h>

/* Extends `crc`, which starts at 0, as zlib's crc32() does. */
uint32_t pmstsk_crc32(uint32_t crc, const uint8_t *bytes, size_t count);

#endif
