/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds a codebook's symmetries (automorphisms) by backtracking over permutations of the LEDs. A
 * partial permutation is abandoned once the set of codewords ("words"), restricted to the rows
 * placed so far, hashes differently from the original. A symmetry leaves a blind channel estimator
 * unable to tell the LEDs apart, so one word is replaced to break it. */
#include "analysis/symmetry.h"
#include "support.h"

#include <math.h>

/* Replacements are tried only at this many labels, the lowest. */
enum { MAX_LABELS = 64 };

typedef struct {
    const word_pool *pool;
    int size;
    uint64_t *hashes;                   /* [depth][word]: hash of the word's rows so far */
    uint64_t expected[PMSTSK_MAX_LEDS]; /* sum of the hashes in the original order */
} reordering;

/* Makes `led` row number `depth`. Returns a hash of the set of words, restricted to the rows placed
 * so far, that does not depend on the order of the words. */
static uint64_t place_led(reordering *state, int depth, int led)
{
    const uint64_t *before = state->hashes + (size_t)depth * state->size;
    uint64_t *after = state->hashes + (size_t)(depth + 1) * state->size, sum = 0;
    for (int word = 0; word < state->size; word++) {
        uint64_t row = 1;
        for (int t = 0; t < state->pool->leds; t++)
            row = row << 1 | (state->pool->words[word].patterns[t] >> led & 1);
        after[word] = pool_mix(pool_mix(before[word], row), 0);
        sum += after[word];
    }
    return sum;
}

/* Tries each LED of the mask `unplaced` as row `depth`, and recurses. `moved` says that some LED is
 * already out of its own row, which excludes the identity permutation. */
static bool has_automorphism(reordering *state, int depth, unsigned unplaced, bool moved)
{
    if (!unplaced)
        return moved;
    for (unsigned untried = unplaced; untried; untried &= untried - 1) {
        const int led = __builtin_ctz(untried);
        if (place_led(state, depth, led) == state->expected[depth] &&
            has_automorphism(state, depth + 1, unplaced & ~(1u << led), moved || led != depth))
            return true;
    }
    return false;
}

static bool is_symmetric(reordering *state)
{
    for (int led = 0; led < state->pool->leds; led++)
        state->expected[led] = place_led(state, led, led);
    return has_automorphism(state, 0, (1u << state->pool->leds) - 1, false);
}

static void exchange(word_pool *pool, int first, int second)
{
    const candidate_word held = pool->words[first];
    pool->words[first] = pool->words[second];
    pool->words[second] = held;
}

/* A word's share of the annealing cost if it has this label: its pairwise error probability with
 * each word of the codebook, times the Hamming distance of their labels. */
static double cost_at(const float *confusion_row, int label, int size)
{
    double cost = 0;
    for (int other = 0; other < size; other++)
        cost += (double)confusion_row[other] * __builtin_popcount((unsigned)(label ^ other));
    return cost;
}

/* Among the replacements of one word by an unused candidate that leave no symmetry, makes the one
 * of least cost. Changes nothing if there is none. */
static void replace_cheapest(word_pool *pool, reordering *state, const float *confusion)
{
    const int size = state->size;
    double least = INFINITY;
    int best_label = 0, best_place = 0;
    for (int label = 0; label < size && label < MAX_LABELS; label++) {
        const double now = cost_at(confusion + (size_t)label * pool->count, label, size);
        for (int place = size; place < pool->count; place++) {
            const double change =
                cost_at(confusion + (size_t)place * pool->count, label, size) - now;
            if (change >= least)
                continue;
            exchange(pool, label, place);
            if (!is_symmetric(state)) {
                least = change;
                best_label = label;
                best_place = place;
            }
            exchange(pool, label, place);
        }
    }
    exchange(pool, best_label, best_place);
}

bool pmstsk_break_symmetry(word_pool *pool, int bits, const float *confusion, pmstsk_error *error)
{
    reordering state = {.pool = pool, .size = 1 << bits};
    state.hashes = pmstsk_allocate((size_t)(pool->leds + 1) << bits, sizeof(uint64_t), error);
    if (!state.hashes)
        return false;
    if (is_symmetric(&state))
        replace_cheapest(pool, &state, confusion);
    pmstsk_free(state.hashes);
    return true;
}
