/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Draws random candidate codewords ("words") for codebook design, with the switch Markov chain. A
 * word of weight w is a binary LEDs x slots matrix with w ones in every row and column. In a
 * switch, two slots trade one lit LED each, which preserves those sums. */
#include "analysis/pool.h"
#include "assignment/hungarian.h"

#include <math.h>
#include <string.h>

enum { ATTEMPTS_PER_PLACE = 24, SWITCHES_PER_LIT_ENTRY = 3 };

/* One of the set bits of `mask`, chosen at random, as a mask. */
static unsigned pick_bit(unsigned mask, random_sequence *random)
{
    for (int skip = random_draw_below(random, __builtin_popcount(mask)); skip > 0; skip--)
        mask &= mask - 1;
    return mask & -mask;
}

/* One step of the chain: two random slots trade one LED each. */
static void switch_leds(candidate_word *word, int leds, random_sequence *random)
{
    uint16_t *first = &word->patterns[random_draw_below(random, leds)];
    uint16_t *second = &word->patterns[random_draw_below(random, leds)];
    if (*first == *second)
        return;
    unsigned traded = pick_bit(*first & ~*second, random);
    traded |= pick_bit(*second & ~*first, random);
    *first ^= traded;
    *second ^= traded;
}

/* Shuffles a circulant matrix by random switches. Words of low weight have the most contrast, so a
 * draw goes on to each higher allowed weight with probability 1/2. */
static candidate_word draw_word(const word_pool *pool, random_sequence *random)
{
    uint32_t weights = pool->weights;
    while ((weights & (weights - 1)) && random_draw(random) % 2)
        weights &= weights - 1;
    candidate_word word = {.weight = __builtin_ctz(weights)};
    for (int t = 0; t < pool->leds; t++)
        for (int shift = 0; shift < word.weight; shift++)
            word.patterns[t] |= (uint16_t)(1u << (t + shift) % pool->leds);
    for (int i = 0; i < SWITCHES_PER_LIT_ENTRY * word.weight * pool->leds; i++)
        switch_leds(&word, pool->leds, random);
    return word;
}

/* Picks a random permutation within the word, by solving an assignment with random costs. */
static void draw_first_part(candidate_word *word, int leds, random_sequence *random)
{
    double cost[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS] = {0};
    for (int t = 0; t < leds; t++)
        for (int led = 0; led < leds; led++)
            cost[t * leds + led] =
                (word->patterns[t] >> led & 1) ? random_draw_fraction(random) : INFINITY;
    pmstsk_matching matching;
    if (pmstsk_matching_solve(&matching, cost, leds))
        for (int t = 0; t < leds; t++)
            word->first_part[t] = (uint16_t)(1u << matching.column_of[t]);
}

static void add_if_new(word_pool *pool, candidate_word *word)
{
    word->hash = 0;
    for (int t = 0; t < pool->leds; t++)
        word->hash = pool_mix(word->hash, (uint64_t)word->first_part[t] << 16 | word->patterns[t]);
    for (int index = 0; index < pool->count; index++)
        if (pool->words[index].hash == word->hash)
            return;
    pool->words[pool->count++] = *word;
}

/* If any words are kept, attempts alternate between a new random word and a neighbour, one switch
 * away, of a kept word. */
void pmstsk_pool_refill(word_pool *pool, int kept, random_sequence *random)
{
    pool->count = kept;
    for (int attempt = 0;
         attempt < ATTEMPTS_PER_PLACE * pool->capacity && pool->count < pool->capacity; attempt++) {
        candidate_word word;
        if (kept > 0 && attempt % 2) {
            word = pool->words[random_draw_below(random, kept)];
            switch_leds(&word, pool->leds, random);
        } else {
            word = draw_word(pool, random);
        }
        if (pool->with_first_part)
            draw_first_part(&word, pool->leds, random);
        add_if_new(pool, &word);
    }
}

void pmstsk_pool_word(const word_pool *pool, int index, word_parts *word)
{
    candidate_word remaining = pool->words[index];
    word->leds = pool->leds;
    word->weight = 0;
    if (pool->with_first_part) {
        uint8_t led_of[PMSTSK_MAX_LEDS];
        for (int t = 0; t < pool->leds; t++)
            led_of[t] = (uint8_t)__builtin_ctz(remaining.first_part[t]);
        pmstsk_take_part(remaining.patterns, led_of, word);
    }
    pmstsk_take_all_parts(remaining.patterns, word);
}
