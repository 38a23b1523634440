/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Quantises samples to PCM, in loops that the compiler vectorises. The scaling is done in double
 * precision. VOLK's conversions round the product to a float first, which can change the result. */
#include "support.h"

#include <pmstsk/interleave.h>

#include <string.h>

enum { CHUNK = 256 };

/* A double of this size has no fraction, so adding it rounds to the nearest integer. The sum's low
 * 32 bits are that integer, in two's complement. */
static const double ROUNDER = 0x1.8p52;

static uint32_t quantise(float sample, double full_scale)
{
    sample = isnan(sample) ? 0 : sample;
    sample = sample > -1 ? sample : -1;
    sample = sample < 1 ? sample : 1;
    const double sum = full_scale * sample + ROUNDER;
    uint64_t bits;
    memcpy(&bits, &sum, sizeof bits);
    return (uint32_t)bits;
}

static inline void pack(const uint32_t *restrict words, size_t count, int width,
                        uint8_t *restrict bytes)
{
    for (size_t i = 0; i < count; i++)
        for (int at = 0; at < width; at++)
            bytes[i * width + at] = (uint8_t)(words[i] >> 8 * at);
}

void pmstsk_encode_pcm(const float *samples, size_t count, int width, uint8_t *bytes)
{
    const double full_scale = ldexp(1, 8 * width - 1) - 1;
    for (size_t first = 0; first < count; first += CHUNK) {
        const size_t now = min_size(CHUNK, count - first);
        uint32_t words[CHUNK];
        for (size_t i = 0; i < now; i++)
            words[i] = quantise(samples[first + i], full_scale);
        if (width == 2)
            pack(words, now, 2, bytes + first * 2);
        else if (width == 3)
            pack(words, now, 3, bytes + first * 3);
        else
            pack(words, now, 4, bytes + first * 4);
    }
}
