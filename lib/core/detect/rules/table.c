/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maximum-likelihood and blind brute-force detection, by correlating the received block with every
 * codeword ("word"). This file prepares the tables for the kernels of table_simd.c. It lists each
 * word's lit entries (an LED in a time slot) once, and computes the matched filter and the words'
 * energies whenever the channel is set. table.h derives the metric, or "score". */
#include "detect/rules/table.h"
#include "support.h"

#include <float.h>
#include <math.h>

typedef struct {
    rule base;
    const pmstsk_codebook *book;
    word_table table;
    table_decide_kernel *decide;
    subsets_decide_kernel *decide_by_subsets;
    table_explain_kernel *explain;
    table_llrs_kernel *llrs;
    table_lists_kernel *lists;
    /* The distinct slot patterns of the words, so that the energy of each is computed only once. */
    uint16_t *columns, *column_of_slot;
    uint32_t column_count;
    double *column_energy;
} table_rule;

static void decide(rule *base, const block_view *y, size_t count, const uint8_t *weights,
                   uint64_t *labels)
{
    table_rule *self = (table_rule *)base;
    if (self->table.subset_terms && !weights)
        self->decide_by_subsets(&self->table, y, count, labels);
    else
        self->decide(&self->table, y, count, weights, labels);
}

static uint64_t explain(rule *base, const block_view *y, const uint8_t *weights,
                        pmstsk_trace *trace)
{
    table_rule *self = (table_rule *)base;
    trace->method = "exhaustive search";
    return self->explain(&self->table, y, weights, trace);
}

static void give_llrs(rule *base, const block_view *y, size_t count, double noise_variance,
                      float *llrs)
{
    table_rule *self = (table_rule *)base;
    self->llrs(&self->table, y, count, table_gain(&self->table, noise_variance), llrs);
}

static void give_lists(rule *base, const block_view *y, size_t count, double noise_variance,
                       list_row *rows)
{
    table_rule *self = (table_rule *)base;
    self->lists(&self->table, y, count, table_gain(&self->table, noise_variance),
                &(label_lists){base->shape, rows});
}

/* Splits H into the mean of each row (`common`) and the remainder D (`contrast`). D gives the
 * matched filter and each word's energy e. The means give the filter that estimates the PAM level,
 * and their energy G. The matched filter and the energies are divided by |H|^2, so that scores are
 * near 1. */
void pmstsk_table_set_filters(word_table *table, const pmstsk_codebook *book, const double *gains,
                              const double *offsets, double *contrast)
{
    const int leds = table->leds, photodiodes = table->photodiodes;
    double common[PMSTSK_MAX_PHOTODIODES];
    split_gains(gains, photodiodes, leds, contrast, common);

    table->unit = DBL_MIN;
    for (int i = 0; i < photodiodes * leds; i++)
        table->unit += gains[i] * gains[i];
    const double per_unit = 1 / table->unit, step = book->steps[1];
    for (int i = 0; i < photodiodes * leds; i++)
        table->filter[i] = (float)(contrast[i] * per_unit);
    for (int n = 0; table->subset_terms && n < photodiodes; n++)
        for (int led = 1; led < leds; led++)
            table->subset_filter[n][led - 1] =
                (float)((contrast[n * leds + led] - contrast[n * leds]) * per_unit);

    double common_energy = DBL_MIN;
    for (int n = 0; n < photodiodes; n++)
        common_energy += leds * step * step * common[n] * common[n];
    double level_bias = 0;
    for (int n = 0; n < photodiodes; n++) {
        table->level_filter[n] = (float)(step * common[n] / common_energy);
        level_bias -= (double)table->level_filter[n] * leds * offsets[n];
    }
    table->level_bias = (float)level_bias;
    table->common_energy = (float)(common_energy * per_unit);
}

static void set_gains(rule *base, const double *gains)
{
    table_rule *self = (table_rule *)base;
    word_table *table = &self->table;
    double contrast[MAX_GAINS];
    pmstsk_table_set_filters(table, self->book, gains, base->offsets, contrast);
    for (uint32_t column = 0; column < self->column_count; column++)
        self->column_energy[column] = table_pattern_energy(table, contrast, self->columns[column]);
    const int leds = table->leds;
    const double per_unit = 1 / table->unit;
    const uint16_t *column = self->column_of_slot;
    for (table_word *word = table->words; word < table->words + table->size; word++) {
        double sum = 0;
        for (int t = 0; t < leds; t++)
            sum += self->column_energy[*column++];
        float energy = (float)(sum * per_unit) * word->scale * word->scale;
        word->bias = -energy / 2;
        if (table->levels > 1)
            word->inverse = 1 / (energy + table->common_energy);
    }
}

static void release(rule *base)
{
    table_rule *self = (table_rule *)base;
    pmstsk_free(self->table.words);
    pmstsk_free(self->table.terms);
    pmstsk_free(self->table.entries);
    pmstsk_free(self->table.subset_terms);
    pmstsk_free(self->columns);
    pmstsk_free(self->column_of_slot);
    pmstsk_free(self->column_energy);
}

/* Lists the entries that each word's correlation sums. Slot 0 is left out, because the kernel
 * subtracts it from the other slots. */
static bool list_terms(table_rule *self, pmstsk_error *error)
{
    const pmstsk_codebook *book = self->book;
    word_table *table = &self->table;
    const int leds = book->leds, heaviest = book_heaviest_weight(book);
    table->words = pmstsk_allocate(table->size, sizeof(table_word), error);
    table->terms = pmstsk_allocate(table->size, (size_t)heaviest * leds, error);
    table->entries = pmstsk_allocate((size_t)leds * leds * TILE, MAX_VECTOR_BYTES, error);
    if (!table->words || !table->terms || !table->entries)
        return false;
    uint8_t *term = table->terms;
    for (uint32_t index = 0; index < table->size; index++) {
        uint16_t patterns[PMSTSK_MAX_LEDS];
        int weight = pmstsk_codebook_word(book, index, patterns);
        table->words[index] = (table_word){.scale = book->steps[weight], .weight = weight};
        for (int t = 1; t < leds; t++)
            for (unsigned lit = patterns[t]; lit; lit &= lit - 1)
                *term++ = (uint8_t)((t - 1) * leds + __builtin_ctz(lit));
    }
    return true;
}

/* Whether the first words are all the permutations of four LEDs in dictionary order, the others
 * have weight 2, and there is one PAM level. */
static bool suits_subsets(const pmstsk_codebook *book)
{
    if (book->leds != SUBSET_LEDS || book->levels > 1 || book->size < SUBSET_PERMUTATIONS)
        return false;
    unsigned previous = 0;
    for (uint32_t index = 0; index < book->size; index++) {
        uint16_t patterns[PMSTSK_MAX_LEDS];
        const bool is_permutation = index < SUBSET_PERMUTATIONS;
        if (pmstsk_codebook_word(book, index, patterns) != (is_permutation ? 1 : 2))
            return false;
        unsigned digits = 0;
        for (int t = 0; t < SUBSET_LEDS; t++)
            digits = digits << SUBSET_LEDS | patterns[t];
        if (is_permutation && digits <= previous)
            return false;
        previous = digits;
    }
    return true;
}

static bool list_subset_terms(word_table *table, pmstsk_error *error)
{
    enum { PERMUTATION_TERMS = SUBSET_LEDS - 1 };
    table->subset_terms = pmstsk_allocate(table->size, SUBSET_TERMS, error);
    if (!table->subset_terms)
        return false;
    const uint8_t *term = table->terms + (size_t)SUBSET_PERMUTATIONS * PERMUTATION_TERMS;
    for (size_t word = 0; word < table->size - SUBSET_PERMUTATIONS; word++) {
        uint8_t *kept = table->subset_terms + word * SUBSET_TERMS;
        for (int i = 0; i < 2 * PERMUTATION_TERMS; i++, term++)
            if (*term % SUBSET_LEDS)
                *kept++ = *term;
    }
    return true;
}

/* Finds the distinct slot patterns, and records which one each slot of each word uses. */
static bool list_columns(table_rule *self, pmstsk_error *error)
{
    const int leds = self->table.leds;
    const size_t possible = (size_t)1 << leds;
    self->columns = pmstsk_allocate(possible, sizeof(uint16_t), error);
    self->column_energy = pmstsk_allocate(possible, sizeof(double), error);
    self->column_of_slot = pmstsk_allocate(self->table.size, leds * sizeof(uint16_t), error);
    uint16_t *place = pmstsk_allocate(possible, sizeof(uint16_t), error); /* index + 1 */
    bool ok = self->columns && self->column_energy && self->column_of_slot && place;
    for (uint32_t index = 0; ok && index < self->table.size; index++) {
        uint16_t patterns[PMSTSK_MAX_LEDS];
        pmstsk_codebook_word(self->book, index, patterns);
        for (int t = 0; t < leds; t++) {
            if (!place[patterns[t]]) {
                self->columns[self->column_count++] = patterns[t];
                place[patterns[t]] = (uint16_t)self->column_count;
            }
            self->column_of_slot[(size_t)index * leds + t] = place[patterns[t]] - 1;
        }
    }
    pmstsk_free(place);
    return ok;
}

rule *pmstsk_table_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes,
                               simd_path path, pmstsk_error *error)
{
    table_rule *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    const bool blind = kind != RULE_ML;
    self->base = (rule){.decide = decide,
                        .set_gains = blind ? NULL : set_gains,
                        .llrs = blind ? NULL : give_llrs,
                        .lists = blind ? NULL : give_lists,
                        .shape = list_shape_of(book->bits, false),
                        .explain = explain,
                        .release = release};
    self->book = book;
    self->table = (word_table){.leds = book->leds,
                               .photodiodes = photodiodes,
                               .levels = blind ? 1 : book->levels,
                               .level_bits = book->level_bits,
                               .bits = book->bits,
                               .size = (uint32_t)book->size,
                               .blind = blind};
    self->decide = SIMD_SELECT(pmstsk_table_decide, path);
    self->decide_by_subsets = SIMD_SELECT(pmstsk_subsets_decide, path);
    self->explain = SIMD_SELECT(pmstsk_table_explain, path);
    self->llrs = SIMD_SELECT(pmstsk_table_llrs, path);
    self->lists = SIMD_SELECT(pmstsk_table_lists, path);
    if (list_terms(self, error) && (blind || list_columns(self, error)) &&
        (blind || !suits_subsets(book) || list_subset_terms(&self->table, error)))
        return &self->base;
    rule_destroy(&self->base);
    return NULL;
}
