/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vector kernels for maximum-likelihood and blind brute-force detection: a matched filter, followed
 * by correlation with every codeword ("word"). Each lane handles one received block, and a tile is
 * TILE vectors of blocks that are processed together.
 *
 * The entries of Z are the filter's outputs, one for each LED in each time slot after the first. A
 * score is proportional to a label's log-likelihood, up to a constant. table.h derives both. */
#include "detect/rules/table_vector.h"
#include "math/transpose.h"

/* Applies the matched filter to the next `count` blocks, filling vector `u` of every entry. Returns
 * their level estimates x. */
INLINE vfloat load_entries(const word_table *table, int leds, int photodiodes,
                           const float *const *y, size_t stride, size_t first, size_t count, int u)
{
    tile *restrict entries = table->entries;
    vfloat rows[PMSTSK_MAX_PHOTODIODES][PMSTSK_MAX_LEDS], level = v_splat(table->level_bias);
    for (int n = 0; n < photodiodes; n++)
        load_slots(y[n] + first * stride, stride, leds, count, rows[n]);
    for (int n = 0; table->levels > 1 && n < photodiodes; n++) {
        vfloat total = rows[n][0];
        for (int t = 1; t < leds; t++)
            total += rows[n][t];
        level = v_fma(v_splat(table->level_filter[n]), total, level);
    }
    for (int n = 0; n < photodiodes; n++)
        for (int t = 1; t < leds; t++)
            rows[n][t] -= rows[n][0];

    if (table->blind) {
        for (int n = 0; n < photodiodes; n++)
            for (int t = 1; t < leds; t++)
                entries[(t - 1) * leds + n][u] = rows[n][t];
        return level;
    }
    for (int l = 0; l < leds; l++) {
        /* A copy, which stays in registers while the entries are written. */
        float gains[PMSTSK_MAX_PHOTODIODES];
        for (int n = 0; n < photodiodes; n++)
            gains[n] = table->filter[n * leds + l];
        for (int t = 1; t < leds; t++) {
            vfloat sum = {0};
            for (int n = 0; n < photodiodes; n++)
                sum = v_fma(v_splat(gains[n]), rows[n][t], sum);
            entries[(t - 1) * leds + l][u] = sum;
        }
    }
    return level;
}

static void load_tile(const word_table *table, const block_view *y, size_t first, size_t count,
                      tile level)
{
    /* In an array of 4 x 4 blocks, every address is a constant distance from the first. */
    if (table->leds == 4 && is_packed_4x4(y) && count == TILE_BLOCKS) {
        const float *start = y->rows[0] + first * 16;
        for (int u = 0; u < TILE; u++, start += 16 * LANES)
            level[u] = load_entries(table, 4, 4,
                                    (const float *[]){start, start + 4, start + 8, start + 12}, 16,
                                    0, LANES, u);
        return;
    }
    for (int u = 0; u < TILE; u++) {
        size_t skip = (size_t)u * LANES < count ? (size_t)u * LANES : count;
        if (table->leds == 4 && table->photodiodes == 4 && count - skip >= LANES)
            level[u] = load_entries(table, 4, 4, y->rows, y->stride, first + skip, LANES, u);
        else
            level[u] = load_entries(table, table->leds, table->photodiodes, y->rows, y->stride,
                                    first + skip, count - skip, u);
    }
}

/* Adds up one word's lit entries. Returns where the next word's terms begin. */
INLINE const uint8_t *sum_word(const word_table *table, int leds, int weight, const uint8_t *term,
                               tile sum)
{
    tile *entries = table->entries;
    EACH_VECTOR (u)
        sum[u] = entries[term[0]][u];
    for (int i = 1; i < leds - 1; i++)
        EACH_VECTOR (u)
            sum[u] += entries[term[i]][u];
    for (term += leds - 1; __builtin_expect(--weight, 0); term += leds - 1)
        for (int i = 0; i < leds - 1; i++)
            EACH_VECTOR (u)
                sum[u] += entries[term[i]][u];
    return term;
}

/* The score at PAM level m: m c - m^2 e / 2 - G (m - x)^2 / 2. Here x is the level estimated from
 * the total light, and G is `common_energy`. */
INLINE vfloat score_level(const word_table *table, const table_word *word, vfloat correlation,
                          vfloat m, vfloat x)
{
    const vfloat miss = -0.5f * table->common_energy * (m - x) * (m - x);
    return v_fma(m, v_fma(m, v_splat(word->bias), correlation), miss);
}

/* A burst of prefetches fills the processor's miss queue, and stalls it. The search therefore
 * fetches a later tile a little at a time, with LINES_PER_WORD prefetches `step` floats apart
 * for each word. */
typedef struct {
    const float *at;
    size_t step;
} prefetch_walk;

enum { LINES_PER_WORD = LANES > 8 ? 2 : 1, LINE_FLOATS = 16, TILES_AHEAD = 2 };

/* If the tile is not contiguous, or the words are too few to cover it, this prefetches it at once,
 * and the walk stays in one place. */
INLINE prefetch_walk plan_prefetch(const word_table *table, const block_view *y, size_t first,
                                   size_t count)
{
    const size_t later = first + TILES_AHEAD * TILE_BLOCKS;
    if (later + TILE_BLOCKS <= count) {
        const size_t step = TILE_BLOCKS / LINES_PER_WORD * y->stride / table->size;
        if (y->stride > (size_t)table->leds && step >= 1 && step <= LINE_FLOATS)
            return (prefetch_walk){y->rows[0] + later * y->stride, step};
        view_prefetch(y, table->leds, later, TILE_BLOCKS);
    }
    return (prefetch_walk){y->rows[0], 0};
}

typedef enum { ANY_WORD, GIVEN_WEIGHT, ANY_LEVEL } search;

/* Finds the best label of each block in a tile. `known` holds each block's weight for GIVEN_WEIGHT,
 * or its level estimate x for ANY_LEVEL. */
INLINE void find_best(const word_table *table, int leds, search kind, const tile known,
                      int32_t *labels, prefetch_walk ahead, pmstsk_trace *trace)
{
    tile best;
    vint choice[TILE];
    EACH_VECTOR (u) {
        best[u] = v_splat(-INFINITY);
        choice[u] = v_splat_int(0);
    }
    const uint8_t *term = table->terms;
    vint first_label = {0};
    for (const table_word *word = table->words; word < table->words + table->size; word++) {
        tile sum;
        for (int i = 0; i < LINES_PER_WORD; i++, ahead.at += ahead.step)
            __builtin_prefetch(ahead.at, 0, 2); /* into the second-level cache */
        term = sum_word(table, leds, word->weight, term, sum);
        EACH_VECTOR (u) {
            vfloat score = score_word(word, sum[u]);
            vint label = first_label;
            if (kind == GIVEN_WEIGHT)
                score = v_select(known[u] == (float)word->weight, score, v_splat(-INFINITY));
            if (kind == ANY_LEVEL) {
                /* The score is a parabola in m, so the best level is the one nearest its peak.
                 * `step` is m - 1. */
                vfloat correlation = sum[u] * word->scale;
                vfloat slope = v_fma(v_splat(table->common_energy), known[u], correlation);
                vfloat peak = v_fma(slope, v_splat(word->inverse), v_splat(-0.5f));
                vint step =
                    v_to_int(v_min(v_max(peak, v_splat(0)), v_splat((float)(table->levels - 1))));
                score = score_level(table, word, correlation, v_from_int(step + 1), known[u]);
                label |= step ^ step >> 1;
            }
            if (u == 0 && (kind != GIVEN_WEIGHT || known[0][0] == (float)word->weight)) {
                trace_word(trace, (uint64_t)label[0]);
                trace_operations(trace, word->weight * (leds - 1));
            }
            choice[u] = select_if_greater(score, best[u], label, choice[u]);
            best[u] = v_max(score, best[u]);
        }
        first_label += kind == ANY_LEVEL ? table->levels : 1;
    }
    EACH_VECTOR (u)
        memcpy(labels + u * LANES, &choice[u], sizeof(vint));
}

INLINE void decide(const word_table *table, int leds, const block_view *y, size_t count,
                   const uint8_t *weights, uint64_t *labels, pmstsk_trace *trace)
{
    for (size_t first = 0; first < count; first += TILE_BLOCKS) {
        size_t now = count - first < TILE_BLOCKS ? count - first : TILE_BLOCKS;
        int32_t found[TILE_BLOCKS];
        tile known;
        load_tile(table, y, first, now, known);
        const prefetch_walk ahead = plan_prefetch(table, y, first, count);
        if (weights) {
            float given[TILE_BLOCKS] = {0};
            for (size_t b = 0; b < now; b++)
                given[b] = weights[first + b];
            memcpy(known, given, sizeof given);
            find_best(table, leds, GIVEN_WEIGHT, known, found, ahead, trace);
        } else if (table->levels > 1) {
            find_best(table, leds, ANY_LEVEL, known, found, ahead, trace);
        } else {
            find_best(table, leds, ANY_WORD, known, found, ahead, trace);
        }
        for (size_t b = 0; b < now; b++)
            labels[first + b] = (uint32_t)found[b];
    }
}

void SIMD_NAME(pmstsk_table_decide)(const word_table *table, const block_view *y, size_t count,
                                    const uint8_t *weights, uint64_t *labels)
{
    if (table->leds == 4)
        decide(table, 4, y, count, weights, labels, NULL);
    else
        decide(table, table->leds, y, count, weights, labels, NULL);
}

uint64_t SIMD_NAME(pmstsk_table_explain)(const word_table *table, const block_view *y,
                                         const uint8_t *weights, pmstsk_trace *trace)
{
    /* The work of load_entries: the level estimate, the subtraction of slot 0, and the filter. */
    const int leds = table->leds, differences = table->photodiodes * (leds - 1);
    trace_operations(trace, table->levels > 1 ? table->photodiodes * leds : 0);
    trace_operations(trace, differences + (table->blind ? 0 : leds * differences));
    uint64_t label;
    decide(table, leds, y, 1, weights, &label, trace);
    return label;
}

/* Scores every label, and records the scores in either `maxima` or `lists`. The other is NULL. */
INLINE void score_labels(const word_table *table, const tile level, bit_maxima *maxima,
                         const tile_lists *lists)
{
    const uint8_t *term = table->terms;
    uint32_t label = 0;
    for (const table_word *word = table->words; word < table->words + table->size; word++) {
        tile sum, score;
        term = sum_word(table, table->leds, word->weight, term, sum);
        for (int code = 0; code < table->levels; code++) {
            vfloat m = v_splat((float)(gray_decode((uint32_t)code) + 1));
            EACH_VECTOR (u) {
                score[u] = table->levels > 1
                               ? score_level(table, word, sum[u] * word->scale, m, level[u])
                               : score_word(word, sum[u]);
            }
            if (maxima)
                record_score(maxima, table->bits, label++, score);
            else
                list_label(lists, label++, score);
        }
    }
}

void SIMD_NAME(pmstsk_table_llrs)(const word_table *table, const block_view *y, size_t count,
                                  float gain, float *llrs)
{
    const int bits = table->bits;
    for (size_t first = 0; first < count; first += TILE_BLOCKS) {
        size_t now = count - first < TILE_BLOCKS ? count - first : TILE_BLOCKS;
        tile level;
        bit_maxima maxima;
        load_tile(table, y, first, now, level);
        if (count - first >= 3 * TILE_BLOCKS)
            view_prefetch(y, table->leds, first + 2 * TILE_BLOCKS, TILE_BLOCKS);
        clear_maxima(&maxima, bits);
        score_labels(table, level, &maxima, NULL);
        write_llrs(&maxima, bits, gain, now, llrs + first * bits);
    }
}

void SIMD_NAME(pmstsk_table_lists)(const word_table *table, const block_view *y, size_t count,
                                   float gain, const label_lists *lists)
{
    for (size_t first = 0; first < count; first += TILE_BLOCKS) {
        tile level;
        load_tile(table, y, first, count - first < TILE_BLOCKS ? count - first : TILE_BLOCKS,
                  level);
        const tile_lists these = begin_lists(lists, first, gain);
        score_labels(table, level, NULL, &these);
    }
}
