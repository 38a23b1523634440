/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maximum-likelihood detection of a block that has a different channel in each time slot. Most
 * codebooks are searched exhaustively. Large permutation and multiweight codebooks (perm:L and
 * multi:L) use depth-first branch and bound over the slots. Its lower bound lets each remaining
 * slot take its cheapest pattern of lit LEDs. */
#include "detect/rules/slotwise.h"

#include "codebook/light.h"
#include "detect/rules/ranking.h"

#include <float.h>
#include <math.h>

enum {
    MOST_SCORED_WORDS = 128,
    MOST_SCORED_BITS = 20, /* the most bits of any codebook that is searched exhaustively */
    BUDGET = 1 << 19,      /* the most patterns to try for one block */
};

typedef struct {
    const pmstsk_codebook *book;
    const channel_model *channels;
    const block_view *y;
} problem;

/* The squared distance in slot t. `light` holds each LED's intensity, `stride` floats apart. */
static double slot_distance(const problem *block, int t, const float *light, int stride)
{
    const channel_model *channel = &block->channels[t];
    const int leds = block->book->leds;
    double distance = 0;
    for (int n = 0; n < block->y->photodiodes; n++) {
        double gap = block->y->rows[n][t] - channel->offsets[n];
        for (int led = 0; led < leds; led++)
            gap -= channel->values[n * leds + led] * light[led * stride];
        distance += gap * gap;
    }
    return distance;
}

static double label_distance(const problem *block, uint64_t label)
{
    const pmstsk_codebook *book = block->book;
    float computed[MAX_ENTRIES];
    if (!book->light)
        pmstsk_book_light(book, label, computed);
    const float *light = book->light ? book->light + label * book_area(book) : computed;
    double distance = 0;
    for (int t = 0; t < book->slots; t++)
        distance += slot_distance(block, t, light + t, book->slots);
    return distance;
}

/* The search tree of the codewords of one weight at one PAM level. */
typedef struct {
    int weight, level, pattern_count;
    uint16_t patterns[PMSTSK_MAX_PATTERNS], word[PMSTSK_MAX_SLOTS];
    double costs[PMSTSK_MAX_SLOTS][PMSTSK_MAX_PATTERNS];
    double bounds[PMSTSK_MAX_SLOTS + 1]; /* lower bound on the cost from each slot onwards */
    long budget;
} tree;

/* Tabulates the squared distance of every pattern in every slot, and the lower bounds. */
static void fill_costs(const problem *block, int weight, int level, tree *search)
{
    const pmstsk_codebook *book = block->book;
    search->weight = weight;
    search->level = level;
    search->pattern_count = pmstsk_list_patterns(book->leds, weight, search->patterns);
    search->bounds[book->slots] = 0;
    for (int t = book->slots - 1; t >= 0; t--) {
        double least = INFINITY;
        for (int place = 0; place < search->pattern_count; place++) {
            float light[PMSTSK_MAX_LEDS];
            for (int led = 0; led < book->leds; led++)
                light[led] = search->patterns[place] >> led & 1 ? book->steps[weight] * level : 0;
            search->costs[t][place] = slot_distance(block, t, light, 1);
            least = fmin(least, search->costs[t][place]);
        }
        search->bounds[t] = search->bounds[t + 1] + least;
    }
}

/* Tries the patterns that are allowed in slot t, cheapest first. `remaining` holds how often each
 * LED must still be lit, in 4 bits for each LED (codebook/order.h). */
static void descend(const pmstsk_codebook *book, tree *search, int t, uint64_t remaining,
                    double cost, label_ranking *ranking)
{
    if (t == book->slots) {
        uint64_t index;
        if (pmstsk_codebook_find(book, search->word, &index))
            pmstsk_ranking_offer(
                ranking, index << book->level_bits | gray_encode((uint32_t)search->level - 1),
                cost);
        return;
    }
    const pmstsk_demand demand = pmstsk_demand_of(remaining, book->leds, book->slots - t);
    const double *costs = search->costs[t];
    bool tried[PMSTSK_MAX_PATTERNS] = {0};
    while ((search->budget -= search->pattern_count) >= 0) {
        int next = -1;
        for (int place = 0; place < search->pattern_count; place++)
            if (!tried[place] && pmstsk_demand_allows(demand, search->patterns[place]) &&
                (next < 0 || costs[place] < costs[next]))
                next = place;
        if (next < 0 ||
            !(cost + costs[next] + search->bounds[t + 1] < pmstsk_ranking_limit(ranking)))
            return;
        tried[next] = true;
        search->word[t] = search->patterns[next];
        descend(book, search, t + 1, remaining - pmstsk_pattern_nibbles(search->word[t]),
                cost + costs[next], ranking);
    }
}

/* Searches the weights and levels in the order of their bounds. False if the budget ran out. */
static bool rank_labels(const problem *block, label_ranking *ranking)
{
    const pmstsk_codebook *book = block->book;
    const int count = book_heaviest_weight(book) * book->levels;
    double bounds[PMSTSK_MAX_MULTI_LEDS * PMSTSK_MAX_LEVELS] = {0};
    tree search = {.budget = BUDGET};
    for (int i = 0; i < count; i++) {
        fill_costs(block, i / book->levels + 1, i % book->levels + 1, &search);
        bounds[i] = search.bounds[0];
    }
    while (search.budget >= 0) {
        int next = 0;
        for (int i = 1; i < count; i++)
            next = bounds[i] < bounds[next] ? i : next;
        if (!(bounds[next] < pmstsk_ranking_limit(ranking)))
            return true;
        bounds[next] = INFINITY;
        fill_costs(block, next / book->levels + 1, next % book->levels + 1, &search);
        descend(book, &search, 0, pmstsk_whole_demand(book->leds, search.weight), 0, ranking);
    }
    return false;
}

/* Whether the codebook needs branch and bound, rather than exhaustive search. */
static bool is_searched(const pmstsk_codebook *book)
{
    return book_is_computed(book) && book->size > MOST_SCORED_WORDS;
}

slotwise_decision pmstsk_slotwise_decide(const pmstsk_codebook *book, const channel_model *channels,
                                         const block_view *y)
{
    const problem block = {book, channels, y};
    slotwise_decision best = {.distance = INFINITY};
    if (is_searched(book)) {
        /* An infinite `unit` makes the pruning threshold equal to the best cost so far. */
        label_ranking ranking = {.unit = INFINITY, .costs = {INFINITY}};
        const bool finished = rank_labels(&block, &ranking);
        return (slotwise_decision){ranking.labels[0], ranking.costs[0], !finished};
    }
    for (uint64_t label = 0; label <= book_label_mask(book); label++) {
        const double distance = label_distance(&block, label);
        if (distance < best.distance)
            best = (slotwise_decision){label, distance, false};
    }
    return best;
}

void pmstsk_slotwise_llrs(const pmstsk_codebook *book, const channel_model *channels,
                          const block_view *y, double noise_variance, float *llrs)
{
    const problem block = {book, channels, y};
    const double unit = 0.5 / noise_variance;
    if (is_searched(book)) {
        label_ranking ranking = {.unit = unit};
        rank_labels(&block, &ranking);
        pmstsk_ranking_llrs(&ranking, book->bits, llrs);
        return;
    }
    double least[MOST_SCORED_BITS][2];
    for (int bit = 0; bit < MOST_SCORED_BITS; bit++)
        least[bit][0] = least[bit][1] = INFINITY;
    for (uint64_t label = 0; label <= book_label_mask(book); label++) {
        const double distance = label_distance(&block, label);
        for (int bit = 0; bit < book->bits; bit++)
            least[bit][label >> bit & 1] = fmin(least[bit][label >> bit & 1], distance);
    }
    for (int bit = 0; bit < book->bits; bit++) {
        const double llr = unit * (least[bit][0] - least[bit][1]);
        llrs[book->bits - 1 - bit] = fabs(llr) <= FLT_MAX ? (float)llr : 0;
    }
}
