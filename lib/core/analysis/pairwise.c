/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Pairwise error probabilities of codewords ("words"), and the union bound that they give. One word
 * is mistaken for another with probability Q(margin / noise). The margin is the distance from its
 * noiseless received block to the decision boundary, and `noise` is a sample's standard deviation.
 * analysis/pairwise.h gives the margin of each detector. */
#include "analysis/pairwise.h"
#include "channel/split.h"
#include "support.h"

#include <math.h>
#include <string.h>

/* The bound is evaluated from a logarithmic histogram of the margins, with bins a few tenths of a
 * percent wide, from 2^-20 to 2^12. The leading bits of a float give its bin. A smaller margin is
 * within rounding error, and the two words then count as indistinguishable. */
#define MIN_MARGIN 0x1p-20f
enum { OCTAVES = 32, BIN_BITS = 8, BINS = OCTAVES << BIN_BITS, FLOAT_FRACTION_BITS = 23 };
/* An image is a word's noiseless received block. It is padded to a multiple of this many floats, so
 * that the compiler can vectorise the loops. */
enum { GROUP = 8 };
/* Q(x) is below 1e-18 for x above this, and is taken as 0. */
#define Q_CUTOFF 9

struct pairwise_model {
    const pmstsk_design_goal *goal;
    const pmstsk_interrupt *interrupt;
    bool blind;
    double unit; /* H's largest entry */
    size_t length;
    struct {
        double weight, weighted_margin;
    } bins[BINS];
    /* Each candidate's image in one channel, without the common mode. */
    _Alignas(GROUP * sizeof(float)) float images[];
};

/* The margins of the error events of one pair of words. Each counts `times` times: twice if it is
 * the same in both directions. */
typedef struct {
    int count, times;
    float margins[4];
} pair_margins;

pairwise_model *pmstsk_pairwise_create(const pmstsk_design_goal *goal, bool blind, int capacity,
                                       const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    const size_t area = (size_t)goal->photodiodes * goal->leds;
    const size_t length = (area + GROUP - 1) / GROUP * GROUP;
    pairwise_model *model =
        pmstsk_allocate(1, sizeof *model + capacity * length * sizeof(float), error);
    if (!model)
        return NULL;
    const double largest = largest_magnitude(goal->gains, goal->channels * area);
    model->goal = goal;
    model->interrupt = interrupt;
    model->blind = blind;
    model->unit = largest > 0 ? largest : 1;
    model->length = length;
    return model;
}

/* Computes the noiseless received blocks of the first `count` words. Each row of H has its mean
 * removed first. That common mode is the same for every word, so no margin changes. */
static void make_images(pairwise_model *model, const word_pool *pool, int count, size_t channel)
{
    const int leds = pool->leds, photodiodes = model->goal->photodiodes;
    double contrast[MAX_GAINS], common[PMSTSK_MAX_PHOTODIODES];
    split_gains(model->goal->gains + channel * photodiodes * leds, photodiodes, leds, contrast,
                common);
    for (int index = 0; index < count; index++) {
        const candidate_word *word = &pool->words[index];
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

/* The blind detector's margin: the sum of `image` over the entries (an LED in a slot) that `own`
 * lights, minus its sum over those that `rival` lights, divided by the standard deviation of that
 * difference in unit noise. */
static float correlation_margin(const float *image, const uint16_t *own, const uint16_t *rival,
                                int leds)
{
    float difference = 0;
    int entries = 0;
    for (int t = 0; t < leds; t++) {
        for (unsigned differ = own[t] ^ rival[t]; differ; differ &= differ - 1, entries++) {
            const int led = __builtin_ctz(differ);
            difference += (own[t] >> led & 1) ? image[led * leds + t] : -image[led * leds + t];
        }
    }
    return entries ? difference / sqrtf((float)entries) : 0;
}

/* A blind detector takes each block's weight from a maximum-likelihood decision, so words of
 * different weights have the maximum-likelihood margin. The iterative detector has two ways to
 * fail: the sum over the received block may favour the other word, or the other word's first
 * permutation. */
static pair_margins measure_pair(const pairwise_model *model, const word_pool *pool, int first,
                                 int second)
{
    const candidate_word *a = &pool->words[first], *b = &pool->words[second];
    const float *image_a = model->images + first * model->length;
    const float *image_b = model->images + second * model->length;
    if (!model->blind || a->weight != b->weight)
        return (pair_margins){1, 2, {half_distance(image_a, image_b, model->length)}};

    pair_margins pair = {2,
                         1,
                         {correlation_margin(image_a, a->patterns, b->patterns, pool->leds),
                          correlation_margin(image_b, b->patterns, a->patterns, pool->leds)}};
    if (a->weight > 1 && memcmp(a->first_part, b->first_part, sizeof a->first_part) != 0) {
        pair.margins[pair.count++] =
            correlation_margin(image_a, a->first_part, b->first_part, pool->leds);
        pair.margins[pair.count++] =
            correlation_margin(image_b, b->first_part, a->first_part, pool->leds);
    }
    return pair;
}

static double q_function(double deviations)
{
    return deviations > Q_CUTOFF ? 0 : erfc(deviations / sqrt(2)) / 2;
}

void pmstsk_pairwise_errors(pairwise_model *model, const word_pool *pool, double noise,
                            float *confusion)
{
    const size_t count = (size_t)pool->count;
    const double share = 1 / (double)model->goal->channels;
    memset(confusion, 0, count * count * sizeof *confusion);
    for (size_t channel = 0; channel < model->goal->channels; channel++) {
        make_images(model, pool, pool->count, channel);
        for (int first = 0; first < pool->count; first++) {
            if (pmstsk_is_interrupted(model->interrupt, NULL))
                return;
            for (int second = 0; second < first; second++) {
                const pair_margins pair = measure_pair(model, pool, first, second);
                double probability = 0;
                for (int i = 0; i < pair.count; i++)
                    probability +=
                        pair.margins[i] < MIN_MARGIN ? 1 : q_function(pair.margins[i] / noise);
                confusion[first * count + second] += (float)(probability * pair.times * share);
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

/* Fills the histogram, weighting each margin by the Hamming distance of the labels. Returns the
 * error floor. */
static double fill_histogram(pairwise_model *model, const word_pool *pool)
{
    const int bits = model->goal->bits, words = 1 << bits;
    const double share = 1 / ((double)model->goal->channels * words * bits);
    double floor = 0;
    memset(model->bins, 0, sizeof model->bins);
    for (size_t channel = 0; channel < model->goal->channels; channel++) {
        if (pmstsk_is_interrupted(model->interrupt, NULL))
            break;
        make_images(model, pool, words, channel);
        for (int first = 0; first < words; first++) {
            for (int second = 0; second < first; second++) {
                const pair_margins pair = measure_pair(model, pool, first, second);
                const double weight =
                    share * pair.times * __builtin_popcount((unsigned)(first ^ second));
                for (int i = 0; i < pair.count; i++) {
                    if (!(pair.margins[i] >= MIN_MARGIN)) {
                        floor += weight;
                        continue;
                    }
                    const size_t bin = min_size(
                        leading_bits(pair.margins[i]) - leading_bits(MIN_MARGIN), BINS - 1);
                    model->bins[bin].weight += weight;
                    model->bins[bin].weighted_margin += weight * pair.margins[i];
                }
            }
        }
    }
    return floor;
}

/* The union bound without its error floor. Each bin is evaluated at its weighted mean margin. */
static double bound_at(const pairwise_model *model, double noise)
{
    double bound = 0;
    for (int bin = 0; bin < BINS; bin++) {
        const double weight = model->bins[bin].weight;
        if (weight > 0)
            bound += weight * q_function(model->bins[bin].weighted_margin / (weight * noise));
    }
    return bound;
}

/* Finds the noise level at which the bound equals `ber`, by bisection on a logarithmic scale. */
operating_point pmstsk_pairwise_operating_point(pairwise_model *model, const word_pool *pool,
                                                double ber)
{
    operating_point result = {.floor = fill_histogram(model, pool)};
    double low = MIN_MARGIN / Q_CUTOFF, high = ldexp(MIN_MARGIN, OCTAVES);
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
