/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maximum-likelihood detection of a large listed codebook, on its trellis. This file prepares the
 * tables for the kernels of viterbi_simd.c, and viterbi.h gives the method. */
#include "detect/rules/viterbi.h"

/* With more edges than this for each word, exhaustive search is the faster. */
enum { MOST_EDGES_PER_WORD = 2 };

typedef struct {
    rule base;
    memory_arena arena;
    const pmstsk_codebook *book;
    viterbi_search search;
    viterbi_decide_kernel *decide;
    viterbi_llrs_kernel *llrs;
    viterbi_lists_kernel *lists;
} viterbi_rule;

static void decide(rule *base, const block_view *y, size_t count, const uint8_t *weights,
                   uint64_t *labels)
{
    (void)weights;
    viterbi_rule *self = (viterbi_rule *)base;
    self->decide(&self->search, y, count, labels);
}

/* Reports only the survivor, since the search scores no other whole word. */
static uint64_t explain(rule *base, const block_view *y, const uint8_t *weights,
                        pmstsk_trace *trace)
{
    const viterbi_search *search = &((viterbi_rule *)base)->search;
    const word_trellis *trellis = &search->trellis;
    const int leds = search->front.leds, levels = search->front.levels;
    const int samples = search->front.photodiodes * leds, differences = samples - samples / leds;
    trace->method = "Viterbi search";
    trace_operations(trace, (levels > 1 ? samples : 0) + differences * (1 + leds));
    for (uint32_t place = 0; place < trellis->pattern_count; place++)
        trace_operations(trace, __builtin_popcount(trellis->patterns[place]) * (leds - 1));
    trace_operations(trace, (search->has_equal_energies ? 1 : levels) *
                                (int)(trellis->pattern_count * leds + trellis->edge_count));
    uint64_t label;
    decide(base, y, 1, weights, &label);
    trace_word(trace, label);
    return label;
}

static void give_llrs(rule *base, const block_view *y, size_t count, double noise_variance,
                      float *llrs)
{
    viterbi_rule *self = (viterbi_rule *)base;
    self->llrs(&self->search, y, count, table_gain(&self->search.front, noise_variance), llrs);
}

static void give_lists(rule *base, const block_view *y, size_t count, double noise_variance,
                       list_row *rows)
{
    viterbi_rule *self = (viterbi_rule *)base;
    self->lists(&self->search, y, count, table_gain(&self->search.front, noise_variance),
                &(label_lists){base->shape, rows});
}

static void set_gains(rule *base, const double *gains)
{
    viterbi_rule *self = (viterbi_rule *)base;
    viterbi_search *search = &self->search;
    double contrast[MAX_GAINS], total = 0;
    pmstsk_table_set_filters(&search->front, self->book, gains, base->offsets, contrast);
    for (uint32_t place = 0; place < search->trellis.pattern_count; place++) {
        const double scale = search->scales[place];
        const double energy =
            table_pattern_energy(&search->front, contrast, search->trellis.patterns[place]);
        const double bias = -scale * scale * (energy / search->front.unit) / 2;
        search->biases[place] = (float)bias;
        total += bias;
    }
    search->word_bias = (float)total; /* a permutation has each pattern once */
}

static void release(rule *base)
{
    arena_release(&((viterbi_rule *)base)->arena);
}

static bool prepare_search(viterbi_rule *self, pmstsk_error *error)
{
    viterbi_search *search = &self->search;
    const word_trellis *trellis = &search->trellis;
    memory_arena *arena = &self->arena;
    search->scales = arena_allocate(arena, trellis->pattern_count, sizeof(float));
    search->biases = arena_allocate(arena, trellis->pattern_count, sizeof(float));
    search->first_ending = arena_allocate(arena, trellis->state_count, sizeof(uint32_t));
    search->bucket_of_rank = arena_allocate_uncleared(arena, self->book->size, 1);
    if (!arena_check(arena, error))
        return false;
    for (uint32_t rank = 0; rank < self->book->size; rank++)
        search->bucket_of_rank[rank] =
            (uint8_t)list_bucket(trellis->word_of_rank[rank] << self->book->level_bits);
    for (uint32_t place = 0; place < trellis->pattern_count; place++)
        search->scales[place] = self->book->steps[__builtin_popcount(trellis->patterns[place])];
    uint32_t endings = 0;
    for (uint32_t state = 0; state < trellis->state_count; state++) {
        search->first_ending[state] = endings;
        if (trellis->states[state].paths <= MOST_ENDINGS)
            endings += trellis->states[state].paths;
    }
    const size_t branches = (size_t)trellis->pattern_count * self->book->slots;
    search->correlations = arena_allocate(arena, branches, MAX_VECTOR_BYTES);
    search->metrics = arena_allocate(arena, branches, MAX_VECTOR_BYTES);
    search->sums = arena_allocate(arena, trellis->state_count, MAX_VECTOR_BYTES);
    search->ranks = arena_allocate(arena, trellis->state_count, MAX_VECTOR_BYTES);
    search->endings = arena_allocate_uncleared(arena, endings, MAX_VECTOR_BYTES);
    search->high_maxima =
        arena_allocate_uncleared(arena, self->book->size >> LOW_WORD_BITS, MAX_VECTOR_BYTES);
    return arena_check(arena, error);
}

rule *pmstsk_viterbi_rule_create(const pmstsk_codebook *book, int photodiodes, simd_path path,
                                 pmstsk_error *error)
{
    viterbi_rule *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->base = (rule){.decide = decide,
                        .set_gains = set_gains,
                        .llrs = give_llrs,
                        .lists = give_lists,
                        .shape = list_shape_of(book->bits, false),
                        .explain = explain,
                        .release = release};
    self->book = book;
    self->search.front = (word_table){.leds = book->leds,
                                      .photodiodes = photodiodes,
                                      .levels = book->levels,
                                      .level_bits = book->level_bits,
                                      .bits = book->bits,
                                      .size = (uint32_t)book->size};
    self->search.has_equal_energies = book_heaviest_weight(book) == 1;
    self->decide = SIMD_SELECT(pmstsk_viterbi_decide, path);
    self->llrs = SIMD_SELECT(pmstsk_viterbi_llrs, path);
    self->lists = SIMD_SELECT(pmstsk_viterbi_lists, path);
    const bool is_compact = pmstsk_trellis_build(&self->search.trellis, book,
                                                 MOST_EDGES_PER_WORD * book->size, &self->arena);
    if (is_compact && prepare_search(self, error))
        return &self->base;
    const bool had_memory = arena_check(&self->arena, error);
    rule_destroy(&self->base);
    return had_memory ? pmstsk_table_rule_create(RULE_ML, book, photodiodes, path, error) : NULL;
}
