/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds the pairwise error events of each decision rule, for importance sampling (rare.c). Every
 * rule compares metrics that are linear in the received block Y, so each event is a half-space
 * of the noise, called a region. Its margin is the distance from the origin to its boundary.
 *
 * An image is a label's noiseless received block H S. For maximum likelihood (ML), a boundary is
 * the perpendicular bisector between two images. An entry is one LED in one time slot. A codeword
 * of weight w is the sum of w permutation matrices, its parts, and component codebook k consists
 * of part k of every codeword of that weight. */
#include "sim/regions.h"

#include <math.h>

/* The rules compute in float32, and rounding moves their decision boundaries. Every margin is
 * reduced by this fraction of the magnitudes involved, so that the regions also contain the errors
 * that rounding causes. */
#define ROUNDING 0x1p-22

enum { MOST_PAIRS = 1024, MAX_LENGTH = PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_SLOTS };

struct region_finder {
    const pmstsk_codebook *book;
    const image_set *images;
    rule_kind kind;
    double rounding, score_rounding; /* allowances for rounding: in a sample, and in an ML score */
    /* For each permutation: whether an earlier codeword has it in the same component. */
    uint8_t *repeats;
    region_list found, rivals[2];
    /* The arguments of the current call: */
    size_t label;
    const double *image;
    double reach;
};

static void add_region(const region_finder *self, region_list *list, const double *direction,
                       double norm, double margin)
{
    const size_t length = self->images->length;
    const double scale = norm > 0 ? 1 / norm : 0;
    float *normal = list->normals + list->count * length;
    for (size_t i = 0; i < length; i++)
        normal[i] = (float)(direction[i] * scale);
    list->margins[list->count++] = margin;
}

/* ML makes an error only if the received block is at least as close to another image. */
static void find_ml_regions(region_finder *self)
{
    const image_set *images = self->images;
    const double half = self->reach + self->rounding;
    const double farthest = half + sqrt(half * half + 2 * self->score_rounding);
    for (size_t other = 0; other < images->labels; other++) {
        const double squared = squared_distance(images, self->label, other, farthest * farthest);
        if (other == self->label || squared > farthest * farthest)
            continue;
        double direction[MAX_LENGTH];
        for (size_t i = 0; i < images->length; i++)
            direction[i] = images->values[other * images->length + i] - self->image[i];
        const double distance = sqrt(squared);
        const double margin = distance / 2 - self->rounding - self->score_rounding / distance;
        /* If two images are closer than the rounding error, any noise may give an error. */
        add_region(self, &self->found, direction, distance, margin > 0 ? margin : -INFINITY);
    }
}

/* Adds the region in which the sum of Y over the entries of `rival` is at least that over `own`. */
static void add_pairwise_region(const region_finder *self, region_list *list, const uint16_t *own,
                                const uint16_t *rival)
{
    const int slots = self->book->slots;
    double lead = 0, entries = 0;
    for (int t = 0; t < slots; t++) {
        for (unsigned differ = own[t] ^ rival[t]; differ; differ &= differ - 1, entries++) {
            const int led = __builtin_ctz(differ);
            lead += (own[t] >> led & 1 ? 1 : -1) * self->image[led * slots + t];
        }
    }
    const double norm = sqrt(entries), margin = lead / norm - self->rounding;
    if (entries == 0 || margin > self->reach)
        return;
    double direction[MAX_LENGTH];
    for (size_t i = 0; i < self->images->length; i++)
        direction[i] = (rival[i % slots] >> i / slots & 1) - (own[i % slots] >> i / slots & 1);
    add_region(self, list, direction, norm, margin);
}

static const uint16_t *word_of(const pmstsk_codebook *book, size_t label)
{
    return book->patterns + label * book->slots;
}

/* The brute-force rule makes an error only if another codeword of the same weight has at least
 * as great a sum of Y over its lit entries. */
static void find_brute_force_regions(region_finder *self)
{
    const pmstsk_codebook *book = self->book;
    for (size_t other = 0; other < book->size; other++)
        if (book_label_weight(book, other) == book_label_weight(book, self->label))
            add_pairwise_region(self, &self->found, word_of(book, self->label),
                                word_of(book, other));
}

/* The branch-and-bound rule assigns a slot to each row of Y in turn. Its first error gives some row
 * a slot that belongs to a later row. A slot's metric is that row's sample minus the samples of the
 * later rows. */
static void find_greedy_regions(region_finder *self)
{
    const int leds = self->book->leds;
    const uint16_t *word = word_of(self->book, self->label);
    for (int own = 0; own < leds; own++) {
        for (int rival = 0; rival < leds; rival++) {
            if (word[rival] <= word[own])
                continue;
            const int row = __builtin_ctz(word[own]);
            double direction[MAX_LENGTH] = {0}, lead = 0;
            for (int n = row; n < leds; n++) {
                const int sign = n == row ? 1 : -1;
                direction[n * leds + rival] = sign;
                direction[n * leds + own] = -sign;
                lead += sign * (self->image[n * leds + own] - self->image[n * leds + rival]);
            }
            const double norm = sqrt(2 * (leds - row)), margin = lead / norm - self->rounding;
            if (margin <= self->reach)
                add_region(self, &self->found, direction, norm, margin);
        }
    }
}

static const uint8_t *part_of(const pmstsk_codebook *book, size_t label, int component)
{
    return book->parts + (size_t)(book->first_part[label] + component) * book->slots;
}

static void add_permutation_region(const region_finder *self, region_list *list, const uint8_t *own,
                                   const uint8_t *rival)
{
    uint16_t own_entries[PMSTSK_MAX_SLOTS], rival_entries[PMSTSK_MAX_SLOTS];
    for (int t = 0; t < self->book->slots; t++) {
        own_entries[t] = (uint16_t)(1u << own[t]);
        rival_entries[t] = (uint16_t)(1u << rival[t]);
    }
    add_pairwise_region(self, list, own_entries, rival_entries);
}

/* Adds the regions in which another member of a component codebook scores at least as well as
 * the sent codeword's permutation. Returns the number of other members, including those beyond
 * `reach`. `twin` receives the list index of the member that equals the sent codeword's
 * permutation in component `partner`, or SIZE_MAX if there is none. */
static size_t add_component_regions(const region_finder *self, region_list *list, int component,
                                    int partner, size_t *twin)
{
    const pmstsk_codebook *book = self->book;
    size_t members = 0;
    *twin = SIZE_MAX;
    for (size_t other = 0; other < book->size; other++) {
        if (book_label_weight(book, other) != book_label_weight(book, self->label) ||
            self->repeats[book->first_part[other] + component])
            continue;
        const uint8_t *member = part_of(book, other, component);
        const size_t place = list->count;
        add_permutation_region(self, list, part_of(book, self->label, component), member);
        if (list->count > place &&
            memcmp(member, part_of(book, self->label, partner), (size_t)book->slots) == 0)
            *twin = place;
        members++;
    }
    return members - 1;
}

/* Covers the intersection of two half-spaces by a single one. Any positive combination of their
 * inequalities holds in the intersection, and this chooses the combination with the greatest
 * margin. */
static void add_intersection(region_finder *self, size_t first, size_t second)
{
    const size_t length = self->images->length;
    const float *a = self->rivals[0].normals + first * length;
    const float *b = self->rivals[1].normals + second * length;
    const double margin_a = self->rivals[0].margins[first],
                 margin_b = self->rivals[1].margins[second];
    double cosine = 0, direction[MAX_LENGTH], squared = 0;
    for (size_t i = 0; i < length; i++)
        cosine += (double)a[i] * b[i];
    double weight_a = margin_a - cosine * margin_b, weight_b = margin_b - cosine * margin_a;
    if (weight_a <= 0 || weight_b <= 0 || fabs(cosine) > 0.999) {
        weight_a = margin_a >= margin_b;
        weight_b = 1 - weight_a;
    }
    for (size_t i = 0; i < length; i++) {
        direction[i] = weight_a * a[i] + weight_b * b[i];
        squared += direction[i] * direction[i];
    }
    const double norm = sqrt(squared), margin = (weight_a * margin_a + weight_b * margin_b) / norm;
    if (margin <= self->reach)
        add_region(self, &self->found, direction, norm, margin);
}

/* The iterative rule (detect/rules/iterative.c) never considers the sent codeword if its
 * permutation is outranked in every component codebook. It is enough to cover that event in two
 * components, and the two in which it is least likely (`hardest`) are used. Each pair of their
 * regions gives one intersection. With more than MOST_PAIRS pairs, the regions of the first
 * component are used alone. */
static void find_iterative_regions(region_finder *self, int weight)
{
    const double reach = self->reach;
    double least[PMSTSK_MAX_LEDS] = {0};
    size_t twins[2];
    self->reach = INFINITY;
    for (int component = 0; component < weight; component++) {
        region_list *list = &self->rivals[0];
        list->count = 0;
        add_component_regions(self, list, component, component, twins);
        least[component] = INFINITY;
        for (size_t i = 0; i < list->count; i++)
            least[component] = fmin(least[component], list->margins[i]);
    }
    self->reach = reach;
    int hardest[2] = {0, 0};
    size_t pairs = 1;
    for (int k = 0; k < 2; k++) {
        for (int component = 0; component < weight; component++)
            hardest[k] = least[component] > least[hardest[k]] ? component : hardest[k];
        least[hardest[k]] = -INFINITY;
    }
    for (int k = 0; k < 2; k++) {
        self->rivals[k].count = 0;
        pairs *= add_component_regions(self, &self->rivals[k], hardest[k], hardest[!k], &twins[k]);
    }
    if (pairs > MOST_PAIRS) {
        add_component_regions(self, &self->found, hardest[0], hardest[1], twins);
        return;
    }
    /* Skip the pair in which two of the codeword's own permutations each outrank the other. That
     * is impossible, even when they tie. */
    for (size_t first = 0; first < self->rivals[0].count; first++)
        for (size_t second = 0; second < self->rivals[1].count; second++)
            if (first != twins[0] || second != twins[1])
                add_intersection(self, first, second);
}

const region_list *pmstsk_regions_find(region_finder *finder, size_t label, double reach)
{
    finder->label = label;
    finder->image = finder->images->values + label * finder->images->length;
    finder->reach = reach;
    finder->found.count = 0;
    if (finder->kind == RULE_ML)
        find_ml_regions(finder);
    else if (finder->kind == RULE_BRANCH_AND_BOUND)
        find_greedy_regions(finder);
    else
        find_brute_force_regions(finder);
    if (finder->kind == RULE_ITERATIVE && book_label_weight(finder->book, label) > 1)
        find_iterative_regions(finder, book_label_weight(finder->book, label));
    return &finder->found;
}

/* Computes the allowances for rounding. For PM-STSK, ML scores are correlations with each
 * photodiode's mean removed, so their rounding error scales with the energy about those means. */
static void measure_rounding(region_finder *self)
{
    const size_t slots = (size_t)self->book->slots, length = self->images->length;
    for (size_t label = 0; label < self->images->labels; label++) {
        const double *image = self->images->values + label * length;
        double energy = 0, energy_of_means = 0;
        for (size_t row = 0; row < length; row += slots) {
            double total = 0;
            for (size_t i = row; i < row + slots; i++) {
                total += image[i];
                energy += image[i] * image[i];
            }
            energy_of_means += total * total / (double)slots;
        }
        self->rounding = fmax(self->rounding, ROUNDING * sqrt(energy));
        if (self->book->kind == BOOK_WORDS)
            self->score_rounding =
                fmax(self->score_rounding, ROUNDING * (energy - energy_of_means));
    }
}

static void mark_repeats(region_finder *self, memory_arena *arena)
{
    const pmstsk_codebook *book = self->book;
    self->repeats = arena_allocate(arena, book->first_part[book->size], 1);
    for (size_t label = 0; self->repeats && label < book->size; label++) {
        const int weight = book_label_weight(book, label);
        for (int component = 0; weight > 1 && component < weight; component++) {
            uint8_t *repeats = &self->repeats[book->first_part[label] + component];
            for (size_t other = 0; other < label && !*repeats; other++)
                *repeats = book_label_weight(book, other) == weight &&
                           memcmp(part_of(book, label, component), part_of(book, other, component),
                                  (size_t)book->slots) == 0;
        }
    }
}

size_t pmstsk_regions_capacity(const region_finder *finder)
{
    return 2 * finder->images->labels + MOST_PAIRS;
}

static region_list make_list(const region_finder *self, memory_arena *arena)
{
    const size_t capacity = pmstsk_regions_capacity(self), length = self->images->length;
    return (region_list){.normals =
                             arena_allocate_uncleared(arena, capacity, length * sizeof(float)),
                         .margins = arena_allocate_uncleared(arena, capacity, sizeof(double))};
}

region_finder *pmstsk_regions_create(memory_arena *arena, const pmstsk_codebook *book,
                                     const image_set *images, rule_kind kind, pmstsk_error *error)
{
    region_finder *self = arena_allocate(arena, 1, sizeof *self);
    if (!arena_check(arena, error))
        return NULL;
    *self = (region_finder){.book = book, .images = images, .kind = kind};
    measure_rounding(self);
    self->found = make_list(self, arena);
    if (kind == RULE_ITERATIVE) {
        self->rivals[0] = make_list(self, arena);
        self->rivals[1] = make_list(self, arena);
        mark_repeats(self, arena);
    }
    return arena_check(arena, error) ? self : NULL;
}
