/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A sequential generator of uniform random numbers, built on Philox. */
#ifndef PMSTSK_MATH_RANDOM_H
#define PMSTSK_MATH_RANDOM_H

#include "math/counter_based.h"

typedef struct {
    uint64_t key;
    uint64_t drawn;
    four_words values;
} random_sequence;

static inline random_sequence random_sequence_seeded(uint64_t seed)
{
    return (random_sequence){.key = seed};
}

static inline uint32_t random_draw(random_sequence *random)
{
    if (random->drawn % 4 == 0) {
        const four_words counter = {
            {(uint32_t)random->drawn, (uint32_t)(random->drawn >> 32), 0, 0}};
        random->values = philox(counter, random->key);
    }
    return random->values.word[random->drawn++ % 4];
}

/* An integer from 0 to limit - 1. */
static inline int random_draw_below(random_sequence *random, int limit)
{
    return (int)((uint64_t)random_draw(random) * (uint64_t)limit >> 32);
}

/* Uniform on the open interval from 0 to 1. */
static inline double random_draw_fraction(random_sequence *random)
{
    return (random_draw(random) + 0.5) * 0x1p-32;
}

#endif
