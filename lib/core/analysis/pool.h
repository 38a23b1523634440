/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The pool of candidate codewords ("words") for codebook design.
 *
 * A word of weight w is a binary matrix with w ones in every row and column. Random words come from
 * the switch Markov chain: two slots repeatedly trade one LED each, which preserves the row and
 * column sums, and can reach every such matrix (Ryser, 1957). */
#ifndef PMSTSK_ANALYSIS_POOL_H
#define PMSTSK_ANALYSIS_POOL_H

#include "codebook/words.h"
#include "math/random.h"
#include "support.h"

typedef struct {
    /* Bit l of patterns[t] is set if LED l is lit in slot t. */
    uint16_t patterns[PMSTSK_MAX_LEDS];
    /* For the iterative detector: the first permutation in the sum that makes up the word. */
    uint16_t first_part[PMSTSK_MAX_LEDS];
    uint64_t hash;
    int weight;
} candidate_word;

typedef struct {
    int leds;
    uint32_t weights; /* bit w allows words of weight w */
    bool with_first_part;
    int count, capacity;
    candidate_word *words;
} word_pool;

static inline uint64_t pool_mix(uint64_t hash, uint64_t value)
{
    hash = (hash ^ value) * GOLDEN_RATIO;
    return hash ^ hash >> 32;
}

/* Keeps the first `kept` words and adds distinct random ones, until the pool is full or a limit on
 * attempts is reached. Half of the attempts are one switch away from a kept word. */
void pmstsk_pool_refill(word_pool *pool, int kept, random_sequence *random);

/* Decomposes a candidate into permutations, starting with its `first_part` if it has one. */
void pmstsk_pool_word(const word_pool *pool, int index, word_parts *word);

#endif
