/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Figures of merit for a blind estimate of the channel matrix H: the empirical entropy of the
 * decided labels, the diagonal dominance of H, the minimum Euclidean distance between received
 * codewords ("words"), and the intersymbol interference (ISI). The contrast of H is H with the mean
 * of each row removed. */
#include "detect/learn/quality.h"
#include "codebook/light.h"
#include "detect/learn/sample.h"

#include <pmstsk/bound.h>

#include <float.h>
#include <math.h>

enum { BUCKET_BITS = 11, BUCKETS = 1 << BUCKET_BITS };

label_statistics pmstsk_label_statistics(const pmstsk_codebook *book, const uint64_t *labels,
                                         size_t count)
{
    _Static_assert((int)BUCKETS > WINDOW, "open addressing needs a free bucket");
    uint16_t places[BUCKETS] = {0}, counts[WINDOW]; /* a hash table of indices + 1; 0 is empty */
    uint64_t seen[WINDOW];
    label_statistics statistics = {0};
    for (size_t b = 0; b < count; b++) {
        size_t bucket = labels[b] * GOLDEN_RATIO >> (64 - BUCKET_BITS);
        while (places[bucket] && seen[places[bucket] - 1] != labels[b])
            bucket = (bucket + 1) % BUCKETS;
        if (!places[bucket]) {
            seen[statistics.distinct] = labels[b];
            counts[statistics.distinct] = 0;
            places[bucket] = (uint16_t)++statistics.distinct;
        }
        counts[places[bucket] - 1]++;
    }
    for (size_t i = 0; i < statistics.distinct; i++) {
        statistics.entropy += counts[i] * log((double)count / counts[i]);
        statistics.levels |= 1u << gray_decode(seen[i] & (uint32_t)(book->levels - 1));
    }
    return statistics;
}

/* The cosine similarity between the contrasts of H and of the identity matrix. The column means are
 * also removed, unless there are fewer photodiodes than LEDs. */
double pmstsk_diagonal_cosine(const fitter *fitting, const channel_model *gains)
{
    const int leds = fitting->leds, photodiodes = fitting->photodiodes;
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

double pmstsk_diagonal_strength(const fitter *fitting, const channel_model *gains)
{
    const int count = fitting->photodiodes * fitting->leds;
    double least = INFINITY, greatest = 0;
    for (int i = 0; i < count; i++) {
        least = fmin(least, gains->values[i]);
        greatest = fmax(greatest, gains->values[i]);
    }
    /* Optical gains are never negative. Clearly negative ones come from AC coupling and have no
     * logarithm, so the linear measure is used. */
    if (least <= -0.1 * greatest)
        return pmstsk_diagonal_cosine(fitting, gains);
    channel_model logarithms;
    for (int i = 0; i < count; i++)
        logarithms.values[i] = log(fmax(gains->values[i] / greatest, 0.005));
    return pmstsk_diagonal_cosine(fitting, &logarithms);
}

/* |h_a + h_b - h_c - h_d|^2, where h_i is column i of H. */
static double column_gap(const fitter *fitting, const double *gains, int a, int b, int c, int d)
{
    double energy = 0;
    for (int n = 0; n < fitting->photodiodes; n++, gains += fitting->leds) {
        double gap = gains[a] + gains[b] - gains[c] - gains[d];
        energy += gap * gap;
    }
    return energy;
}

/* Estimates the minimum distance from the smallest changes to a word of the highest weight. Two
 * slots may trade LED a for LED c, or LEDs a and b for c and d; both slots change, which doubles
 * the squared distance. With several PAM levels, the level may also change by one step. */
static double estimate_min_distance(const fitter *fitting, const channel_model *gains)
{
    const pmstsk_codebook *book = fitting->book;
    const int leds = fitting->leds, heaviest = book_heaviest_weight(book);
    double least = INFINITY;
    for (int a = 0; a < leds; a++) {
        for (int c = a + 1; c < leds; c++) {
            least = fmin(least, column_gap(fitting, gains->values, a, a, c, a));
            for (int b = a + 1; heaviest > 1 && b < leds; b++)
                for (int d = c + 1; b != c && d < leds; d++)
                    if (b != d)
                        least = fmin(least, column_gap(fitting, gains->values, a, b, c, d));
        }
    }
    least *= 2.0 * book->steps[heaviest] * book->steps[heaviest];
    if (book->levels > 1) {
        double level_gap = 0;
        for (int i = 0; i < fitting->photodiodes * leds; i++)
            level_gap += gains->values[i] * gains->values[i];
        least = fmin(least, level_gap * pow(book->steps[heaviest], 2) * heaviest);
    }
    return sqrt(least);
}

double pmstsk_model_min_distance(const fitter *fitting, const channel_model *gains)
{
    double distance;
    if (fitting->book->bits <= EXACT_DISTANCE_BITS &&
        pmstsk_least_distance(fitting->book, gains->values, fitting->photodiodes, &distance, NULL,
                              NULL))
        return distance;
    return fitting->book->kind == BOOK_WORDS ? estimate_min_distance(fitting, gains) : INFINITY;
}

static void remove_mean(double *row, int length)
{
    double mean = 0;
    for (int t = 0; t < length; t++)
        mean += row[t] / length;
    for (int t = 0; t < length; t++)
        row[t] -= mean;
}

/* For each photodiode, the residual r is regressed on z, the expected signal one slot earlier. The
 * regression explains (r.z)^2 / (z.z) of the energy r.r. White noise alone would give about one
 * sample's energy, so an allowance for chance is subtracted. */
double pmstsk_isi_share(const fitter *fitting, const channel_model *gains, const block_view *y,
                        const uint64_t *labels, size_t count, double limit)
{
    enum { CHANCE_SAMPLES = 4 };
    const int leds = fitting->leds, photodiodes = fitting->photodiodes;
    double variances[WINDOW], last[PMSTSK_MAX_PHOTODIODES] = {0}, rr = DBL_MIN, samples = 1;
    double rz[PMSTSK_MAX_PHOTODIODES] = {0}, zz[PMSTSK_MAX_PHOTODIODES] = {0};
    pmstsk_fit_residuals(fitting, gains, y, labels, count, variances);
    for (size_t b = 0; b < count; b++) {
        float light[MAX_ENTRIES];
        pmstsk_book_light(fitting->book, labels[b], light);
        const bool usable = b > 0 && variances[b] <= limit && variances[b - 1] <= limit;
        for (int n = 0; n < photodiodes; n++) {
            double r[PMSTSK_MAX_SLOTS], z[PMSTSK_MAX_SLOTS];
            for (int t = 0; t < leds; t++) {
                z[t] = last[n];
                last[n] = 0;
                for (int l = 0; l < leds; l++)
                    last[n] += gains->values[n * leds + l] * light[l * leds + t];
                r[t] = y->rows[n][b * y->stride + t] - last[n];
            }
            remove_mean(r, leds);
            remove_mean(z, leds);
            for (int t = 0; usable && t < leds; t++) {
                rr += r[t] * r[t];
                rz[n] += r[t] * z[t];
                zz[n] += z[t] * z[t];
            }
        }
        samples += usable * (leds - 1);
    }
    double share = -CHANCE_SAMPLES / samples;
    for (int n = 0; n < photodiodes; n++)
        share += zz[n] > 0 ? rz[n] / zz[n] * rz[n] / rr : 0;
    return fmax(share, 0);
}

double pmstsk_contrast_energy(const fitter *fitting, const channel_model *gains, const fit *sums)
{
    const int leds = fitting->leds;
    double contrast[MAX_GAINS], common[PMSTSK_MAX_PHOTODIODES], signal = 0;
    split_gains(gains->values, fitting->photodiodes, leds, contrast, common);
    for (const double *row = contrast; row < contrast + fitting->photodiodes * leds; row += leds)
        for (int l = 0; l < leds; l++)
            for (int k = 0; k < leds; k++)
                signal += row[l] * sums->gram[l * leds + k] * row[k];
    return signal / sums->blocks;
}

bool pmstsk_words_are_distinct(const fitter *fitting, const channel_model *gains, const fit *sums,
                               double min_distance, double variance)
{
    if (!min_distance_suffices(min_distance, variance))
        return false;

    /* In a very large codebook, even pure noise lies close to some word, so a false fit can show a
     * good minimum distance. It cannot show enough SNR for the Shannon capacity of a block,
     * (dimensions / 2) log2(1 + SNR), to reach the bits of a word. */
    const double signal = pmstsk_contrast_energy(fitting, gains, sums);
    const double dimensions = fitting->photodiodes * (fitting->leds - 1);
    const double capacity = dimensions / 2 * log2(1 + signal / (dimensions * variance));
    return capacity >= fitting->book->bits - fitting->book->level_bits;
}
