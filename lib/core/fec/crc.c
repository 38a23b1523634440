/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Table-driven CRC-32, four bytes at a time, with a table for each half of each byte. The
 * polynomial is 0x04C11DB7, bit-reversed here because bits are taken least significant first. The
 * register is inverted at the start and at the end. */
#include "fec/fec.h"

#define CRC_STEP(crc) ((crc) >> 1 ^ (1u & (crc) ? 0xedb88320u : 0))
#define CRC_OF(nibble) CRC_STEP(CRC_STEP(CRC_STEP(CRC_STEP(nibble))))

uint32_t pmstsk_crc32(uint32_t crc, const uint8_t *bytes, size_t count)
{
    static const uint32_t table[16] = {
        CRC_OF(0u),  CRC_OF(1u),  CRC_OF(2u),  CRC_OF(3u),  CRC_OF(4u),  CRC_OF(5u),
        CRC_OF(6u),  CRC_OF(7u),  CRC_OF(8u),  CRC_OF(9u),  CRC_OF(10u), CRC_OF(11u),
        CRC_OF(12u), CRC_OF(13u), CRC_OF(14u), CRC_OF(15u),
    };
    /* shifted[k] is the table of a half byte that k more halves follow. */
    uint32_t shifted[8][16];
    for (int i = 0; i < 16; i++)
        shifted[0][i] = table[i];
    for (int k = 1; k < 8; k++)
        for (int i = 0; i < 16; i++)
            shifted[k][i] = shifted[k - 1][i] >> 4 ^ table[shifted[k - 1][i] & 15];

    crc = ~crc;
    for (; count >= 4; count -= 4, bytes += 4) {
        const uint32_t word =
            crc ^ (bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (uint32_t)bytes[3] << 24);
        crc = 0;
        for (int k = 0; k < 8; k++)
            crc ^= shifted[7 - k][word >> 4 * k & 15];
    }
    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        crc = crc >> 8 ^ shifted[1][crc & 15] ^ table[crc >> 4 & 15];
    }
    return ~crc;
}
