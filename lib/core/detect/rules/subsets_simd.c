/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maximum-likelihood detection for four LEDs, by dynamic programming over subsets of the LEDs. It
 * serves codebooks such as mixed32, whose first 24 words are the permutations in dictionary order,
 * and whose other words have weight 2. table.h derives the score from the entries Z[slot][LED].
 *
 * All permutations have the same energy, so the best is the one with the greatest sum of entries.
 * If F(A) is the best sum that the set A of LEDs can make in the last |A| slots, then
 *
 *     F(A) = max over l in A of Z[4 - |A|][l] + F(A without l).
 *
 * That takes 15 additions, where 24 separate sums take 48. Each maximum tries its LEDs in rising
 * order and keeps the first of equals, so a tie goes to the lowest label, as in table_simd.c.
 *
 * Every word gives each slot the same total light, so subtracting LED 0's entry from the others of
 * its slot shifts all scores equally. With slot 0 gone too, the filter has only 3 x 3 outputs. */
#include "detect/rules/table_vector.h"
#include "math/transpose.h"

enum { LEDS = SUBSET_LEDS, ALL_LEDS = (1 << LEDS) - 1, BLOCKS_AHEAD = 128 };

typedef struct {
    vfloat score;
    vint label;
} candidate;

/* `best` wins a tie, and also if either score is NaN. A block with a NaN therefore gets label 0. */
INLINE candidate better_of(candidate best, candidate other)
{
#if defined(__x86_64__)
    const vfloat score = v_max(other.score, best.score);
#else
    const vfloat score = v_select(other.score > best.score, other.score, best.score);
#endif
    return (candidate){score, select_if_greater(other.score, best.score, other.label, best.label)};
}

/* A burst of prefetches overfills the processor's miss queue. In an array of 4 x 4 blocks, a later
 * tile is therefore fetched in 32 parts, spread over the work on this one: 16 in the filter, 8
 * among the permutations, and 8 among the other words. */
typedef struct {
    const float *at;
    bool is_used;
} prefetch_walk;

enum { PART_FLOATS = TILE_BLOCKS * LEDS * LEDS / 32, FETCHING_WORDS = 8, LINE_FLOATS = 16 };

INLINE void fetch_part(prefetch_walk *ahead)
{
    for (int i = 0; ahead->is_used && i < PART_FLOATS / LINE_FLOATS; i++, ahead->at += LINE_FLOATS)
        __builtin_prefetch(ahead->at, 0, 2); /* into the second-level cache */
}

/* Applies the matched filter to the `count` blocks from `first` on, for vector `u` of the
 * entries. */
INLINE void filter_blocks(const word_table *table, const block_view *y, size_t first, size_t count,
                          tile *entries, int u, prefetch_walk *ahead)
{
    /* GCC would otherwise copy the gains to the stack, which is slower than loading them anew. */
    __asm__("" : "+r"(table));
    vfloat z[LEDS][LEDS] = {{{0}}};
#pragma GCC unroll 4
    for (int n = 0; n < y->photodiodes; n++) {
        fetch_part(ahead);
        vfloat slots[LEDS];
        load_slots(y->rows[n] + first * y->stride, y->stride, LEDS, count, slots);
        UNROLLED
        for (int t = 1; t < LEDS; t++) {
            const vfloat change = slots[t] - slots[0];
            UNROLLED
            for (int led = 1; led < LEDS; led++) {
                const vfloat gain = v_splat(table->subset_filter[n][led - 1]);
                z[t][led] = n ? v_fma(gain, change, z[t][led]) : gain * change;
            }
        }
    }
    UNROLLED
    for (int t = 1; t < LEDS; t++) {
        UNROLLED
        for (int led = 1; led < LEDS; led++)
            entries[(t - 1) * LEDS + led][u] = z[t][led];
    }
}

/* F(set), given F of the smaller sets. Its label is the rank, in dictionary order, of the best
 * arrangement of the set. */
INLINE candidate best_of_set(unsigned set, const candidate *smaller, tile *entries, int u)
{
    static const int FACTORIALS[LEDS] = {1, 1, 2, 6};
    const int others = __builtin_popcount(set) - 1, slot = LEDS - 1 - others;
    candidate best = {{0}, {0}};
    UNROLLED
    for (int led = 0; led < LEDS; led++) {
        const unsigned bit = 1u << led;
        if (!(set & bit))
            continue;
        const int rank = __builtin_popcount(set & (bit - 1));
        /* The compiler can drop an addition of -0, but not one of 0. */
        candidate option = {slot && led ? entries[(slot - 1) * LEDS + led][u] : v_splat(-0.0f),
                            v_splat_int(rank * FACTORIALS[others])};
        if (others) {
            option.score += smaller[set ^ bit].score;
            option.label += smaller[set ^ bit].label;
        }
        best = rank ? better_of(best, option) : option;
    }
    return best;
}

/* Decides a tile from its entries, and writes the labels of its first `count` blocks. */
INLINE void search(const word_table *table, tile *entries, size_t count, uint64_t *labels,
                   prefetch_walk *ahead)
{
    candidate best[TILE];
#pragma GCC unroll 1
    for (int u = 0; u < TILE; u++) {
        candidate sets[ALL_LEDS + 1];
        UNROLLED
        for (unsigned set = 1; set <= ALL_LEDS; set++) {
            sets[set] = best_of_set(set, sets, entries, u);
            if (set % (ALL_LEDS / 2) == 0)
                fetch_part(ahead);
        }
        best[u] = (candidate){score_word(table->words, sets[ALL_LEDS].score), sets[ALL_LEDS].label};
    }
    const uint8_t *term = table->subset_terms;
    vint label = v_splat_int(SUBSET_PERMUTATIONS);
    for (uint32_t index = SUBSET_PERMUTATIONS; index < table->size; index++, label += 1) {
        if (index < SUBSET_PERMUTATIONS + FETCHING_WORDS)
            fetch_part(ahead);
        tile sum;
        EACH_VECTOR (u)
            sum[u] = entries[term[0]][u];
        UNROLLED
        for (int i = 1; i < SUBSET_TERMS; i++)
            EACH_VECTOR (u)
                sum[u] += entries[term[i]][u];
        term += SUBSET_TERMS;
        EACH_VECTOR (u)
            best[u] =
                better_of(best[u], (candidate){score_word(table->words + index, sum[u]), label});
    }
    int32_t found[TILE_BLOCKS];
    EACH_VECTOR (u)
        v_store_int(found + u * LANES, best[u].label);
    for (size_t b = 0; b < count; b++)
        labels[b] = (uint32_t)found[b];
}

/* Decides as many whole tiles as `count` blocks hold, and returns their number of blocks. */
INLINE size_t decide_tiles(const word_table *table, const block_view *y, bool packed, size_t count,
                           tile *entries, uint64_t *labels)
{
    size_t first = 0;
    for (; first + TILE_BLOCKS <= count; first += TILE_BLOCKS) {
        const bool has_later = first + BLOCKS_AHEAD + TILE_BLOCKS <= count;
        const size_t later = has_later ? first + BLOCKS_AHEAD : first;
        prefetch_walk ahead = {y->rows[0] + later * y->stride, packed};
        if (!packed && has_later)
            view_prefetch(y, LEDS, later, TILE_BLOCKS);
#pragma GCC unroll 1
        for (int u = 0; u < TILE; u++)
            filter_blocks(table, y, first + u * LANES, LANES, entries, u, &ahead);
        search(table, entries, TILE_BLOCKS, labels + first, &ahead);
    }
    return first;
}

void SIMD_NAME(pmstsk_subsets_decide)(const word_table *table, const block_view *y, size_t count,
                                      uint64_t *labels)
{
    tile entries[LEDS * (LEDS - 1)];
    EACH_VECTOR (u)
        entries[0][u] = v_splat(0);

    /* An array of 4 x 4 blocks, and the receiver's three rows, get their own unrolled copies. */
    const float *const *rows = y->rows, *start = rows[0];
    size_t first;
    if (is_packed_4x4(y))
        first = decide_tiles(table, &(block_view){{start, start + 4, start + 8, start + 12}, 16, 4},
                             true, count, entries, labels);
    else if (y->photodiodes == 3 && y->stride == LEDS)
        first = decide_tiles(table, &(block_view){{rows[0], rows[1], rows[2]}, LEDS, 3}, false,
                             count, entries, labels);
    else
        first = decide_tiles(table, y, false, count, entries, labels);
    if (first == count)
        return;

    prefetch_walk none = {NULL, false};
#pragma GCC unroll 1
    for (int u = 0; u < TILE; u++) {
        const size_t next = min_size(first + u * LANES, count);
        filter_blocks(table, y, next, count - next, entries, u, &none);
    }
    search(table, entries, count - first, labels + first, &none);
}
