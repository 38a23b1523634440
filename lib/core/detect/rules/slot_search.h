/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The cheapest word of one weight, when a word costs the sum of what its slots' patterns cost. */
#ifndef PMSTSK_DETECT_RULES_SLOT_SEARCH_H
#define PMSTSK_DETECT_RULES_SLOT_SEARCH_H

#include "code/order.h"

/* The words of one weight, in order, up to and including a last one. */
typedef struct {
    int leds;
    int weight;
    int pattern_count;
    uint16_t patterns[PMSTSK_MAX_PATTERNS];
    uint64_t nibbles[PMSTSK_MAX_PATTERNS];
    uint8_t place_of[1U << PMSTSK_MAX_MULTI_LEDS]; /* of a pattern in `patterns` */
    uint8_t last[PMSTSK_MAX_MULTI_LEDS];           /* the last word, as places */
} pmstsk_word_range;

void pmstsk_word_range_init(pmstsk_word_range *range, int leds, int weight, const uint16_t *last);

/* How many patterns can stand in `slot`: the range's end narrows only the first slot for sure. */
static inline int pmstsk_word_range_choices(const pmstsk_word_range *range, int slot)
{
    return slot == 0 ? range->last[0] + 1 : range->pattern_count;
}

typedef struct {
    /* In, and overwritten: the cost of each slot's patterns, by place. */
    double cost[PMSTSK_MAX_MULTI_LEDS][PMSTSK_MAX_PATTERNS];
    /* In and out: patterns that may still be tried. Negative if the search was cut short. */
    long budget;
    /* In and out: the best word so far, and its cost. Start from infinity. */
    double best_cost;
    uint16_t best_word[PMSTSK_MAX_MULTI_LEDS];
    /* To find more than the best word: NULL, or called for each that beats `best_cost`, perhaps
     * twice. It may raise `best_cost` again, to `slack` above the cheapest so far. */
    void (*found)(void *context);
    void *context;
    double slack;
} pmstsk_slot_search;

/* True if it found a word cheaper than `best_cost`. With finite costs and nothing to beat it
 * finds one even when the budget is spent. */
bool pmstsk_slot_search_run(pmstsk_slot_search *search, const pmstsk_word_range *range);

#endif
