/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vector kernels for maximum-likelihood detection on a codebook's trellis, with hard decisions,
 * max-log LLRs or candidate lists as output. Each lane handles one received block. viterbi.h gives
 * the method and the equations. */
#include "detect/rules/tile.h"
#include "detect/rules/viterbi.h"
#include "math/transpose.h"

enum { LOW_WORDS = 1 << LOW_WORD_BITS };

INLINE void fill(vfloat *values, size_t count, float value)
{
    for (size_t i = 0; i < count; i++)
        values[i] = v_splat(value);
}

/* Applies the matched filter to the blocks from `first` to `count` - 1, at most LANES of them, and
 * correlates every branch. Returns their level estimates x. Slot 0 is subtracted from the others,
 * so its correlations stay 0. */
static vfloat correlate_branches(const viterbi_search *search, const block_view *y, size_t first,
                                 size_t count)
{
    const word_table *front = &search->front;
    const int leds = front->leds, photodiodes = front->photodiodes;
    first = min_size(first, count);
    vfloat rows[PMSTSK_MAX_PHOTODIODES][PMSTSK_MAX_LEDS], level = v_splat(front->level_bias);
    for (int n = 0; n < photodiodes; n++) {
        load_slots(y->rows[n] + first * y->stride, y->stride, leds, count - first, rows[n]);
        vfloat total = rows[n][0];
        for (int t = 1; t < leds; t++) {
            total += rows[n][t];
            rows[n][t] -= rows[n][0];
        }
        level = v_fma(v_splat(front->level_filter[n]), total, level);
    }
    const uint32_t patterns = search->trellis.pattern_count;
    for (int t = 1; t < leds; t++) {
        vfloat entries[PMSTSK_MAX_LEDS];
        for (int l = 0; l < leds; l++) {
            vfloat sum = {0};
            for (int n = 0; n < photodiodes; n++)
                sum = v_fma(v_splat(front->filter[n * leds + l]), rows[n][t], sum);
            entries[l] = sum;
        }
        vfloat *correlations = (vfloat *)search->correlations + t * patterns;
        for (uint32_t place = 0; place < patterns; place++) {
            vfloat sum = {0};
            for (unsigned lit = search->trellis.patterns[place]; lit; lit &= lit - 1)
                sum += entries[__builtin_ctz(lit)];
            correlations[place] = sum * search->scales[place];
        }
    }
    return level;
}

/* Sets the branch metrics for level m. Returns false if those of level 1 serve instead, and so the
 * search need not be repeated. */
static bool load_metrics(const viterbi_search *search, int m)
{
    if (m > 1 && search->has_equal_energies)
        return false;
    const vfloat *correlation = search->correlations, level = v_splat((float)m);
    vfloat *metric = search->metrics;
    for (int t = 0; t < search->front.leds; t++)
        for (uint32_t place = 0; place < search->trellis.pattern_count; place++)
            *metric++ = level * v_fma(level, v_splat(search->biases[place]), *correlation++);
    return true;
}

/* At one level, a word whose metrics sum to s has the score slope * s + intercept. */
typedef struct {
    vfloat slope, intercept;
} score_map;

INLINE score_map map_of_level(const viterbi_search *search, int m, vfloat x)
{
    score_map map = {v_splat(1), v_splat(0)};
    if (search->front.levels > 1)
        map.intercept = -0.5f * search->front.common_energy * ((float)m - x) * ((float)m - x);
    if (search->has_equal_energies) {
        map.slope = v_splat((float)m);
        map.intercept += (float)(m * (m - 1)) * search->word_bias;
    }
    return map;
}

INLINE vfloat score_of(score_map map, vfloat sum)
{
    return v_fma(map.slope, sum, map.intercept);
}

/* The Viterbi algorithm, from the end to the start. Each state gets the greatest sum of metrics
 * from there to the end, and the rank of that path. */
static void select_survivors(const viterbi_search *search)
{
    const word_trellis *trellis = &search->trellis;
    const vfloat *metrics = search->metrics;
    vfloat *sums = search->sums;
    vint *ranks = search->ranks;
    const trellis_edge *edge = trellis->edges;
    for (uint32_t state = 1, states = trellis->state_count; state < states; state++) {
        vfloat best = v_splat(-INFINITY);
        vint rank = {0};
        for (uint32_t left = trellis->states[state].edge_count; left > 0; left--, edge++) {
            const vfloat sum = metrics[edge->branch] + sums[edge->to];
            rank = select_if_greater(sum, best, ranks[edge->to] + edge->paths_before, rank);
            best = v_max(sum, best);
        }
        sums[state] = best;
        ranks[state] = rank;
    }
}

void SIMD_NAME(pmstsk_viterbi_decide)(const viterbi_search *search, const block_view *y,
                                      size_t count, uint64_t *labels)
{
    const uint32_t start = search->trellis.state_count - 1;
    for (size_t first = 0; first < count; first += LANES) {
        const vfloat x = correlate_branches(search, y, first, count);
        vfloat best = v_splat(-INFINITY);
        vint choice = {0};
        for (int m = 1; m <= search->front.levels; m++) {
            if (load_metrics(search, m))
                select_survivors(search);
            const vfloat score =
                score_of(map_of_level(search, m, x), ((vfloat *)search->sums)[start]);
            const vint word =
                (vint)v_gather(search->trellis.word_of_rank, ((vint *)search->ranks)[start]);
            const vint label = word << search->front.level_bits | (int32_t)gray_encode(m - 1);
            choice = select_if_greater(score, best, label, choice);
            best = v_max(score, best);
        }
        for (size_t b = 0; b < min_size(LANES, count - first); b++)
            labels[first + b] = (uint32_t)choice[b];
    }
}

/* Sums the metrics of every path from each state that has at most MOST_ENDINGS. */
static void tabulate_endings(const viterbi_search *search)
{
    const word_trellis *trellis = &search->trellis;
    vfloat *endings = search->endings, *next = endings;
    *next++ = v_splat(0);
    for (uint32_t s = 1; s < trellis->state_count; s++) {
        const trellis_state state = trellis->states[s];
        for (uint32_t e = 0; state.paths <= MOST_ENDINGS && e < state.edge_count; e++) {
            const trellis_edge edge = trellis->edges[state.first_edge + e];
            const vfloat metric = ((const vfloat *)search->metrics)[edge.branch];
            const vfloat *rest = endings + search->first_ending[edge.to];
            for (uint32_t left = trellis->states[edge.to].paths; left > 0; left--)
                *next++ = metric + *rest++;
        }
    }
}

/* What a walk through all words keeps of their sums. For LLRs, it is the greatest sum for each
 * value of a word's low bits, and in the search's `high_maxima` for each value of its high bits.
 * For lists, it is the greatest sum in each bucket, and the word that has it. */
typedef struct {
    const viterbi_search *search;
    bool for_lists;
    uint32_t rank; /* of the next word */
    vfloat maxima[LOW_WORDS > (int)MOST_CANDIDATES ? LOW_WORDS : (int)MOST_CANDIDATES];
    vint holders[MOST_CANDIDATES];
} word_walk;

INLINE void record_for_llrs(word_walk *walk, vfloat beginning, const vfloat *endings,
                            uint32_t count)
{
    /* Neighbouring words usually share their high bits, whose maximum then stays in a register. */
    vfloat *high_maxima = walk->search->high_maxima;
    const uint32_t *words = walk->search->trellis.word_of_rank + walk->rank;
    uint32_t high = words[0] >> LOW_WORD_BITS;
    vfloat best = high_maxima[high];
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t word = words[i];
        if (__builtin_expect(word >> LOW_WORD_BITS != high, 0)) {
            high_maxima[high] = best;
            high = word >> LOW_WORD_BITS;
            best = high_maxima[high];
        }
        const vfloat sum = beginning + endings[i];
        best = v_max(sum, best);
        walk->maxima[word % LOW_WORDS] = v_max(sum, walk->maxima[word % LOW_WORDS]);
    }
    high_maxima[high] = best;
}

INLINE void record_for_lists(word_walk *walk, vfloat beginning, const vfloat *endings,
                             uint32_t count)
{
    const uint32_t *words = walk->search->trellis.word_of_rank + walk->rank;
    const uint8_t *buckets = walk->search->bucket_of_rank + walk->rank;
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t bucket = buckets[i];
        const vfloat sum = beginning + endings[i], best = walk->maxima[bucket];
        walk->holders[bucket] =
            select_if_greater(sum, best, v_splat_int((int32_t)words[i]), walk->holders[bucket]);
        walk->maxima[bucket] = v_max(sum, best);
    }
}

/* Visits the words through `from`, a state with more than MOST_ENDINGS paths. `so_far` is the sum
 * of the metrics that led to it. */
static void walk_from(word_walk *walk, trellis_state from, const vfloat *so_far)
{
    const viterbi_search *search = walk->search;
    for (uint32_t e = 0; e < from.edge_count; e++) {
        const trellis_edge edge = search->trellis.edges[from.first_edge + e];
        const trellis_state to = search->trellis.states[edge.to];
        const vfloat sum = *so_far + ((const vfloat *)search->metrics)[edge.branch];
        if (to.paths > MOST_ENDINGS) {
            walk_from(walk, to, &sum);
            continue;
        }
        const vfloat *endings = (const vfloat *)search->endings + search->first_ending[edge.to];
        if (walk->for_lists)
            record_for_lists(walk, sum, endings, to.paths);
        else
            record_for_llrs(walk, sum, endings, to.paths);
        walk->rank += to.paths;
    }
}

static void walk_words(word_walk *walk)
{
    const word_trellis *trellis = &walk->search->trellis;
    tabulate_endings(walk->search);
    fill(walk->maxima, COUNT(walk->maxima), -INFINITY);
    if (!walk->for_lists)
        fill(walk->search->high_maxima, walk->search->front.size >> LOW_WORD_BITS, -INFINITY);
    walk->rank = 0;
    walk_from(walk, trellis->states[trellis->state_count - 1], &(vfloat){0});
}

/* Finds the greatest of 2^bits values for each value of each bit of their index. It folds the array
 * in half once for each bit, which leaves the greatest of all in values[0]. */
static void fold_maxima(vfloat *values, int bits, vfloat (*by_bit)[2])
{
    for (int bit = bits - 1; bit >= 0; bit--) {
        const vfloat *upper = values + ((size_t)1 << bit);
        vfloat zero = v_splat(-INFINITY), one = zero;
        for (size_t i = 0; i < (size_t)1 << bit; i++) {
            zero = v_max(values[i], zero);
            one = v_max(upper[i], one);
            values[i] = v_max(upper[i], values[i]);
        }
        by_bit[bit][0] = zero;
        by_bit[bit][1] = one;
    }
}

void SIMD_NAME(pmstsk_viterbi_llrs)(const viterbi_search *search, const block_view *y, size_t count,
                                    float gain, float *llrs)
{
    const int bits = search->front.bits, level_bits = search->front.level_bits;
    word_walk walk = {.search = search};
    vfloat by_word_bit[MAX_LISTED_BITS][2] = {{{0}}};
    for (size_t first = 0; first < count; first += LANES) {
        const vfloat x = correlate_branches(search, y, first, count);
        vfloat best[MAX_LISTED_BITS][2];
        for (int bit = 0; bit < MAX_LISTED_BITS; bit++)
            fill(best[bit], 2, -INFINITY);
        for (int m = 1; m <= search->front.levels; m++) {
            if (load_metrics(search, m)) {
                walk_words(&walk);
                fold_maxima(walk.maxima, LOW_WORD_BITS, by_word_bit);
                fold_maxima(search->high_maxima, bits - level_bits - LOW_WORD_BITS,
                            by_word_bit + LOW_WORD_BITS);
            }
            const score_map map = map_of_level(search, m, x);
            for (int bit = 0; bit < level_bits; bit++) {
                vfloat *held = &best[bit][gray_encode(m - 1) >> bit & 1];
                *held = v_max(score_of(map, walk.maxima[0]), *held);
            }
            for (int bit = level_bits; bit < bits; bit++)
                for (int value = 0; value < 2; value++)
                    best[bit][value] = v_max(score_of(map, by_word_bit[bit - level_bits][value]),
                                             best[bit][value]);
        }
        for (int bit = 0; bit < bits; bit++) {
            const vfloat llr = gain * (best[bit][1] - best[bit][0]);
            const vfloat finite = v_select(v_is_finite(llr), llr, v_splat(0));
            for (size_t b = 0; b < min_size(LANES, count - first); b++)
                llrs[(first + b + 1) * bits - 1 - bit] = finite[b];
        }
    }
}

void SIMD_NAME(pmstsk_viterbi_lists)(const viterbi_search *search, const block_view *y,
                                     size_t count, float gain, const label_lists *lists)
{
    word_walk walk = {.search = search, .for_lists = true};
    for (size_t first = 0; first < list_groups(count) * MAX_LANES; first += LANES) {
        const vfloat x = correlate_branches(search, y, first, count);
        list_row *group = group_of(lists, first);
        const size_t lane = first % MAX_LANES;
        for (size_t row = 0; row < group_rows(lists->shape); row++)
            v_store(group[row].scores + lane, v_splat(-INFINITY));
        for (int m = 1; m <= search->front.levels; m++) {
            if (load_metrics(search, m))
                walk_words(&walk);
            const score_map map = map_of_level(search, m, x);
            const uint32_t code = gray_encode(m - 1);
            for (uint32_t bucket = 0; bucket < MOST_CANDIDATES; bucket++)
                offer_candidate(group, lane, bucket ^ list_bucket(code),
                                walk.holders[bucket] << search->front.level_bits | (int32_t)code,
                                gain * score_of(map, walk.maxima[bucket]));
        }
    }
}
