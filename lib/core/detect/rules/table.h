/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maximum-likelihood (ML) and blind brute-force detection of PM-STSK, by correlating the block with
 * every codeword ("word") of a listed codebook.
 *
 * For ML the block first passes through the matched filter Z = D'Y, where D' is the transpose of H
 * with each row's mean removed (channel/split.h). For brute-force, Z = Y. Each photodiode's first
 * slot is subtracted from its other slots, which shifts all scores equally and leaves only
 * L (L - 1) entries of Z for L LEDs.
 *
 * A word's correlation c is `scale` times the sum of Z over its lit entries. At PAM level m its
 * score, which is proportional to the log-likelihood up to a constant, is
 *     m c - m^2 e / 2 - G (m - x)^2 / 2.
 * Here e is the word's energy |D S|^2 at level 1, x is the level estimated from the total received
 * light, and G (`common_energy`) is the energy of that mean light at level 1. */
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

/* For subsets_simd.c. A word of weight 2 has at most SUBSET_TERMS lit entries outside slot 0 and
 * LED 0. */
enum { SUBSET_LEDS = 4, SUBSET_PERMUTATIONS = 24, SUBSET_TERMS = 5 };

typedef struct {
    int leds, photodiodes, levels, level_bits, bits;
    uint32_t size;
    bool blind;
    table_word *words;
    uint8_t *terms;          /* the lit entries of each word in turn, as (slot - 1) * L + LED */
    float filter[MAX_GAINS]; /* D, scaled so that scores are near 1 */
    float level_filter[PMSTSK_MAX_PHOTODIODES]; /* x is these weights times each row's sum, */
    float level_bias;                           /* plus this, which cancels the offsets */
    float common_energy;
    double unit;   /* converts a score to the units of Y squared */
    void *entries; /* the kernel's working space */

    /* NULL unless subsets_simd.c suits the codebook. It is then as `terms`, for the words after the
     * permutations and without LED 0. Each word is padded to SUBSET_TERMS with entry 0. */
    uint8_t *subset_terms;
    /* `filter` for LEDs 1 to 3, minus that for LED 0. */
    float subset_filter[PMSTSK_MAX_PHOTODIODES][SUBSET_LEDS - 1];
} word_table;

/* Computes the filters of `table`, its `common_energy` and its `unit`, for the channel H and these
 * offsets. `contrast` receives D, photodiodes x LEDs. */
void pmstsk_table_set_filters(word_table *table, const pmstsk_codebook *book, const double *gains,
                              const double *offsets, double *contrast);

/* |D p|^2, for the slot pattern p. */
static inline double table_pattern_energy(const word_table *table, const double *contrast,
                                          unsigned pattern)
{
    double energy = 0;
    for (int n = 0; n < table->photodiodes; n++) {
        double sum = 0;
        for (unsigned lit = pattern; lit; lit &= lit - 1)
            sum += contrast[n * table->leds + __builtin_ctz(lit)];
        energy += sum * sum;
    }
    return energy;
}

/* The factor that turns a score into a log-likelihood. */
static inline float table_gain(const word_table *table, double noise_variance)
{
    return (float)fmin(table->unit / noise_variance, 1e30);
}

typedef void table_decide_kernel(const word_table *table, const block_view *y, size_t count,
                                 const uint8_t *weights, uint64_t *labels);
SIMD_DECLARE(table_decide_kernel, pmstsk_table_decide);

/* The same ML decisions with less work, if the table has `subset_terms`. */
typedef void subsets_decide_kernel(const word_table *table, const block_view *y, size_t count,
                                   uint64_t *labels);
SIMD_DECLARE(subsets_decide_kernel, pmstsk_subsets_decide);

/* As table_decide_kernel for one block, reporting each word. */
typedef uint64_t table_explain_kernel(const word_table *table, const block_view *y,
                                      const uint8_t *weights, pmstsk_trace *trace);
SIMD_DECLARE(table_explain_kernel, pmstsk_table_explain);

/* Max-log LLRs: for each bit, `gain` times (the best score with a 1, minus the best with a 0). */
typedef void table_llrs_kernel(const word_table *table, const block_view *y, size_t count,
                               float gain, float *llrs);
SIMD_DECLARE(table_llrs_kernel, pmstsk_table_llrs);

/* Writes candidate lists (lists.h), with the scores multiplied by `gain`. */
typedef void table_lists_kernel(const word_table *table, const block_view *y, size_t count,
                                float gain, const label_lists *lists);
SIMD_DECLARE(table_lists_kernel, pmstsk_table_lists);

#endif
