#include "code/book.h"
#include "support.h"

#include <pmstsk/bound.h>
#include <pmstsk/channel.h>

#include <math.h>
#include <stdlib.h>

/* A pair whose error is e^-50 of the closest pair's cannot show in the sum. */
#define NEGLIGIBLE_EXPONENT 50

/* What each label looks like without noise: H S, in units of H's largest entry. */
typedef struct {
    size_t labels, length;
    double unit;
    double *values;
} image_set;

static double largest_gain(const double *gains, int count)
{
    double largest = 0;
    for (int i = 0; i < count; i++)
        largest = fmax(largest, fabs(gains[i]));
    return largest > 0 ? largest : 1;
}

/* The codebook's own steps are floats, which is too coarse where a bound is steep. */
static double intensity(const pmstsk_codebook *book, uint32_t level_code, int weight)
{
    const double step = gray_decode(level_code);
    if (book->kind == BOOK_RC)
        return 2 * step / (book->leds * (book->levels - 1));
    return 2 * (step + 1) / (weight * (book->levels + 1));
}

static bool make_images(const pmstsk_codebook *book, const double *gains, int photodiodes,
                        image_set *images, pmstsk_error *error)
{
    if (book->bits > PMSTSK_MAX_BOUND_BITS)
        return FAIL(error,
                    "the codebook has %d bits a block; comparing every pair of labels is "
                    "limited to %d bits, so simulate it instead",
                    book->bits, PMSTSK_MAX_BOUND_BITS);
    images->labels = (size_t)1 << book->bits;
    images->length = (size_t)photodiodes * book->slots;
    images->unit = largest_gain(gains, photodiodes * book->leds);
    images->values = pmstsk_allocate(images->labels * images->length, sizeof(double), error);
    if (!images->values)
        return false;
    double *value = images->values;
    for (uint32_t label = 0; label < images->labels; label++) {
        uint16_t patterns[PMSTSK_MAX_LEDS];
        const int weight = pmstsk_codebook_word(book, label >> book->level_bits, patterns);
        const double light = intensity(book, label % (uint32_t)book->levels, weight);
        for (int n = 0; n < photodiodes; n++) {
            for (int t = 0; t < book->slots; t++, value++) {
                for (unsigned lit = patterns[t]; lit; lit &= lit - 1)
                    *value += gains[n * book->leds + __builtin_ctz(lit)] / images->unit;
                *value *= light;
            }
        }
    }
    return true;
}

/* May stop early, with something greater than `enough`. */
static double squared_distance(const image_set *images, size_t first, size_t second, double enough)
{
    const double *a = images->values + first * images->length;
    const double *b = images->values + second * images->length;
    double sum = 0;
    size_t i = 0;
    for (; i + 4 <= images->length && sum <= enough; i += 4) {
        double squares[4];
        for (int j = 0; j < 4; j++)
            squares[j] = (a[i + j] - b[i + j]) * (a[i + j] - b[i + j]);
        sum += (squares[0] + squares[2]) + (squares[1] + squares[3]);
    }
    for (; i < images->length && sum <= enough; i++)
        sum += (a[i] - b[i]) * (a[i] - b[i]);
    return sum;
}

static double least_squared_distance(const image_set *images)
{
    double least = INFINITY;
    for (size_t first = 0; first < images->labels; first++) {
        for (size_t second = 0; second < first; second++) {
            const double squared = squared_distance(images, first, second, least);
            least = squared < least ? squared : least;
        }
    }
    return least;
}

/* Two permutations differ in two slots at least, and perm:L exchanges every pair of LEDs. */
static double least_exchange(const double *gains, int photodiodes, int leds)
{
    double least = INFINITY;
    for (int first = 0; first < leds; first++) {
        for (int second = 0; second < first; second++) {
            double apart = 0;
            for (int n = 0; n < photodiodes; n++)
                apart = hypot(apart, gains[n * leds + first] - gains[n * leds + second]);
            least = fmin(least, apart);
        }
    }
    return sqrt(2) * least;
}

bool pmstsk_least_distance(const pmstsk_codebook *book, const double *gains, int photodiodes,
                           double *distance, pmstsk_error *error)
{
    if (!pmstsk_check_gains(gains, photodiodes, book->leds, error))
        return false;
    if (book_is_computed(book) && book_heaviest_weight(book) == 1 && book->levels == 1) {
        *distance = least_exchange(gains, photodiodes, book->leds);
        return true;
    }
    image_set images;
    if (!make_images(book, gains, photodiodes, &images, error))
        return false;
    *distance = images.unit * sqrt(least_squared_distance(&images));
    free(images.values);
    return true;
}

/* Q(d / 2 sigma) is erfc(d * sharpness) / 2. */
typedef struct {
    double sharpness;
    double reach; /* the squared distance past which a pair is negligible */
} operating_point;

static void sum_pairs(const image_set *images, const operating_point *points, size_t count,
                      double *sums)
{
    double reach = 0;
    for (size_t i = 0; i < count; i++) {
        reach = fmax(reach, points[i].reach);
        sums[i] = 0;
    }
    for (size_t first = 0; first < images->labels; first++) {
        for (size_t second = 0; second < first; second++) {
            const double squared = squared_distance(images, first, second, reach);
            if (squared > reach)
                continue;
            const double distance = sqrt(squared), differing = __builtin_popcountll(first ^ second);
            /* Blocks that look alike stay a toss-up even without noise. */
            for (size_t i = 0; i < count; i++)
                if (squared <= points[i].reach)
                    sums[i] += differing * (squared > 0 ? erfc(distance * points[i].sharpness) : 1);
        }
    }
}

bool pmstsk_union_bound(const pmstsk_codebook *book, const double *gains, int photodiodes,
                        const double *snr_db, size_t count, double *bounds, pmstsk_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (!(snr_db[i] > -INFINITY))
            return FAIL(error, "snr_db is %g; it must be a number, or +inf for no noise",
                        snr_db[i]);
    image_set images;
    if (!pmstsk_check_gains(gains, photodiodes, book->leds, error) ||
        !make_images(book, gains, photodiodes, &images, error))
        return false;
    operating_point *points = pmstsk_allocate(count, sizeof *points, error);
    const bool ok = points != NULL;
    if (ok) {
        const double least = least_squared_distance(&images);
        for (size_t i = 0; i < count; i++) {
            const double sharpness = images.unit / sqrt(8 * pmstsk_noise_variance(snr_db[i], 1));
            points[i] =
                (operating_point){sharpness, least + NEGLIGIBLE_EXPONENT / (sharpness * sharpness)};
        }
        sum_pairs(&images, points, count, bounds);
        for (size_t i = 0; i < count; i++)
            bounds[i] /= (double)images.labels * book->bits;
    }
    free(points);
    free(images.values);
    return ok;
}
