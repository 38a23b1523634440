/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Scoring every listed word, for ml and brute-force.
 *
 * Each photodiode's first slot is subtracted from its others. That moves all scores alike, and
 * leaves L (L - 1) cells Z = D' Y (see split.h; for brute-force, Z = Y). A word's correlation c is
 * `scale` times the sum of its lit cells. At level m, with `energy` e, its score is
 *     m c - m^2 e / 2 - G (m - x)^2 / 2,
 * where x is the level that the total light suggests and G is `common_energy`. */
#ifndef PMSTSK_DETECT_RULES_TABLE_H
#define PMSTSK_DETECT_RULES_TABLE_H

#include "channel/split.h"
#include "detect/rules/rule.h"
#include "math/dispatch.h"

typedef struct {
    float scale;
    float bias;    /* -e / 2 */
    float inverse; /* 1 / (e + G) */
    int32_t weight;
} table_word;

typedef struct {
    int leds, photodiodes, levels, level_bits, bits;
    uint32_t size;
    bool blind;
    table_word *words;
    uint8_t *terms;          /* word after word, its lit cells: (slot - 1) * L + LED */
    float filter[MAX_GAINS]; /* D, scaled so that scores are near 1 */
    float level_filter[PMSTSK_MAX_PHOTODIODES]; /* x = sum of these times each row's total */
    float level_bias;                           /* plus this, which cancels the offsets */
    float common_energy;
    double unit; /* a score times this is in squared units of Y */
    void *cells; /* the kernel's working space */
} word_table;

typedef void table_decide_kernel(const word_table *table, const block_view *y, size_t count,
                                 const uint8_t *weights, uint64_t *labels);
SIMD_DECLARE(table_decide_kernel, pmstsk_table_decide);

/* Writes `gain` times the difference between the best scores with a 1 and with a 0 in each bit. */
typedef void table_llrs_kernel(const word_table *table, const block_view *y, size_t count,
                               float gain, float *llrs);
SIMD_DECLARE(table_llrs_kernel, pmstsk_table_llrs);

/* Lists `gain` times the scores. */
typedef void table_lists_kernel(const word_table *table, const block_view *y, size_t count,
                                float gain, const label_lists *lists);
SIMD_DECLARE(table_lists_kernel, pmstsk_table_lists);

#endif
