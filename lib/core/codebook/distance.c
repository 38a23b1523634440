/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The minimum Euclidean distance of a codebook after the channel H: the least Frobenius norm of
 * H (S - S') over pairs of space-time blocks S and S'. It is found by exhaustive search, or in
 * closed form for the permutation codebook perm:L. */
#include "codebook/distance.h"

#include "codebook/light.h"
#include "support.h"

#include <pmstsk/channel.h>

#include <float.h>
#include <math.h>

bool pmstsk_check_pair_bits(int bits, pmstsk_error *error)
{
    return bits <= PMSTSK_MAX_BOUND_BITS ||
           FAIL(error,
                "the codebook has %d bits a block; comparing every pair of labels is limited to "
                "%d bits, so simulate it instead",
                bits, PMSTSK_MAX_BOUND_BITS);
}

/* Computes the received constellation: each label's noiseless received block H S, or "image". It is
 * divided by the largest magnitude in H, so that squares neither overflow nor underflow. */
bool pmstsk_make_images(const pmstsk_codebook *book, const double *gains, int photodiodes,
                        image_set *images, pmstsk_error *error)
{
    if (!pmstsk_check_pair_bits(book->bits, error))
        return false;
    images->labels = (size_t)1 << book->bits;
    images->length = (size_t)photodiodes * book->slots;
    const double largest = largest_magnitude(gains, (size_t)photodiodes * book->leds);
    images->unit = largest > 0 ? largest : 1;
    images->values = pmstsk_allocate(images->labels * images->length, sizeof(double), error);
    if (!images->values)
        return false;
    double *value = images->values;
    for (uint32_t label = 0; label < images->labels; label++) {
        double light[MAX_ENTRIES];
        pmstsk_book_exact_light(book, label, light);
        for (int n = 0; n < photodiodes; n++, value += book->slots) {
            for (int led = 0; led < book->leds; led++) {
                const double gain = gains[n * book->leds + led] / images->unit;
                for (int t = 0; t < book->slots; t++)
                    value[t] += gain * light[led * book->slots + t];
            }
        }
    }
    return true;
}

/* Two labels, or for perm:L two LEDs to swap, and the distance that they make at the receiver. */
typedef struct {
    uint32_t first, second;
    double distance;
} nearest_pair;

/* Writes the images, less the first, as the columns of a matrix. Returns a bound on the error that
 * rounding them to floats puts into a distance. */
static double round_images(const image_set *images, float *columns, size_t stride)
{
    double largest = 0;
    for (size_t label = 0; label < images->labels; label++) {
        for (size_t i = 0; i < images->length; i++) {
            const double value = images->values[label * images->length + i] - images->values[i];
            columns[i * stride + label] = (float)value;
            largest = fabs(value) > largest ? fabs(value) : largest;
        }
    }
    return 2 * FLT_EPSILON * largest * sqrt((double)images->length);
}

/* Only the pairs that rounding could make the nearest so far get their exact distance. Returns
 * false if it fails or is interrupted. */
static bool nearest_labels(const image_set *images, nearest_pair *pair,
                           const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    const double sum_rounding = 1.001; /* covers a sum of the most squares, in single precision */
    simd_path path;
    if (!pmstsk_simd_choose(&path, error))
        return false;
    screen_kernel *screen = SIMD_SELECT(pmstsk_screen_pairs, path);
    /* The padding also keeps the rows out of the same cache sets. */
    const size_t stride = images->labels + SCREENED_TOGETHER;
    float *columns = pmstsk_allocate(images->length, stride * sizeof(float), error);
    uint32_t *near = pmstsk_allocate_uncleared(images->labels, sizeof *near, error);
    bool ok = columns && near;
    const double slack = ok ? round_images(images, columns, stride) : 0;
    double least = INFINITY;
    *pair = (nearest_pair){0};
    for (uint32_t first = 0; ok && first < images->labels && least > 0; first++) {
        const double reach = sqrt(least) + slack;
        const size_t count = screen(columns, stride, images->length, first,
                                    (float)(sum_rounding * reach * reach) + FLT_MIN, near);
        for (size_t i = 0; i < count; i++) {
            const double squared = squared_distance(images, first, near[i], least);
            if (squared < least) {
                least = squared;
                *pair = (nearest_pair){first, near[i], 0};
            }
        }
        ok = !pmstsk_is_interrupted(interrupt, error);
    }
    pair->distance = images->unit * sqrt(least);
    pmstsk_free(columns);
    pmstsk_free(near);
    return ok;
}

/* The minimum distance of perm:L: sqrt(2) times the least distance between two columns of H. Two
 * permutations differ in at least two slots, and every swap of two LEDs occurs in the codebook. */
static nearest_pair nearest_swap(const double *gains, int photodiodes, int leds)
{
    nearest_pair pair = {.distance = INFINITY};
    for (int first = 0; first < leds; first++) {
        for (int second = 0; second < first; second++) {
            double apart = 0;
            for (int n = 0; n < photodiodes; n++)
                apart = hypot(apart, gains[n * leds + first] - gains[n * leds + second]);
            if (sqrt(2) * apart < pair.distance)
                pair = (nearest_pair){first, second, sqrt(2) * apart};
        }
    }
    return pair;
}

static bool find_nearest(const pmstsk_codebook *book, const double *gains, int photodiodes,
                         nearest_pair *pair, const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    if (!pmstsk_check_gains(gains, photodiodes, book->leds, error))
        return false;
    if (is_plain_perm(book)) {
        *pair = nearest_swap(gains, photodiodes, book->leds);
        return true;
    }
    image_set images;
    if (!pmstsk_make_images(book, gains, photodiodes, &images, error))
        return false;
    const bool found = nearest_labels(&images, pair, interrupt, error);
    pmstsk_free(images.values);
    return found;
}

bool pmstsk_least_distance(const pmstsk_codebook *book, const double *gains, int photodiodes,
                           double *distance, const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    nearest_pair pair;
    if (!find_nearest(book, gains, photodiodes, &pair, interrupt, error))
        return false;
    *distance = pair.distance;
    return true;
}

static double margin_at(double distance)
{
    /* The distance d at which the pairwise error probability Q(d / 2) is 1e-6. */
    const double needed = 2 * 4.753;
    return 20 * log10(fmax(distance / needed, 1e-10));
}

bool pmstsk_margin_db(const pmstsk_codebook *book, const double *whitened, int outputs,
                      double *margin_db, pmstsk_error *error)
{
    double distance;
    if (!pmstsk_least_distance(book, whitened, outputs, &distance, NULL, error))
        return false;
    *margin_db = margin_at(distance);
    return true;
}

/* Writes S - S' for the pair's two blocks, LEDs x slots, into `difference`, which must be zeros. */
static void pair_difference(const pmstsk_codebook *book, nearest_pair pair, double *difference)
{
    const size_t slots = book->slots;
    if (is_plain_perm(book)) {
        difference[pair.first * slots] = difference[pair.second * slots + 1] = 1;
        difference[pair.first * slots + 1] = difference[pair.second * slots] = -1;
        return;
    }
    double other[MAX_ENTRIES];
    pmstsk_book_exact_light(book, pair.first, difference);
    pmstsk_book_exact_light(book, pair.second, other);
    for (size_t entry = 0; entry < book->leds * slots; entry++)
        difference[entry] -= other[entry];
}

static double norm_of(const double *values, int count)
{
    double norm = 0;
    for (int i = 0; i < count; i++)
        norm = hypot(norm, values[i]);
    return norm;
}

/* With D = S - S' for the nearest pair, and noise of standard deviation s, it compares the
 * distances |G D| at the detector, |H D| / s in a flat channel, and |H| |D| / (s sqrt(L)) in a
 * diagonal channel of the same norm. */
pmstsk_margin_budget pmstsk_find_margin_budget(const pmstsk_codebook *book, const double *gains,
                                               int photodiodes, double snr_db,
                                               const double *whitened, int outputs)
{
    const int leds = book->leds, slots = book->slots;
    const double deviation = sqrt(pmstsk_noise_variance(snr_db, 1));
    nearest_pair pair;
    if (!(deviation > 0) || !find_nearest(book, whitened ? whitened : gains,
                                          whitened ? outputs : photodiodes, &pair, NULL, NULL))
        return (pmstsk_margin_budget){NAN, NAN, NAN};

    double difference[MAX_ENTRIES] = {0}, distance = 0;
    pair_difference(book, pair, difference);
    for (int n = 0; n < photodiodes; n++) {
        for (int t = 0; t < slots; t++) {
            double received = 0;
            for (int led = 0; led < leds; led++)
                received += gains[n * leds + led] * difference[led * slots + t];
            distance = hypot(distance, received);
        }
    }
    const double flat_db = margin_at(distance / deviation);
    const double diagonal_db =
        margin_at(norm_of(gains, photodiodes * leds) * norm_of(difference, leds * slots) /
                  (deviation * sqrt(leds)));
    const double margin_db = whitened ? margin_at(pair.distance) : flat_db;
    return (pmstsk_margin_budget){margin_db, diagonal_db - flat_db, flat_db - margin_db};
}
