/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/uncoded.h"

#include <string.h>

static size_t coded_bits(size_t count)
{
    return 8 * count;
}

static void encode(const uint8_t *bytes, size_t count, uint8_t *coded)
{
    for (size_t i = 0; i < 8 * count; i++)
        coded[i] = (uint8_t)bit_at(bytes, i);
}

static size_t workspace(size_t count)
{
    (void)count;
    return 0;
}

static void decode(simd_path path, const float *llrs, size_t count, void *unused, uint8_t *bytes)
{
    (void)path, (void)unused;
    memset(bytes, 0, count);
    for (size_t i = 0; i < 8 * count; i++)
        bytes[i / 8] |= (llrs[i] > 0) << (7 - i % 8);
}

const struct pmstsk_fec pmstsk_uncoded = {"none", 0, coded_bits, encode, workspace, decode};
