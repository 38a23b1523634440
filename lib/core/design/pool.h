/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The candidate words from which the designer chooses. */
#ifndef PMSTSK_DESIGN_POOL_H
#define PMSTSK_DESIGN_POOL_H

#include "code/words.h"
#include "math/random.h"

typedef struct {
    uint16_t patterns[PMSTSK_MAX_LEDS];
    /* For the iterative detector, the permutation that the word is written with first. */
    uint16_t first_part[PMSTSK_MAX_LEDS];
    uint64_t hash;
    int weight;
} candidate;

typedef struct {
    int leds, heaviest;
    bool with_first_part;
    int count, capacity;
    candidate *words;
} word_pool;

static inline uint64_t pool_mix(uint64_t hash, uint64_t value)
{
    hash = (hash ^ value) * UINT64_C(0x9E3779B97F4A7C15);
    return hash ^ hash >> 32;
}

/* Keeps the first `kept` words and draws others, all different, until the pool is full or new
 * ones have become rare. Half are neighbours of the kept words. */
void pmstsk_pool_refill(word_pool *pool, int kept, random_sequence *random);

void pmstsk_pool_word(const word_pool *pool, int index, word_parts *word);

#endif
