/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Enumerative coding: ranking (from a codeword to its lexicographic index) and unranking (the
 * reverse), with counts found by dynamic programming. A codeword, or word, of weight w is an L x L
 * binary matrix with w ones in every row and column. Each slot's column is stored as a pattern, a
 * bit mask of its lit LEDs.
 *
 * The number of ways to complete a partial word depends only on how many LEDs must still be lit
 * once, how many twice, and so on. That histogram, packed at four bits per count, is the key of a
 * hash table of completion counts, which is filled at creation. */
#include "codebook/order.h"
#include "support.h"

/* The largest case, weight 7 with 10 LEDs, has 704 histograms. */
#define TABLE_BITS 11
#define TABLE_SIZE (1U << TABLE_BITS)
#define HALF_LEDS (PMSTSK_MAX_MULTI_LEDS / 2)
#define HALF_PATTERNS (1U << HALF_LEDS)

typedef struct {
    uint64_t histogram; /* 0 in an empty entry */
    uint64_t completions;
} table_entry;

struct pmstsk_order {
    int leds;
    int weight;
    uint64_t count;
    int pattern_count;
    uint16_t patterns[PMSTSK_MAX_PATTERNS];
    table_entry table[]; /* absent for weight 1 */
};

/* The histogram after any next pattern, as the sum of two table entries: `low` is indexed by the
 * pattern's low HALF_LEDS bits, and `high` by the others. */
typedef struct {
    pmstsk_demand demand;
    uint64_t low[HALF_PATTERNS];
    uint64_t high[HALF_PATTERNS];
} next_slot;

/* Lists every way to add `missing` more LEDs, numbered `first` or higher, to the mask `lit`.
 * Returns how many patterns it wrote. */
static int extend_pattern(int leds, int first, int missing, unsigned lit, uint16_t *patterns)
{
    if (missing == 0) {
        *patterns = (uint16_t)lit;
        return 1;
    }
    int count = 0;
    for (int led = first; led + missing <= leds; led++)
        count += extend_pattern(leds, led + 1, missing - 1, lit | 1U << led, patterns + count);
    return count;
}

int pmstsk_list_patterns(int leds, int weight, uint16_t *patterns)
{
    return extend_pattern(leds, 0, weight, 0, patterns);
}

/* Prepares `next` for one slot. `remaining` has four bits for each LED: the number of slots in
 * which it must still be lit. Nibble k of the histogram counts the LEDs for which that number is k.
 * Lighting an LED moves it from nibble k to nibble k - 1, and the two tables tabulate that change
 * for every subset of their LEDs. */
static void look_ahead(next_slot *next, uint64_t remaining, int leds, int slots_left)
{
    uint64_t histogram = 0;
    for (int led = 0; led < leds; led++)
        histogram += UINT64_C(1) << 4 * (remaining >> 4 * led & 15);
    next->demand = pmstsk_demand_of(remaining, leds, slots_left);
    next->low[0] = histogram;
    next->high[0] = 0;
    for (int led = 0; led < leds; led++) {
        uint64_t *half = led < HALF_LEDS ? next->low : next->high;
        const unsigned bit = 1U << led % HALF_LEDS;
        const uint64_t before = UINT64_C(1) << 4 * (remaining >> 4 * led & 15);
        for (unsigned others = 0; others < bit; others++)
            half[bit + others] = half[others] - before + (before >> 4);
    }
}

static uint64_t histogram_after(const next_slot *next, unsigned pattern)
{
    return next->low[pattern % HALF_PATTERNS] + next->high[pattern / HALF_PATTERNS];
}

/* Where `histogram` is in the table, or the empty entry where it belongs. */
static unsigned locate(const pmstsk_order *order, uint64_t histogram)
{
    unsigned at = (unsigned)(histogram * GOLDEN_RATIO >> (64 - TABLE_BITS));
    while (order->table[at].histogram != histogram && order->table[at].histogram != 0)
        at = (at + 1) % TABLE_SIZE;
    return at;
}

static uint64_t completions_after(const pmstsk_order *order, const next_slot *next,
                                  unsigned pattern)
{
    if (!pmstsk_demand_allows(next->demand, pattern))
        return 0;
    return order->table[locate(order, histogram_after(next, pattern))].completions;
}

/* Counts the ways to fill the last `slots_left` slots, by recursion over the next slot's pattern.
 * The count for each histogram is memoised in the table. */
static uint64_t count_completions(pmstsk_order *order, uint64_t remaining, int slots_left)
{
    if (slots_left == 0)
        return 1;
    next_slot next = {0};
    look_ahead(&next, remaining, order->leds, slots_left);
    uint64_t total = 0;
    for (int index = 0; index < order->pattern_count; index++) {
        const unsigned pattern = order->patterns[index];
        if (!pmstsk_demand_allows(next.demand, pattern))
            continue;
        const uint64_t histogram = histogram_after(&next, pattern);
        if (order->table[locate(order, histogram)].histogram == 0) {
            const uint64_t completions = count_completions(
                order, remaining - pmstsk_pattern_nibbles(pattern), slots_left - 1);
            order->table[locate(order, histogram)] = (table_entry){histogram, completions};
        }
        total += completions_after(order, &next, pattern);
    }
    return total;
}

pmstsk_order *pmstsk_order_create(int leds, int weight, pmstsk_error *error)
{
    const size_t entries = weight == 1 ? 0 : TABLE_SIZE;
    pmstsk_order *order = pmstsk_allocate(1, sizeof *order + entries * sizeof(table_entry), error);
    if (!order)
        return NULL;
    order->leds = leds;
    order->weight = weight;
    order->pattern_count = pmstsk_list_patterns(leds, weight, order->patterns);
    if (weight == 1) {
        order->count = 1;
        for (int factor = 2; factor <= leds; factor++)
            order->count *= (uint64_t)factor;
    } else {
        order->count = count_completions(order, pmstsk_whole_demand(leds, weight), leds);
    }
    return order;
}

void pmstsk_order_destroy(pmstsk_order *order)
{
    pmstsk_free(order);
}

uint64_t pmstsk_order_count(const pmstsk_order *order)
{
    return order->count;
}

/* Decodes a Lehmer code: each digit of the rank, in the factorial number system, selects one of the
 * LEDs not yet used. */
static void unrank_permutation(int leds, uint64_t rank, uint16_t *patterns)
{
    int digits[PMSTSK_MAX_LEDS];
    for (int slot = leds - 1; slot >= 0; slot--) {
        const uint64_t radix = (uint64_t)(leds - slot);
        digits[slot] = (int)(rank % radix);
        rank /= radix;
    }
    /* The unused LEDs in rising order, a nibble each. */
    uint64_t unused = UINT64_C(0xFEDCBA9876543210);
    for (int slot = 0; slot < leds; slot++) {
        const int shift = 4 * digits[slot];
        const uint64_t below = (UINT64_C(1) << shift) - 1;
        patterns[slot] = (uint16_t)(1U << (unused >> shift & 15));
        unused = (unused & below) | (unused >> 4 & ~below);
    }
}

/* In each slot, skips patterns in order, subtracting the number of words that continue with each,
 * until `rank` falls among the continuations of one pattern. */
void pmstsk_order_unrank(const pmstsk_order *order, uint64_t rank, uint16_t *patterns)
{
    const int leds = order->leds;
    if (order->weight == 1) {
        unrank_permutation(leds, rank, patterns);
        return;
    }
    uint64_t remaining = pmstsk_whole_demand(leds, order->weight);
    next_slot next = {0};
    for (int slot = 0; slot < leds; slot++) {
        look_ahead(&next, remaining, leds, leds - slot);
        int index = 0;
        for (; index < order->pattern_count - 1; index++) {
            const uint64_t skipped = completions_after(order, &next, order->patterns[index]);
            if (rank < skipped)
                break;
            rank -= skipped;
        }
        patterns[slot] = order->patterns[index];
        remaining -= pmstsk_pattern_nibbles(patterns[slot]);
    }
}

/* Sums, over the slots, the number of words that share the earlier slots and have an earlier
 * pattern in this one. */
uint64_t pmstsk_order_rank(const pmstsk_order *order, const uint16_t *patterns)
{
    const int leds = order->leds;
    if (order->weight == 1) {
        uint8_t led_of[PMSTSK_MAX_LEDS] = {0};
        for (int slot = 0; slot < leds; slot++)
            led_of[slot] = (uint8_t)__builtin_ctz(patterns[slot]);
        return pmstsk_permutation_rank(led_of, leds);
    }
    uint64_t remaining = pmstsk_whole_demand(leds, order->weight);
    uint64_t rank = 0;
    next_slot next = {0};
    /* The earlier slots determine the last, so it adds nothing to the rank. */
    for (int slot = 0; slot < leds - 1; slot++) {
        look_ahead(&next, remaining, leds, leds - slot);
        for (int index = 0;
             index < order->pattern_count && order->patterns[index] != patterns[slot]; index++)
            rank += completions_after(order, &next, order->patterns[index]);
        remaining -= pmstsk_pattern_nibbles(patterns[slot]);
    }
    return rank;
}
