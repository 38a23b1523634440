/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "design/margins.h"
#include "base/support.h"
#include "channel/split.h"

#include <math.h>
#include <string.h>

/* Margins are gathered in bins a few thousandths wide, from 2^-20 (the rounding of float, below
 * which two words count as alike) to 2^12. A float's leading bits give its bin. */
#define LEAST_MARGIN 0x1p-20f
enum { OCTAVES = 32, BIN_BITS = 8, BINS = OCTAVES << BIN_BITS, FLOAT_FRACTION_BITS = 23 };
/* Images are padded to whole groups, which the compiler turns into vectors. */
enum { GROUP = 8 };
/* Q of more than this is below 1e-18. */
#define SAFE_DEVIATIONS 9

struct margin_model {
    const pmstsk_design_goal *goal;
    bool blind;
    double unit; /* H's largest entry */
    size_t length;
    float *images; /* each candidate through one channel, without the light common to all */
    struct {
        double weight, weighted_margin;
    } bins[BINS];
};

/* Each stands for `times` of the ways in which a pair can be confused. */
typedef struct {
    int count, times;
    float margins[4];
} pair_margins;

margin_model *pmstsk_margins_create(const pmstsk_design_goal *goal, bool blind, int capacity,
                                    pmstsk_error *error)
{
    margin_model *model = pmstsk_allocate(1, sizeof *model, error);
    if (!model)
        return NULL;
    const size_t area = (size_t)goal->photodiodes * goal->leds;
    model->goal = goal;
    model->blind = blind;
    for (size_t i = 0; i < goal->channels * area; i++)
        model->unit = fmax(model->unit, fabs(goal->gains[i]));
    model->unit = model->unit > 0 ? model->unit : 1;
    model->length = (area + GROUP - 1) / GROUP * GROUP;
    model->images = pmstsk_allocate((size_t)capacity, model->length * sizeof(float), error);
    if (model->images)
        return model;
    pmstsk_free(model);
    return NULL;
}

void pmstsk_margins_destroy(margin_model *model)
{
    if (model)
        pmstsk_free(model->images);
    pmstsk_free(model);
}

static void make_images(margin_model *model, const word_pool *pool, int count, size_t channel)
{
    const int leds = pool->leds, photodiodes = model->goal->photodiodes;
    double contrast[MAX_GAINS], common[PMSTSK_MAX_PHOTODIODES];
    split_gains(model->goal->gains + channel * photodiodes * leds, photodiodes, leds, contrast,
                common);
    for (int index = 0; index < count; index++) {
        const candidate *word = &pool->words[index];
        float *image = model->images + index * model->length;
        for (int n = 0; n < photodiodes; n++) {
            for (int t = 0; t < leds; t++) {
                double sum = 0;
                for (unsigned lit = word->patterns[t]; lit; lit &= lit - 1)
                    sum += contrast[n * leds + __builtin_ctz(lit)];
                *image++ = (float)(sum / (word->weight * model->unit));
            }
        }
    }
}

static float half_distance(const float *a, const float *b, size_t length)
{
    float sums[GROUP] = {0}, total = 0;
    for (size_t i = 0; i < length; i += GROUP)
        for (int j = 0; j < GROUP; j++)
            sums[j] += (a[i + j] - b[i + j]) * (a[i + j] - b[i + j]);
    for (int j = 0; j < GROUP; j++)
        total += sums[j];
    return sqrtf(total) / 2;
}

/* By how many deviations the cells `own` outshine the cells `rival` in an image. */
static float lead_over(const float *image, const uint16_t *own, const uint16_t *rival, int leds)
{
    float lead = 0;
    int cells = 0;
    for (int t = 0; t < leds; t++) {
        for (unsigned differ = own[t] ^ rival[t]; differ; differ &= differ - 1, cells++) {
            const int led = __builtin_ctz(differ);
            lead += (own[t] >> led & 1) ? image[led * leds + t] : -image[led * leds + t];
        }
    }
    return cells ? lead / sqrtf((float)cells) : 0;
}

/* A blind detector gets each block's weight from an ml decision, so words of different weights are
 * as far apart for it as for ml. The iterative detector is right if the sum of Y prefers the word,
 * and prefers its first permutation to the other words' first permutations. */
static pair_margins measure_pair(const margin_model *model, const word_pool *pool, int first,
                                 int second)
{
    const candidate *a = &pool->words[first], *b = &pool->words[second];
    const float *image_a = model->images + first * model->length;
    const float *image_b = model->images + second * model->length;
    if (!model->blind || a->weight != b->weight)
        return (pair_margins){1, 2, {half_distance(image_a, image_b, model->length)}};

    pair_margins pair = {2,
                         1,
                         {lead_over(image_a, a->patterns, b->patterns, pool->leds),
                          lead_over(image_b, b->patterns, a->patterns, pool->leds)}};
    if (a->weight > 1 && memcmp(a->first_part, b->first_part, sizeof a->first_part) != 0) {
        pair.margins[pair.count++] = lead_over(image_a, a->first_part, b->first_part, pool->leds);
        pair.margins[pair.count++] = lead_over(image_b, b->first_part, a->first_part, pool->leds);
    }
    return pair;
}

static double tail(double deviations)
{
    return deviations > SAFE_DEVIATIONS ? 0 : erfc(deviations / sqrt(2)) / 2;
}

void pmstsk_margins_confusion(margin_model *model, const word_pool *pool, double noise,
                              float *confusion)
{
    const size_t count = (size_t)pool->count;
    const double share = 1 / (double)model->goal->channels;
    memset(confusion, 0, count * count * sizeof *confusion);
    for (size_t channel = 0; channel < model->goal->channels; channel++) {
        make_images(model, pool, pool->count, channel);
        for (int first = 0; first < pool->count; first++) {
            for (int second = 0; second < first; second++) {
                const pair_margins pair = measure_pair(model, pool, first, second);
                double chance = 0;
                for (int i = 0; i < pair.count; i++)
                    chance += pair.margins[i] < LEAST_MARGIN ? 1 : tail(pair.margins[i] / noise);
                confusion[first * count + second] += (float)(chance * pair.times * share);
            }
        }
    }
    for (size_t first = 0; first < count; first++)
        for (size_t second = 0; second < first; second++)
            confusion[second * count + first] = confusion[first * count + second];
}

static uint32_t leading_bits(float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits >> (FLOAT_FRACTION_BITS - BIN_BITS);
}

/* Returns the floor. */
static double gather_margins(margin_model *model, const word_pool *pool)
{
    const int bits = model->goal->bits, words = 1 << bits;
    const double share = 1 / ((double)model->goal->channels * words * bits);
    double floor = 0;
    memset(model->bins, 0, sizeof model->bins);
    for (size_t channel = 0; channel < model->goal->channels; channel++) {
        make_images(model, pool, words, channel);
        for (int first = 0; first < words; first++) {
            for (int second = 0; second < first; second++) {
                const pair_margins pair = measure_pair(model, pool, first, second);
                const double weight =
                    share * pair.times * __builtin_popcount((unsigned)(first ^ second));
                for (int i = 0; i < pair.count; i++) {
                    if (!(pair.margins[i] >= LEAST_MARGIN)) {
                        floor += weight;
                        continue;
                    }
                    const size_t bin = min_size(
                        leading_bits(pair.margins[i]) - leading_bits(LEAST_MARGIN), BINS - 1);
                    model->bins[bin].weight += weight;
                    model->bins[bin].weighted_margin += weight * pair.margins[i];
                }
            }
        }
    }
    return floor;
}

static double bound_at(const margin_model *model, double noise)
{
    double bound = 0;
    for (int bin = 0; bin < BINS; bin++) {
        const double weight = model->bins[bin].weight;
        if (weight > 0)
            bound += weight * tail(model->bins[bin].weighted_margin / (weight * noise));
    }
    return bound;
}

rating pmstsk_margins_rate(margin_model *model, const word_pool *pool, double ber)
{
    rating result = {.floor = gather_margins(model, pool)};
    double low = LEAST_MARGIN / SAFE_DEVIATIONS, high = ldexp(LEAST_MARGIN, OCTAVES);
    while (high > low * (1 + 1e-6)) {
        const double middle = sqrt(low * high);
        if (bound_at(model, middle) > ber)
            high = middle;
        else
            low = middle;
    }
    result.noise = low;
    result.snr_db = -20 * log10(sqrt(2) * low * model->unit);
    return result;
}
