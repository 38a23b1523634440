/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/learn/quality.h"
#include "detect/learn/sample.h"

#include <pmstsk/distance.h>

#include <float.h>
#include <math.h>

enum { BUCKET_BITS = 11, BUCKETS = 1 << BUCKET_BITS };

label_variety pmstsk_label_variety(const pmstsk_codebook *book, const uint64_t *labels,
                                   size_t count)
{
    _Static_assert((int)BUCKETS > WINDOW, "open addressing needs a free bucket");
    uint16_t places[BUCKETS] = {0}, counts[WINDOW]; /* a place counts from 1 */
    uint64_t seen[WINDOW];
    label_variety variety = {0};
    for (size_t b = 0; b < count; b++) {
        size_t bucket = labels[b] * 0x9E3779B97F4A7C15u >> (64 - BUCKET_BITS);
        while (places[bucket] && seen[places[bucket] - 1] != labels[b])
            bucket = (bucket + 1) % BUCKETS;
        if (!places[bucket]) {
            seen[variety.distinct] = labels[b];
            counts[variety.distinct] = 0;
            places[bucket] = (uint16_t)++variety.distinct;
        }
        counts[places[bucket] - 1]++;
    }
    uint32_t levels = 0;
    for (size_t i = 0; i < variety.distinct; i++) {
        variety.entropy += counts[i] * log((double)count / counts[i]);
        levels |= 1u << gray_decode(seen[i] & (uint32_t)(book->levels - 1));
    }
    variety.has_lowest_level = levels & 1;
    variety.has_highest_level = levels >> (book->levels - 1) & 1;
    return variety;
}

double pmstsk_diagonal_cosine(const fitter *shape, const gain_matrix *gains)
{
    const int leds = shape->leds, photodiodes = shape->photodiodes;
    double contrast[MAX_GAINS], common[PMSTSK_MAX_PHOTODIODES], trace = 0, energy = DBL_MIN;
    split_gains(gains->values, photodiodes, leds, contrast, common);
    for (int l = 0; l < leds; l++) {
        double mean = 0;
        for (int n = 0; n < photodiodes; n++)
            mean += contrast[n * leds + l] / photodiodes;
        for (int n = 0; n < photodiodes; n++) {
            double value = contrast[n * leds + l] - (photodiodes >= leds ? mean : 0);
            energy += value * value;
            trace += n == l ? value : 0;
        }
    }
    return trace / sqrt(energy * (leds - 1));
}

double pmstsk_diagonal_strength(const fitter *shape, const gain_matrix *gains)
{
    const int count = shape->photodiodes * shape->leds;
    double least = INFINITY, greatest = 0;
    for (int i = 0; i < count; i++) {
        least = fmin(least, gains->values[i]);
        greatest = fmax(greatest, gains->values[i]);
    }
    /* Light is never negative: such gains come from AC coupling, and have no logarithm. */
    if (least <= -0.1 * greatest)
        return pmstsk_diagonal_cosine(shape, gains);
    gain_matrix logarithms;
    for (int i = 0; i < count; i++)
        logarithms.values[i] = log(fmax(gains->values[i] / greatest, 0.005));
    return pmstsk_diagonal_cosine(shape, &logarithms);
}

/* The squared norm of the columns a + b - c - d. */
static double column_gap(const fitter *shape, const double *gains, int a, int b, int c, int d)
{
    double energy = 0;
    for (int n = 0; n < shape->photodiodes; n++, gains += shape->leds) {
        double gap = gains[a] + gains[b] - gains[c] - gains[d];
        energy += gap * gap;
    }
    return energy;
}

static double estimate_separation(const fitter *shape, const gain_matrix *gains)
{
    const pmstsk_codebook *book = shape->book;
    const int leds = shape->leds, heaviest = book_heaviest_weight(book);
    double least = INFINITY;
    for (int a = 0; a < leds; a++) {
        for (int c = a + 1; c < leds; c++) {
            least = fmin(least, column_gap(shape, gains->values, a, a, c, a));
            for (int b = a + 1; heaviest > 1 && b < leds; b++)
                for (int d = c + 1; b != c && d < leds; d++)
                    if (b != d)
                        least = fmin(least, column_gap(shape, gains->values, a, b, c, d));
        }
    }
    least *= 2.0 * book->steps[heaviest] * book->steps[heaviest];
    if (book->levels > 1) {
        double level_gap = 0;
        for (int i = 0; i < shape->photodiodes * leds; i++)
            level_gap += gains->values[i] * gains->values[i];
        least = fmin(least, level_gap * pow(book->steps[heaviest], 2) * heaviest);
    }
    return sqrt(least);
}

double pmstsk_separation(const fitter *shape, const gain_matrix *gains)
{
    double distance;
    if (shape->book->bits <= EXACT_SEPARATION_BITS &&
        pmstsk_least_distance(shape->book, gains->values, shape->photodiodes, &distance, NULL))
        return distance;
    return estimate_separation(shape, gains);
}

double pmstsk_contrast_energy(const fitter *shape, const gain_matrix *gains, const fit *sums)
{
    const int leds = shape->leds;
    double contrast[MAX_GAINS], common[PMSTSK_MAX_PHOTODIODES], signal = 0;
    split_gains(gains->values, shape->photodiodes, leds, contrast, common);
    for (const double *row = contrast; row < contrast + shape->photodiodes * leds; row += leds)
        for (int l = 0; l < leds; l++)
            for (int k = 0; k < leds; k++)
                signal += row[l] * sums->gram[l * leds + k] * row[k];
    return signal / sums->blocks;
}

bool pmstsk_words_are_distinct(const fitter *shape, const gain_matrix *gains, const fit *sums,
                               double separation, double variance)
{
    if (!separation_suffices(separation, variance))
        return false;

    /* Among very many words, some always lie near a block of pure noise, and seem far apart. But
     * no fit to noise leaves so little over that the channel could carry the words' bits. */
    const double signal = pmstsk_contrast_energy(shape, gains, sums);
    const double dimensions = shape->photodiodes * (shape->leds - 1);
    const double capacity = dimensions / 2 * log2(1 + signal / (dimensions * variance));
    return capacity >= shape->book->bits - shape->book->level_bits;
}
