#include "code/design/pool.h"
#include "detect/hungarian.h"

#include <math.h>
#include <string.h>

enum { ATTEMPTS_PER_PLACE = 24, SWITCHES_PER_LIT_CELL = 3 };

static unsigned pick_bit(unsigned mask, pmstsk_dice *dice)
{
    for (int skip = pmstsk_draw_below(dice, __builtin_popcount(mask)); skip > 0; skip--)
        mask &= mask - 1;
    return mask & -mask;
}

/* Two slots trade an LED. Such switches lead from any word to any other of its weight. */
static void switch_leds(candidate *word, int leds, pmstsk_dice *dice)
{
    uint16_t *first = &word->patterns[pmstsk_draw_below(dice, leds)];
    uint16_t *second = &word->patterns[pmstsk_draw_below(dice, leds)];
    if (*first == *second)
        return;
    unsigned traded = pick_bit(*first & ~*second, dice);
    traded |= pick_bit(*second & ~*first, dice);
    *first ^= traded;
    *second ^= traded;
}

/* Light words have the most contrast, so each weight is drawn half as often as the one below. */
static candidate draw_word(const word_pool *pool, pmstsk_dice *dice)
{
    candidate word = {.weight = 1};
    while (word.weight < pool->heaviest && pmstsk_draw(dice) % 2)
        word.weight++;
    for (int t = 0; t < pool->leds; t++)
        for (int shift = 0; shift < word.weight; shift++)
            word.patterns[t] |= (uint16_t)(1u << (t + shift) % pool->leds);
    for (int i = 0; i < SWITCHES_PER_LIT_CELL * word.weight * pool->leds; i++)
        switch_leds(&word, pool->leds, dice);
    return word;
}

static void draw_first_part(candidate *word, int leds, pmstsk_dice *dice)
{
    double cost[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS] = {0};
    for (int t = 0; t < leds; t++)
        for (int led = 0; led < leds; led++)
            cost[t * leds + led] =
                (word->patterns[t] >> led & 1) ? pmstsk_draw_fraction(dice) : INFINITY;
    pmstsk_matching matching;
    if (pmstsk_matching_solve(&matching, cost, leds))
        for (int t = 0; t < leds; t++)
            word->first_part[t] = (uint16_t)(1u << matching.column_of[t]);
}

static void add_if_new(word_pool *pool, candidate *word)
{
    word->hash = 0;
    for (int t = 0; t < pool->leds; t++)
        word->hash = pool_mix(word->hash, (uint64_t)word->first_part[t] << 16 | word->patterns[t]);
    for (int index = 0; index < pool->count; index++)
        if (pool->words[index].hash == word->hash)
            return;
    pool->words[pool->count++] = *word;
}

void pmstsk_pool_refill(word_pool *pool, int kept, pmstsk_dice *dice)
{
    pool->count = kept;
    for (int attempt = 0;
         attempt < ATTEMPTS_PER_PLACE * pool->capacity && pool->count < pool->capacity; attempt++) {
        candidate word;
        if (kept > 0 && attempt % 2) {
            word = pool->words[pmstsk_draw_below(dice, kept)];
            switch_leds(&word, pool->leds, dice);
        } else {
            word = draw_word(pool, dice);
        }
        if (pool->with_first_part)
            draw_first_part(&word, pool->leds, dice);
        add_if_new(pool, &word);
    }
}

void pmstsk_pool_word(const word_pool *pool, int index, word_parts *word)
{
    candidate rest = pool->words[index];
    word->leds = pool->leds;
    word->weight = 0;
    if (pool->with_first_part) {
        uint8_t led_of[PMSTSK_MAX_LEDS];
        for (int t = 0; t < pool->leds; t++)
            led_of[t] = (uint8_t)__builtin_ctz(rest.first_part[t]);
        pmstsk_take_part(rest.patterns, led_of, word);
    }
    pmstsk_take_all_parts(rest.patterns, word);
}
