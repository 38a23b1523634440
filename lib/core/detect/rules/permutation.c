/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Detection for the permutation codebooks perm:L, as a linear assignment problem (the Hungarian
 * method).
 *
 * Every codeword ("word") is a permutation matrix S, so |H S|^2 is the same for all words at one
 * PAM level. The maximum-likelihood word therefore maximises the sum of H'Y over the ones of S,
 * where Y is the received block and H' is the transpose of the channel matrix. The blind rules,
 * brute-force and iterative, maximise the sum of Y itself. Soft output comes from the best few
 * assignments, by Murty's ranking (Murty, 1968).
 *
 * The codebook holds only the first 2^k of the L! permutations, in lexicographic order, so the best
 * assignment may lie outside it. The iterative rule then ranks the next best permutations, as its
 * definition says. The other rules solve for the best word directly, and so does the iterative rule
 * if the ranking grows long. */
#include "assignment/batch.h"
#include "assignment/hungarian.h"
#include "channel/split.h"
#include "detect/rules/ranking.h"
#include "support.h"

#include <pmstsk/assignment.h>

#include <float.h>
#include <math.h>
#include <string.h>

/* The most permutations to rank for soft output. Up to about half may be outside the codebook. */
enum { MOST_DRAWN = 8 * RANKED_CANDIDATES };
/* The most permutations that the iterative rule ranks for a decision. */
enum { ITERATIVE_DEPTH = 24 };

typedef struct {
    rule base;
    const pmstsk_codebook *book;
    int photodiodes;
    bool is_iterative;
    assign_kernel *assign;
    traced_assign_kernel *assign_traced;
    assign_problem problem;
    assignment last_word;
    double level_filter[MAX_GAINS]; /* the matched filter that estimates the PAM level m */
    double energy;                  /* |H S|^2 of any word at level 1 */
    pmstsk_ranker *ranker;
} permutation_rule;

/* Fills the cost matrix, slots x LEDs. A constant added to one slot's costs affects every word
 * equally, so the slot means need not be removed. */
static void fill_costs(const permutation_rule *self, const block_view *y, size_t offset,
                       double *cost)
{
    const int leds = self->book->leds;
    for (int t = 0; t < leds; t++) {
        for (int led = 0; led < leds; led++) {
            double sum = 0;
            if (self->problem.kind == FILTERED)
                for (int n = 0; n < self->photodiodes; n++)
                    sum += (double)self->problem.filter[led][n] * y->rows[n][offset + t];
            else
                sum = y->rows[led][offset + t];
            cost[t * leds + led] = -sum;
        }
    }
}

/* Reports a word that was found by linear assignment, without its level. */
TRACEABLE void trace_assigned_word(const permutation_rule *self, const uint8_t *led_of,
                                   pmstsk_trace *trace)
{
    if (trace)
        trace_word(trace, pmstsk_permutation_rank(led_of, self->book->leds)
                              << (self->problem.kind == FILTERED ? self->book->level_bits : 0));
}

/* Ranks permutations until one is in the codebook. Returns false if none of the first
 * ITERATIVE_DEPTH is. */
TRACEABLE bool rank_into_codebook(const permutation_rule *self, const double *cost,
                                  assignment *best, pmstsk_trace *trace)
{
    const int leds = self->book->leds;
    bool found = false;
    double total;
    if (!pmstsk_ranker_start(self->ranker, cost, NULL))
        return false;
    for (int drawn = 0; !found && drawn < ITERATIVE_DEPTH; drawn++) {
        if (!pmstsk_ranker_next(self->ranker, best->row_of, &total))
            break;
        found = pmstsk_permutation_rank(best->row_of, leds) < self->book->size;
        trace_permutation(trace, best->row_of, leds, found);
    }
    if (trace)
        trace_operations(trace, pmstsk_ranker_operations(self->ranker));
    return found;
}

/* Finds the best word when the best permutation is outside the codebook. Murty's partition around
 * the last word splits the other words into L - 1 assignment problems. Problem t holds the words
 * that agree with the last word before slot t, and have a lower LED in slot t. The time is
 * therefore bounded, however many permutations rank above the answer. */
TRACEABLE void solve_within_codebook(const permutation_rule *self, const double *cost,
                                     assignment *best, pmstsk_trace *trace)
{
    const int leds = self->book->leds;
    const uint8_t *last = self->last_word.row_of;
    double least = 0;
    *best = self->last_word;
    for (int t = 0; t < leds; t++)
        least += cost[t * leds + last[t]];
    trace_assigned_word(self, last, trace);
    trace_operations(trace, leds);

    pmstsk_matching parent, part;
    if (!pmstsk_matching_solve(&parent, cost, leds))
        return;
    trace_operations(trace, parent.operations);
    unsigned open = (1u << leds) - 1;
    for (int t = 0; t < leds - 1; t++) {
        /* `parent` is optimal with the slots before t fixed to the last word's LEDs. Unmatch slot
         * t, and match it in two ways: to a lower LED, which solves problem t, and then to the last
         * word's LED, which gives the next parent. */
        parent.row_of[parent.column_of[t]] = PMSTSK_UNMATCHED;
        part = parent;
        if (pmstsk_matching_augment(&part, cost, leds, t, open, (1u << last[t]) - 1)) {
            const double total = pmstsk_matching_total(&part, cost, leds);
            trace_assigned_word(self, part.column_of, trace);
            trace_operations(trace, leds);
            if (total < least) {
                least = total;
                memcpy(best->row_of, part.column_of, (size_t)leds);
            }
        }
        if (!pmstsk_matching_augment(&parent, cost, leds, t, open, 1u << last[t]))
            return;
        trace_operations(trace, part.operations + parent.operations);
        open &= ~(1u << last[t]);
    }
}

/* The least-squares estimate of the PAM level m, given the word. It is not rounded. */
static double estimate_level(const permutation_rule *self, const block_view *y, size_t offset,
                             const assignment *word)
{
    const int leds = self->book->leds;
    double level = 0;
    for (int n = 0; n < self->photodiodes; n++) {
        double sum = 0;
        for (int t = 0; t < leds; t++)
            sum += self->level_filter[n * leds + word->row_of[t]] *
                   (y->rows[n][offset + t] - self->base.offsets[n]);
        level += sum;
    }
    return level;
}

/* The Gray code of the nearest PAM level. The best word is the same at every level, so the level
 * can be decided after the word. */
static uint32_t find_level_code(const permutation_rule *self, const block_view *y, size_t offset,
                                const assignment *word)
{
    const double level = estimate_level(self, y, offset, word);
    return gray_encode((uint32_t)fmin(fmax(level - 0.5, 0), self->book->levels - 1));
}

/* Decides one block, given its best permutation, which it overwrites with the word decided. */
TRACEABLE uint64_t decide_block(const permutation_rule *self, const block_view *y, size_t offset,
                                assignment *word, pmstsk_trace *trace)
{
    const pmstsk_codebook *book = self->book;
    const int leds = book->leds;
    const bool filtered = self->problem.kind == FILTERED;
    uint64_t index = pmstsk_permutation_rank(word->row_of, leds);
    if (index < book->size || !self->is_iterative) /* otherwise the ranking reports it */
        trace_permutation(trace, word->row_of, leds, index < book->size);
    if (index >= book->size) {
        double cost[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS];
        fill_costs(self, y, offset, cost);
        trace_operations(trace, filtered ? self->photodiodes * leds * leds : 0);
        if (!self->is_iterative || !rank_into_codebook(self, cost, word, trace))
            solve_within_codebook(self, cost, word, trace);
        index = pmstsk_permutation_rank(word->row_of, leds);
    }
    if (!filtered || book->levels == 1)
        return index;
    trace_operations(trace, self->photodiodes * leds);
    return index << book->level_bits | find_level_code(self, y, offset, word);
}

static void decide(rule *base, const block_view *y, size_t count, const uint8_t *weights,
                   uint64_t *labels)
{
    (void)weights;
    const permutation_rule *self = (permutation_rule *)base;
    for (size_t first = 0; first < count; first += ASSIGN_CHUNK) {
        const size_t now = min_size(ASSIGN_CHUNK, count - first);
        const block_view part = view_from(y, first);
        assignment words[ASSIGN_CHUNK];
        self->assign(&self->problem, &part, now, words);
        for (size_t b = 0; b < now; b++)
            labels[first + b] = decide_block(self, &part, b * y->stride, &words[b], NULL);
    }
}

static uint64_t explain(rule *base, const block_view *y, const uint8_t *weights,
                        pmstsk_trace *trace)
{
    (void)weights;
    const permutation_rule *self = (permutation_rule *)base;
    assignment word;
    trace->method = self->is_iterative ? "ranked assignments" : "linear assignment";
    self->assign_traced(&self->problem, y, &word, trace);
    return decide_block(self, y, 0, &word, trace);
}

/* Submits a word to the list at every PAM level. With x its matched-filter estimate of the level,
 * its cost at level m is m (m / 2 - x), so the words rank in the same order at every level. Returns
 * whether any of these costs was below the list's limit. */
static bool offer_levels(const pmstsk_codebook *book, uint64_t index, double x,
                         label_ranking *ranking)
{
    bool wanted = false;
    for (int m = 1; m <= book->levels; m++) {
        const double cost = m * (m / 2.0 - x);
        wanted |= cost < pmstsk_ranking_limit(ranking);
        if (index < book->size)
            pmstsk_ranking_offer(ranking, index << book->level_bits | gray_encode(m - 1), cost);
    }
    return wanted;
}

/* List detection, for soft output: draws permutations in order of cost by Murty's algorithm, until
 * one is too costly to enter the list. A word's level estimate is origin - total / step, where
 * `total` is its assignment cost, so only the first word needs the level filter. With one level,
 * `origin` would shift all costs equally, and is left at 0. */
static void rank(rule *base, const block_view *y, size_t offset, double noise_variance,
                 label_ranking *ranking)
{
    const permutation_rule *self = (permutation_rule *)base;
    const pmstsk_codebook *book = self->book;
    double cost[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS], total, origin = 0;
    ranking->unit = self->energy / noise_variance;
    fill_costs(self, y, offset, cost);
    /* No word of the codebook starts with a higher LED than the last word does. */
    for (int led = self->last_word.row_of[0] + 1; led < book->leds; led++)
        cost[led] = INFINITY;
    if (!pmstsk_ranker_start(self->ranker, cost, NULL))
        return;
    assignment word;
    for (int drawn = 0; pmstsk_ranker_next(self->ranker, word.row_of, &total); drawn++) {
        if (drawn == 0 && book->levels > 1)
            origin = estimate_level(self, y, offset, &word) + total / book->steps[1];
        if (!offer_levels(book, pmstsk_permutation_rank(word.row_of, book->leds),
                          origin - total / book->steps[1], ranking))
            return;
    }
    /* The ranking ran out, mostly on permutations outside the codebook. Unless the list is full,
     * empty it, so that the block gives LLRs of 0. */
    ranking->count = ranking->count == RANKED_CANDIDATES ? ranking->count : 0;
}

/* Computes the matched filter. The bias, half the energy of each LED's column, does not change the
 * optimal assignment. It makes the cheapest LED of each slot the most likely one at the mean level,
 * so at a good SNR the slots' separate choices usually form the answer already. */
static void set_gains(rule *base, const double *gains)
{
    permutation_rule *self = (permutation_rule *)base;
    const int leds = self->book->leds, photodiodes = self->photodiodes;
    double contrast[MAX_GAINS], common[PMSTSK_MAX_PHOTODIODES], energy = DBL_MIN;
    split_gains(gains, photodiodes, leds, contrast, common);
    for (int i = 0; i < photodiodes * leds; i++)
        energy += gains[i] * gains[i];
    self->energy = energy * self->book->steps[1] * self->book->steps[1];
    const double per_energy = 1 / energy, per_step = 1 / self->book->steps[1];
    for (int led = 0; led < leds; led++) {
        double own_energy = 0;
        for (int n = 0; n < photodiodes; n++) {
            const int i = n * leds + led;
            own_energy += contrast[i] * contrast[i];
            self->problem.filter[led][n] = (float)(contrast[i] * per_energy);
            self->level_filter[i] = gains[i] * per_energy * per_step;
        }
        self->problem.bias[led] = (float)(own_energy * per_energy / 2);
    }
}

static void release(rule *base)
{
    pmstsk_ranker_destroy(((permutation_rule *)base)->ranker);
}

rule *pmstsk_permutation_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes,
                                     simd_path path, pmstsk_error *error)
{
    permutation_rule *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->base = (rule){.decide = decide,
                        .set_gains = kind == RULE_ML ? set_gains : NULL,
                        .llrs = pmstsk_ranked_llrs,
                        .lists = pmstsk_ranked_lists,
                        .shape = list_shape_of(book->bits, true),
                        .rank = rank,
                        .explain = explain,
                        .release = release};
    self->book = book;
    self->photodiodes = photodiodes;
    self->is_iterative = kind == RULE_ITERATIVE;
    self->assign = choose_assign_kernel(book->leds, path);
    self->assign_traced = SIMD_SELECT(pmstsk_assign_traced, path);
    self->problem.kind = kind == RULE_ML ? FILTERED : GREATEST_SUM;
    self->problem.size = book->leds;

    uint16_t patterns[PMSTSK_MAX_LEDS];
    pmstsk_codebook_word(book, book->size - 1, patterns);
    for (int t = 0; t < book->leds; t++)
        self->last_word.row_of[t] = (uint8_t)__builtin_ctz(patterns[t]);
    self->ranker = pmstsk_ranker_create(book->leds, MOST_DRAWN, error);
    if (self->ranker)
        return &self->base;
    rule_destroy(&self->base);
    return NULL;
}
