/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For blocks that differ by D, |H D|^2 is the inner product of H'H and D D'. So pairs with the same
 * D D' are one class, and a channel costs one short product for each class. */
#include "base/support.h"
#include "code/codebook.h"
#include "code/distance.h"

#include <pmstsk/channel.h>
#include <pmstsk/spectrum.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_TERMS = PMSTSK_MAX_LEDS * (PMSTSK_MAX_LEDS + 1) / 2, MOST_VALUES = 1 << 24 };
/* A class is a row of doubles. Its weight is its share of the bound, and its terms are the lower
 * triangle of D D', doubled off the diagonal. */
enum { TRACE, WEIGHT, TERMS };
/* A squared distance this far below its terms is their rounding. */
static const double ROUNDING = 1e-14;
/* A class whose error is e^-40 of the closest one's cannot show in the sum. */
static const double NEGLIGIBLE_EXPONENT = 40;

struct pmstsk_spectrum {
    int leds, terms;
    size_t count, width;
    double *rows; /* by rising trace */
};

/* The lower triangle of A A', where A's entries are `across` apart in a row and `down` in a
 * column. Returns the trace. */
static double outer_product(const double *a, int rows, int down, int columns, int across,
                            double off_diagonal, double *terms)
{
    double trace = 0;
    for (int i = 0; i < rows; i++) {
        for (int j = 0; j <= i; j++) {
            double sum = 0;
            for (int k = 0; k < columns; k++)
                sum += a[i * down + k * across] * a[j * down + k * across];
            *terms++ = i == j ? sum : off_diagonal * sum;
        }
        trace += terms[-1];
    }
    return trace;
}

/* Rounding may part a class in two, which costs only time. */
static size_t hash_of(const double *terms, int count)
{
    uint64_t hash = 0;
    for (int i = 0; i < count; i++)
        hash = (hash + (uint64_t)(int64_t)(terms[i] * 0x1p24 + 0.37)) * 0x9e3779b97f4a7c15U;
    return (size_t)(hash >> 32);
}

static bool is_same_class(const double *a, const double *b, int terms)
{
    for (int i = TERMS; i < TERMS + terms; i++)
        if (fabs(a[i] - b[i]) > ROUNDING * a[TRACE])
            return false;
    return true;
}

/* Files the row after the last. `table` holds row numbers from 1, and is never full. */
static void file_pair(pmstsk_spectrum *self, uint32_t *table, size_t size)
{
    const double *pair = self->rows + self->count * self->width;
    size_t at = hash_of(pair + TERMS, self->terms) % size;
    for (; table[at]; at = (at + 1) % size) {
        double *known = self->rows + (table[at] - 1) * self->width;
        if (is_same_class(known, pair, self->terms)) {
            known[WEIGHT] += pair[WEIGHT];
            return;
        }
    }
    table[at] = (uint32_t)++self->count;
}

static int by_trace(const void *a, const void *b)
{
    const double *first = a, *second = b;
    return (first[TRACE] > second[TRACE]) - (first[TRACE] < second[TRACE]);
}

static bool classify(pmstsk_spectrum *self, const pmstsk_codebook *book, const image_set *light,
                     pmstsk_error *error)
{
    const size_t most = min_size(light->labels * light->labels, MOST_VALUES / self->width);
    uint32_t *table = pmstsk_allocate(2 * most, sizeof *table, error);
    self->rows = pmstsk_allocate_uncleared((most + 1) * self->width, sizeof(double), error);
    double apart[PMSTSK_MAX_LEDS * PMSTSK_MAX_SLOTS] = {0};
    bool is_good = table && self->rows;
    for (size_t first = 0; is_good && first < light->labels; first++) {
        for (size_t second = 0; is_good && second < first; second++) {
            double *pair = self->rows + self->count * self->width;
            for (size_t i = 0; i < light->length; i++)
                apart[i] = light->values[first * light->length + i] -
                           light->values[second * light->length + i];
            pair[TRACE] =
                outer_product(apart, self->leds, book->slots, book->slots, 1, 2, pair + TERMS);
            pair[WEIGHT] =
                __builtin_popcountll(first ^ second) / ((double)light->labels * book->bits);
            file_pair(self, table, 2 * most);
            is_good = self->count <= most ||
                      FAIL(error,
                           "the codebook's blocks differ in more ways than the limit of "
                           "%zu; use a smaller one",
                           most);
        }
    }
    pmstsk_free(table);
    if (is_good)
        qsort(self->rows, self->count, self->width * sizeof(double), by_trace);
    return is_good;
}

static bool visit_pairs(pmstsk_spectrum *self, const pmstsk_codebook *book, pmstsk_error *error)
{
    double identity[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS] = {0};
    for (int led = 0; led < book->leds; led++)
        identity[led * book->leds + led] = 1;
    image_set light;
    if (!pmstsk_make_images(book, identity, book->leds, &light, error))
        return false;
    const bool is_good = classify(self, book, &light, error);
    pmstsk_free(light.values);
    return is_good;
}

/* Each permutation has one neighbour for each pair of LEDs, taken to differ in half of its bits. */
static bool list_exchanges(pmstsk_spectrum *self, pmstsk_error *error)
{
    self->rows = pmstsk_allocate((size_t)self->terms * self->width, sizeof(double), error);
    for (int first = 0; self->rows && first < self->leds; first++) {
        for (int second = 0; second < first; second++) {
            double apart[PMSTSK_MAX_LEDS] = {0}, *pair = self->rows + self->count++ * self->width;
            apart[first] = sqrt(2);
            apart[second] = -sqrt(2);
            pair[TRACE] = outer_product(apart, self->leds, 1, 1, 1, 2, pair + TERMS);
            pair[WEIGHT] = 0.25;
        }
    }
    return self->rows != NULL;
}

pmstsk_spectrum *pmstsk_spectrum_create(const pmstsk_codebook *book, pmstsk_error *error)
{
    pmstsk_spectrum *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->leds = book->leds;
    self->terms = book->leds * (book->leds + 1) / 2;
    self->width = TERMS + (size_t)self->terms;
    if (book->bits > PMSTSK_MAX_BOUND_BITS && is_plain_perm(book) ? list_exchanges(self, error)
                                                                  : visit_pairs(self, book, error))
        return self;
    pmstsk_spectrum_destroy(self);
    return NULL;
}

void pmstsk_spectrum_destroy(pmstsk_spectrum *spectrum)
{
    if (spectrum)
        pmstsk_free(spectrum->rows);
    pmstsk_free(spectrum);
}

typedef struct {
    double squared, weight;
} gap;

/* The u at which the sum of weight * erfc(sqrt(squared * u)) is `target`. The sum's logarithm is
 * convex in u, so Newton's method finds it. */
static double solve(const gap *gaps, size_t count, double least, double target)
{
    double u = (1 - log(target)) * 0.7 / least;
    for (int step = 0; step < 100; step++) {
        const double reach = least + NEGLIGIBLE_EXPONENT / u;
        double sum = 0, fall = 0;
        for (size_t i = 0; i < count; i++) {
            if (gaps[i].squared > reach)
                continue;
            const double x = sqrt(gaps[i].squared * u);
            sum += gaps[i].weight * erfc(x);
            fall += gaps[i].weight * x * exp(-x * x);
        }
        const double change = log(sum / target) * sum * sqrt(PI) / fall;
        u *= fmax(1 + change, 0.1);
        if (fabs(change) < 1e-3) /* what is left is about its square */
            break;
    }
    return u;
}

static double snr_of(const pmstsk_spectrum *self, const double *gains, int photodiodes,
                     double target, size_t classes, gap *gaps)
{
    double gram[MOST_TERMS] = {0}, least = INFINITY;
    const double power = outer_product(gains, self->leds, 1, photodiodes, self->leds, 1, gram);
    size_t count = 0;
    for (const double *row = self->rows; classes--; row += self->width) {
        double squared = 0;
        for (int i = 0; i < self->terms; i++)
            squared += gram[i] * row[TERMS + i];
        if (squared > ROUNDING * power * row[TRACE]) {
            gaps[count++] = (gap){squared, row[WEIGHT]};
            least = squared < least ? squared : least;
        } else {
            target -= row[WEIGHT]; /* a toss-up at any SNR */
        }
    }
    if (target <= 0 || count == 0)
        return INFINITY;
    return 10 * log10(8 * pmstsk_noise_variance(0, 1) * solve(gaps, count, least, target));
}

bool pmstsk_spectrum_snr(const pmstsk_spectrum *spectrum, const double *gains, size_t channels,
                         int photodiodes, double target_ber, size_t classes, double *snr_db,
                         pmstsk_error *error)
{
    if (!(target_ber >= 1e-30 && target_ber <= 0.1))
        return FAIL(error, "target_ber is %g; it must be from 1e-30 to 0.1", target_ber);
    classes = classes ? min_size(classes, spectrum->count) : spectrum->count;
    gap *gaps = pmstsk_allocate_uncleared(classes + 1, sizeof *gaps, error);
    bool is_good = gaps != NULL;
    for (size_t c = 0; is_good && c < channels; c++) {
        const double *channel = gains + c * (size_t)photodiodes * (size_t)spectrum->leds;
        is_good = pmstsk_check_gains(channel, photodiodes, spectrum->leds, error);
        if (is_good)
            snr_db[c] = snr_of(spectrum, channel, photodiodes, target_ber, classes, gaps);
    }
    pmstsk_free(gaps);
    return is_good;
}
