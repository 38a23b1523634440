/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The blind detector "iterative", by ranked assignments (Murty, 1968), for codebooks that are
 * stored as a list.
 *
 * A codeword ("word") of weight w is a sum of w permutation matrices. The c-th permutations of all
 * the words of one weight form the c-th component codebook. The metric of a permutation or a word
 * is the sum of the received block Y over its lit entries, where an entry is one LED in one time
 * slot.
 *
 * Permutations are generated in order of falling metric, until one has been found in each component
 * codebook. The decision is the best whole word among those that contain one of the permutations
 * found.
 *
 * With four LEDs, a vector kernel draws that ranking for many blocks at once (assignment/four.h).
 * It leaves close calls to Murty's algorithm, so the decisions are the same, ties included. */
#include "assignment/batch.h"
#include "assignment/four.h"
#include "codebook/light.h"
#include "detect/rules/rule.h"
#include "math/random.h"
#include "support.h"

#include <pmstsk/assignment.h>

#include <math.h>
#include <stdlib.h>

/* Noise can rank nearly all L! permutations above every member of a component codebook. So the
 * ranking stops after MIN_DEPTH + words / WORDS_PER_DRAW permutations, which costs about as much as
 * scoring the members directly. They are then scored, which gives the same decision. */
enum { MIN_DEPTH = 24, WORDS_PER_DRAW = 64 };

typedef struct {
    uint64_t key; /* the permutation: 4 bits for each slot, holding its LED */
    uint32_t word;
} member;

typedef struct {
    rule base;
    const pmstsk_codebook *book;
    assign_kernel *assign;
    traced_assign_kernel *assign_traced;
    assign_problem problem;
    pmstsk_ranker *ranker;
    /* For each weight: the component codebooks end to end, each sorted by key and then by word. */
    member *members[PMSTSK_MAX_LEDS];
    size_t word_count[PMSTSK_MAX_LEDS];
    /* For four LEDs: the component codebooks as sets, and the first entry in `members` of each
     * permutation, by weight and component. */
    rank_four_kernel *rank_four;
    permutation_sets sets;
    const member *member_of[FOUR][MOST_SETS][FOUR_PERMUTATIONS];
} iterative_rule;

typedef struct {
    double cost[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS]; /* slots x LEDs */
    double least;
    uint64_t word;
} block_state;

static uint64_t key_of(const uint8_t *led_of, int leds)
{
    uint64_t key = 0;
    for (int t = 0; t < leds; t++)
        key |= (uint64_t)led_of[t] << 4 * t;
    return key;
}

/* Binary search for the first member with this key. Returns NULL if there is none. */
static const member *find_member(const member *members, size_t count, uint64_t key)
{
    while (count > 1) {
        const size_t half = count / 2;
        members += members[half - 1].key < key ? half : 0;
        count -= half;
    }
    return members->key == key ? members : NULL;
}

static const member *cheapest_member(const member *members, size_t count, const double *cost,
                                     int leds)
{
    const member *cheapest = members;
    double least = INFINITY;
    for (const member *next = members; next < members + count; next++) {
        double total = 0;
        for (int t = 0; t < leds; t++)
            total += cost[t * leds + (next->key >> 4 * t & 15)];
        if (total < least) {
            least = total;
            cheapest = next;
        }
    }
    return cheapest;
}

/* Scores every word that contains the permutation `found`, and keeps the best in `state`. */
TRACEABLE void score_words(const pmstsk_codebook *book, const member *found, const member *end,
                           block_state *state, pmstsk_trace *trace)
{
    for (const member *next = found; next < end && next->key == found->key; next++) {
        const uint16_t *patterns = book->patterns + (size_t)next->word * book->leds;
        double total = 0;
        for (int t = 0; t < book->leds; t++)
            for (unsigned lit = patterns[t]; lit; lit &= lit - 1)
                total += state->cost[t * book->leds + __builtin_ctz(lit)];
        trace_word(trace, next->word);
        trace_operations(trace, __builtin_popcount(patterns[0]) * book->leds);
        if (total < state->least || (total == state->least && next->word < state->word)) {
            state->least = total;
            state->word = next->word;
        }
    }
}

static inline void start_block(block_state *state, const block_view *y, size_t offset, int leds)
{
    state->least = INFINITY;
    state->word = ERASED;
    for (int t = 0; t < leds; t++)
        for (int led = 0; led < leds; led++)
            state->cost[t * leds + led] = -y->rows[led][offset + t];
}

/* Decides one block by the method at the top of this file. Costs are -Y, so the least cost is the
 * greatest metric. `waiting` has a bit for each component codebook in which no permutation has been
 * found yet. */
TRACEABLE uint64_t rank_block(iterative_rule *self, const block_view *y, size_t offset, int weight,
                              pmstsk_trace *trace)
{
    const int leds = self->book->leds;
    const size_t count = self->word_count[weight];
    block_state state;
    start_block(&state, y, offset, leds);
    if (!pmstsk_ranker_start(self->ranker, state.cost, NULL))
        return ERASED;

    unsigned waiting = (1u << weight) - 1;
    uint8_t led_of[PMSTSK_MAX_LEDS];
    double total;
    while (waiting && pmstsk_ranker_next(self->ranker, led_of, &total)) {
        const uint64_t key = key_of(led_of, leds);
        const unsigned waited = waiting;
        for (unsigned unchecked = waiting; unchecked; unchecked &= unchecked - 1) {
            const int component = __builtin_ctz(unchecked);
            const member *members = self->members[weight] + component * count;
            const member *found = find_member(members, count, key);
            if (found) {
                score_words(self->book, found, members + count, &state, trace);
                waiting &= ~(1u << component);
            }
        }
        trace_permutation(trace, led_of, leds, waited & ~waiting);
    }
    if (trace)
        trace_operations(trace, pmstsk_ranker_operations(self->ranker));
    /* If the ranking stopped early, search the remaining component codebooks exhaustively. */
    for (; waiting; waiting &= waiting - 1) {
        const member *members = self->members[weight] + __builtin_ctz(waiting) * count;
        score_words(self->book, cheapest_member(members, count, state.cost, leds), members + count,
                    &state, trace);
        trace_operations(trace, (int)count * leds);
    }
    return state.word;
}

/* Decides one block of this weight. `best` is its best permutation, and is read only at weight 1,
 * where it is usually in the codebook. The vector kernel finds it faster than the ranker does. */
TRACEABLE uint64_t decide_block(iterative_rule *self, const block_view *y, size_t offset,
                                int weight, const assignment *best, pmstsk_trace *trace)
{
    const int leds = self->book->leds;
    if (weight >= leds || !self->word_count[weight])
        return ERASED;
    const member *found = NULL;
    if (weight == 1)
        found = find_member(self->members[1], self->word_count[1], key_of(best->row_of, leds));
    if (!found)
        return rank_block(self, y, offset, weight, trace);
    trace_permutation(trace, best->row_of, leds, 1);
    return found->word;
}

static void decide(rule *base, const block_view *y, size_t count, const uint8_t *weights,
                   uint64_t *words)
{
    iterative_rule *self = (iterative_rule *)base;
    for (size_t first = 0; first < count; first += ASSIGN_CHUNK) {
        const size_t now = min_size(ASSIGN_CHUNK, count - first);
        const block_view part = view_from(y, first);
        assignment best[ASSIGN_CHUNK];
        if (self->word_count[1])
            self->assign(&self->problem, &part, now, best);
        for (size_t b = 0; b < now; b++) {
            const int weight = weights ? weights[first + b] : book_heaviest_weight(self->book);
            const uint64_t word = decide_block(self, &part, b * y->stride, weight, &best[b], NULL);
            base->erasures += word == ERASED;
            words[first + b] = word;
        }
    }
}

/* Finishes a block of four LEDs that the vector kernel gave up on. */
static uint64_t decide_close_call(iterative_rule *self, const block_view *y, size_t block,
                                  int weight)
{
    const block_view one = view_from(y, block);
    assignment best = {{0}};
    if (weight == 1)
        self->assign(&self->problem, &one, 1, &best);
    return decide_block(self, &one, 0, weight, &best, NULL);
}

/* Finishes a block of four LEDs and a weight above 1, given each component's first member. */
static uint64_t compare_words(const iterative_rule *self, const block_view *y, size_t block,
                              int weight, const first_members *ranked)
{
    block_state state;
    start_block(&state, y, block * y->stride, FOUR);
    for (int component = 0; component < weight; component++)
        score_words(self->book, self->member_of[weight][component][ranked->first[component][block]],
                    self->members[weight] + (component + 1) * self->word_count[weight], &state,
                    NULL);
    return state.word;
}

static void decide_four(rule *base, const block_view *y, size_t count, const uint8_t *weights,
                        uint64_t *words)
{
    iterative_rule *self = (iterative_rule *)base;
    const int heaviest = book_heaviest_weight(self->book);
    for (size_t first = 0; first < count; first += ASSIGN_CHUNK) {
        const size_t now = min_size(ASSIGN_CHUNK, count - first);
        const block_view part = view_from(y, first);
        int32_t weight_of[ASSIGN_CHUNK] = {0};
        for (size_t b = 0; b < now; b++) {
            const int weight = weights ? weights[first + b] : heaviest;
            weight_of[b] = weight < FOUR ? weight : 0;
        }
        first_members ranked;
        self->rank_four(&self->sets, &part, now, weight_of, &ranked);
        for (size_t b = 0; b < now; b++) {
            uint64_t word;
            if (ranked.first[0][b] == UNRANKED)
                word = decide_close_call(self, &part, b, weight_of[b]);
            else if (weight_of[b] == 1)
                word = self->member_of[1][0][ranked.first[0][b]]->word;
            else
                word = compare_words(self, &part, b, weight_of[b], &ranked);
            base->erasures += word == ERASED;
            words[first + b] = word;
        }
    }
}

static uint64_t explain(rule *base, const block_view *y, const uint8_t *weights,
                        pmstsk_trace *trace)
{
    iterative_rule *self = (iterative_rule *)base;
    const int weight = weights ? *weights : book_heaviest_weight(self->book);
    assignment best = {{0}};
    trace->method = "ranked assignments";
    if (weight == 1)
        self->assign_traced(&self->problem, y, &best, trace);
    return decide_block(self, y, 0, weight, &best, trace);
}

/* Tests for an error floor. The lit entries of a sum of permutations also contain other
 * permutations, which tie with the word's own components in a noiseless block. If every component
 * codebook holds such a permutation, the true word may never be scored. So each word of weight
 * above 1 is detected many times, with just enough noise to break the ties. */
bool pmstsk_iterative_has_floor(rule *iterative, const double *gains)
{
    enum { TRIALS = 32 };
    iterative_rule *self = (iterative_rule *)iterative;
    const pmstsk_codebook *book = self->book;
    random_sequence random = random_sequence_seeded(0);
    float light[MAX_ENTRIES], block[MAX_ENTRIES];
    const int leds = book->leds;
    block_view y = {.photodiodes = leds};
    for (int led = 0; led < leds; led++)
        y.rows[led] = block + led * leds;
    for (uint64_t word = 0; word < book->size; word++) {
        const int weight = book_label_weight(book, word << book->level_bits);
        pmstsk_book_light(book, word << book->level_bits, light);
        for (int trial = 0; weight > 1 && trial < TRIALS; trial++) {
            for (int entry = 0; entry < leds * leds; entry++) {
                double sum = gains ? 0 : light[entry];
                for (int led = 0; gains && led < leds; led++)
                    sum += gains[entry / leds * leds + led] * light[led * leds + entry % leds];
                block[entry] = (float)(sum * (1 + 1e-5 * random_draw_fraction(&random)));
            }
            if (rank_block(self, &y, 0, weight, NULL) != word)
                return true;
        }
    }
    return false;
}

static int compare_members(const void *first, const void *second)
{
    const member *a = first, *b = second;
    if (a->key != b->key)
        return a->key < b->key ? -1 : 1;
    return (a->word > b->word) - (a->word < b->word);
}

/* Builds the component codebooks of one weight, sorted for binary search. */
static bool list_components(iterative_rule *self, int weight, pmstsk_error *error)
{
    const pmstsk_codebook *book = self->book;
    const uint32_t *first_part = book->first_part;
    size_t count = 0;
    for (uint32_t word = 0; word < book->size; word++)
        count += first_part[word + 1] - first_part[word] == (uint32_t)weight;
    self->word_count[weight] = count;
    self->members[weight] = pmstsk_allocate(count * weight, sizeof(member), error);
    if (!self->members[weight])
        return false;
    member *next = self->members[weight];
    for (int component = 0; component < weight; component++) {
        for (uint32_t word = 0; word < book->size; word++) {
            if (first_part[word + 1] - first_part[word] != (uint32_t)weight)
                continue;
            const uint8_t *part = book->parts + (size_t)(first_part[word] + component) * book->leds;
            *next++ = (member){key_of(part, book->leds), word};
        }
        qsort(next - count, count, sizeof(member), compare_members);
    }
    return true;
}

static void list_sets_of_four(iterative_rule *self)
{
    for (int weight = 1; weight < FOUR; weight++) {
        const size_t count = self->word_count[weight];
        for (int component = 0; count && component < weight; component++) {
            for (int p = 0; p < FOUR_PERMUTATIONS; p++) {
                const member *found = find_member(self->members[weight] + component * count, count,
                                                  key_of(PERMUTATIONS_OF_FOUR[p], FOUR));
                self->member_of[weight][component][p] = found;
                self->sets.members[component][weight] |= (found != NULL) << p;
            }
        }
    }
}

static void release(rule *base)
{
    iterative_rule *self = (iterative_rule *)base;
    for (int weight = 1; weight < PMSTSK_MAX_LEDS; weight++)
        pmstsk_free(self->members[weight]);
    pmstsk_ranker_destroy(self->ranker);
}

rule *pmstsk_iterative_rule_create(const pmstsk_codebook *book, simd_path path, pmstsk_error *error)
{
    iterative_rule *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->base = (rule){.decide = decide, .explain = explain, .release = release};
    self->book = book;
    self->assign = choose_assign_kernel(book->leds, path);
    self->assign_traced = SIMD_SELECT(pmstsk_assign_traced, path);
    self->problem.kind = GREATEST_SUM;
    self->problem.size = book->leds;
    self->ranker =
        pmstsk_ranker_create(book->leds, MIN_DEPTH + (int)book->size / WORDS_PER_DRAW, error);
    bool ok = self->ranker != NULL;
    for (unsigned weights_left = book->weights; ok && weights_left;
         weights_left &= weights_left - 1)
        ok = list_components(self, __builtin_ctz(weights_left), error);
    if (ok && book->leds == FOUR) {
        list_sets_of_four(self);
        self->rank_four = SIMD_SELECT(pmstsk_rank_four, path);
        self->base.decide = decide_four;
    }
    if (ok)
        return &self->base;
    rule_destroy(&self->base);
    return NULL;
}
