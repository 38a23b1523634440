/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/convolutional.h"

#include "fec/trellis.h"

#include <string.h>

static size_t steps_of(size_t count)
{
    return 8 * count + CODE_MEMORY;
}

static size_t coded_bits(size_t count)
{
    return 2 * steps_of(count);
}

static void encode(const uint8_t *bytes, size_t count, uint8_t *coded)
{
    unsigned recent = 0;
    for (size_t t = 0; t < steps_of(count); t++) {
        recent = recent << 1 | (t / 8 < count ? bit_at(bytes, t) : 0);
        coded[2 * t] = (uint8_t)__builtin_parity(recent & CODE_FIRST);
        coded[2 * t + 1] = (uint8_t)__builtin_parity(recent & CODE_SECOND);
    }
}

static size_t workspace(size_t count)
{
    return (steps_of(count) / 32 + 1) * CODE_STATES * sizeof(uint32_t);
}

static void decode(simd_path path, const float *llrs, size_t count, void *room, uint8_t *bytes)
{
    uint32_t *choices = room;
    SIMD_SELECT(pmstsk_trellis, path)(llrs, steps_of(count), choices);
    memset(bytes, 0, count);
    unsigned state = 0;
    for (size_t t = steps_of(count); t-- > 0;) {
        if (t / 8 < count)
            bytes[t / 8] |= (state & 1) << (7 - t % 8);
        unsigned oldest = choices[t / 32 * CODE_STATES + state] >> t % 32 & 1;
        state = state >> 1 | oldest << (CODE_MEMORY - 1);
    }
}

const struct pmstsk_fec pmstsk_convolutional = {"conv-1/2", 1,         coded_bits,
                                                encode,     workspace, decode};
