/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The counter-based random generators Philox and Threefry (Salmon, Moraes, Dror and Shaw, "Parallel
 * random numbers: as easy as 1, 2, 3", 2011). Each is a weak block cipher. It turns a counter and a
 * key into four random 32-bit words, so any place in a sequence can be computed without the others.
 * The words are those of the authors' library, Random123, which not every system packages. */
#ifndef PMSTSK_MATH_COUNTER_BASED_H
#define PMSTSK_MATH_COUNTER_BASED_H

#include <stdint.h>

typedef struct {
    uint32_t word[4];
} four_words;

/* Philox-4x32 with 10 rounds. The low half of `key` is its first word. */
static inline four_words philox(four_words counter, uint64_t key)
{
    uint32_t *x = counter.word, low_key = (uint32_t)key, high_key = (uint32_t)(key >> 32);
    for (int round = 0; round < 10; round++) {
        const uint64_t first = UINT64_C(0xD2511F53) * x[0], second = UINT64_C(0xCD9E8D57) * x[2];
        x[0] = (uint32_t)(second >> 32) ^ x[1] ^ low_key;
        x[1] = (uint32_t)second;
        x[2] = (uint32_t)(first >> 32) ^ x[3] ^ high_key;
        x[3] = (uint32_t)first;
        low_key += 0x9E3779B9;
        high_key += 0xBB67AE85;
    }
    return counter;
}

static inline void threefry_mix(uint32_t *sum, uint32_t *rotated, int bits)
{
    *sum += *rotated;
    *rotated = (*rotated << bits | *rotated >> (32 - bits)) ^ *sum;
}

/* Threefry-4x32 with 13 rounds, one more than it needs to pass the BigCrush statistical tests. It
 * only adds, rotates and XORs, so a loop around it vectorises once its own loop is unrolled. */
__attribute__((always_inline)) static inline four_words threefry(four_words counter, four_words key)
{
    static const int rotations[8][2] = {{10, 26}, {11, 21}, {13, 27}, {23, 5},
                                        {6, 20},  {17, 11}, {25, 10}, {18, 20}};
    const uint32_t *k = key.word;
    const uint32_t keys[5] = {k[0], k[1], k[2], k[3], 0x1BD11BDA ^ k[0] ^ k[1] ^ k[2] ^ k[3]};
    uint32_t *x = counter.word;
#pragma GCC unroll 13
    for (uint32_t round = 0; round < 13; round++) {
        if (round % 4 == 0) {
            const uint32_t injection = round / 4;
            x[0] += keys[injection];
            x[1] += keys[injection + 1];
            x[2] += keys[(injection + 2) % 5];
            x[3] += keys[(injection + 3) % 5] + injection;
        }
        threefry_mix(&x[0], &x[round % 2 ? 3 : 1], rotations[round % 8][0]);
        threefry_mix(&x[2], &x[round % 2 ? 1 : 3], rotations[round % 8][1]);
    }
    return counter;
}

#endif
