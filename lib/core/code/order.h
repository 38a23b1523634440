/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The words of one weight, numbered without listing them.
 *
 * A word is one pattern a slot, with bit i set when LED i is lit. Words are ordered by the
 * pattern of their first slot, then of their second, and so on; patterns by their lowest lit
 * LED, then their next lowest. This order is a wire format and can never change. */
#ifndef PMSTSK_CODE_ORDER_H
#define PMSTSK_CODE_ORDER_H

#include <pmstsk/error.h>
#include <pmstsk/limits.h>

#include <stdint.h>

#define PMSTSK_MAX_PATTERNS 252 /* 10 choose 5 */

typedef struct pmstsk_order pmstsk_order;

/* Weight 1 takes up to 16 LEDs, the others up to 10. */
pmstsk_order *pmstsk_order_create(int leds, int weight, pmstsk_error *error);
void pmstsk_order_destroy(pmstsk_order *order);

uint64_t pmstsk_order_count(const pmstsk_order *order);
/* `rank` must be below the count. */
void pmstsk_order_unrank(const pmstsk_order *order, uint64_t rank, uint16_t *patterns);
/* `patterns` must be a word of this weight. */
uint64_t pmstsk_order_rank(const pmstsk_order *order, const uint16_t *patterns);

/* Lists the patterns of `weight` LEDs in order, and returns how many there are. */
int pmstsk_list_patterns(int leds, int weight, uint16_t *patterns);

/* The lexicographic rank of a permutation, given as the LED of each slot. */
static inline uint64_t pmstsk_permutation_rank(const uint8_t *led_of, int leds)
{
    /* Nibble i counts the unused LEDs below LED i. */
    uint64_t unused_below = UINT64_C(0xFEDCBA9876543210);
    uint64_t rank = 0;
    for (int slot = 0; slot < leds - 1; slot++) {
        const int shift = 4 * led_of[slot];
        rank = rank * (uint64_t)(leds - slot) + (unused_below >> shift & 15);
        unused_below -= UINT64_C(0x1111111111111110) << shift;
    }
    return rank;
}

/* What a partial word leaves each LED to do. A pattern can come next exactly when it lights
 * every LED in `due` and none in `spent`: by the Gale-Ryser theorem the rest can then always
 * be completed. */
typedef struct {
    unsigned due;
    unsigned spent;
} pmstsk_demand;

/* `remaining` holds a nibble an LED: in how many of the slots left it must still be lit. */
static inline pmstsk_demand pmstsk_demand_of(uint64_t remaining, int leds, int slots_left)
{
    pmstsk_demand demand = {0, 0};
    for (int led = 0; led < leds; led++) {
        const int times = (int)(remaining >> 4 * led & 15);
        demand.due |= (unsigned)(times == slots_left) << led;
        demand.spent |= (unsigned)(times == 0) << led;
    }
    return demand;
}

static inline bool pmstsk_demand_allows(pmstsk_demand demand, unsigned pattern)
{
    return (pattern & (demand.due | demand.spent)) == demand.due;
}

/* Moves bit i of a pattern to nibble i. */
static inline uint64_t pmstsk_pattern_nibbles(unsigned pattern)
{
    uint64_t spread = pattern;
    spread = (spread | spread << 24) & UINT64_C(0x000000FF000000FF);
    spread = (spread | spread << 12) & UINT64_C(0x000F000F000F000F);
    spread = (spread | spread << 6) & UINT64_C(0x0303030303030303);
    return (spread | spread << 3) & UINT64_C(0x1111111111111111);
}

/* `remaining` before the first slot. */
static inline uint64_t pmstsk_whole_demand(int leds, int weight)
{
    return pmstsk_pattern_nibbles((1U << leds) - 1) * (uint64_t)weight;
}

#endif
