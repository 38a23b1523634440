/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The union bound on the bit error rate, from a codebook's distance spectrum.
 *
 * With k bits per block and noise of variance sigma^2, maximum-likelihood detection has
 *
 *     BER <= sum over pairs of labels of  w erfc(sqrt(u |H D|^2)),
 *
 * where H is the channel matrix, D is the difference of the two space-time blocks,
 * u = 1 / (8 sigma^2), and the weight w is the Hamming distance of the labels divided by k 2^k.
 * Since |H D|^2 is the inner product of H'H and D D', pairs with the same D D' form one class, and
 * each channel needs only one inner product for each class. */
#include "codebook/codebook.h"
#include "codebook/distance.h"
#include "support.h"

#include <pmstsk/bound.h>
#include <pmstsk/channel.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_TERMS = PMSTSK_MAX_LEDS * (PMSTSK_MAX_LEDS + 1) / 2, MAX_VALUES = 1 << 24 };
enum { CHECK_WORK = 1 << 14 }; /* terms of the bound between two looks at the interrupt */
/* A class is stored as a row of doubles: the trace of D D', the summed weight w of its pairs, and
 * then the lower triangle of D D' with the off-diagonal entries doubled. */
enum { TRACE, WEIGHT, TERMS };
/* Relative differences below this are treated as rounding error. */
static const double ROUNDING = 1e-14;
/* A class is skipped if its error probability is below about e^-40 times that of the closest
 * class. */
static const double NEGLIGIBLE_EXPONENT = 40;

struct pmstsk_spectrum {
    int leds, slots, bits, terms;
    size_t count, width;
    double *rows;      /* by rising trace */
    image_set light;   /* each label's block; empty if the classes are an estimate */
    size_t classified; /* the classes hold all pairs of the labels below this */
};

/* The lower triangle of A A', where A's entries are `across` apart in a row and `down` in a column.
 * Entries off the diagonal are multiplied by `off_diagonal`. Returns the trace. */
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

/* The classes' hash table, with linear probing. It holds row indices plus 1, and is never full. */
typedef struct {
    uint32_t *entries;
    size_t size;
    uint64_t multipliers[MAX_TERMS];
} class_table;

/* Hashes the quantised terms. Rounding may split one class into two, which only costs time. */
static size_t place_of(const class_table *table, const double *terms, int count)
{
    uint64_t hash = 0;
    for (int i = 0; i < count; i++)
        hash += (uint64_t)(int64_t)(terms[i] * 0x1p24 + 0.37) * table->multipliers[i];
    return (size_t)(((hash ^ hash >> 32) * GOLDEN_RATIO >> 32) * table->size >> 32);
}

static bool is_same_class(const double *a, const double *b, int terms)
{
    for (int i = TERMS; i < TERMS + terms; i++)
        if (fabs(a[i] - b[i]) > ROUNDING * a[TRACE])
            return false;
    return true;
}

/* Merges a pair into its class, or appends it as a new class. `at` is its place in the table. */
static void insert_pair(pmstsk_spectrum *self, class_table *table, const double *pair, size_t at)
{
    for (; table->entries[at]; at = at + 1 < table->size ? at + 1 : 0) {
        double *known = self->rows + (table->entries[at] - 1) * self->width;
        if (is_same_class(known, pair, self->terms)) {
            known[WEIGHT] += pair[WEIGHT];
            return;
        }
    }
    memcpy(self->rows + self->count * self->width, pair, self->width * sizeof *pair);
    table->entries[at] = (uint32_t)++self->count;
}

/* Writes the class that holds just this pair of labels. */
static void describe_pair(const pmstsk_spectrum *self, size_t first, size_t second, double *row)
{
    const image_set *light = &self->light;
    const double *a = light->values + first * light->length;
    const double *b = light->values + second * light->length;
    double difference[PMSTSK_MAX_LEDS * PMSTSK_MAX_SLOTS];
    for (int led = 0; led < self->leds; led++)
        for (int i = led * self->slots; i < (led + 1) * self->slots; i++)
            difference[i] = a[i] - b[i];
    row[TRACE] = outer_product(difference, self->leds, self->slots, self->slots, 1, 2, row + TERMS);
    row[WEIGHT] = __builtin_popcountll(first ^ second) / ((double)light->labels * self->bits);
}

/* Classifies the pairs of `label` with each lower one. The table and the rows exceed the cache, so
 * the pairs go in batches, whose entries are prefetched before any is compared. */
static void classify_label(pmstsk_spectrum *self, class_table *table, size_t label)
{
    enum { BATCH = 16, LINE = 64 / sizeof(double) };
    double pairs[BATCH][TERMS + MAX_TERMS];
    size_t places[BATCH];
    for (size_t first = 0; first < label; first += BATCH) {
        const size_t count = min_size(BATCH, label - first);
        for (size_t i = 0; i < count; i++) {
            describe_pair(self, label, first + i, pairs[i]);
            places[i] = place_of(table, pairs[i] + TERMS, self->terms);
            __builtin_prefetch(table->entries + places[i]);
        }
        for (size_t i = 0; i < count; i++) {
            const size_t row = max_size(table->entries[places[i]], 1) - 1;
            for (size_t at = 0; at < self->width + LINE; at += LINE)
                __builtin_prefetch(self->rows + row * self->width + min_size(at, self->width - 1));
        }
        for (size_t i = 0; i < count; i++)
            insert_pair(self, table, pairs[i], places[i]);
    }
}

/* Groups the pairs into classes, one label at a time. It stops early if the next label's pairs
 * might overflow the table; pmstsk_spectrum_bound then visits the remaining pairs one by one. */
static bool classify(pmstsk_spectrum *self, const pmstsk_codebook *book,
                     const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    double identity[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS] = {0};
    for (int led = 0; led < book->leds; led++)
        identity[led * book->leds + led] = 1;
    if (!pmstsk_make_images(book, identity, book->leds, &self->light, error))
        return false;
    const size_t labels = self->light.labels;
    const size_t most = min_size(labels * labels, MAX_VALUES / self->width);
    class_table table = {
        pmstsk_allocate(2 * most, sizeof(uint32_t), error), 2 * most, {GOLDEN_RATIO}};
    for (int i = 1; i < self->terms; i++)
        table.multipliers[i] = table.multipliers[i - 1] * GOLDEN_RATIO;
    self->rows = pmstsk_allocate_uncleared((most + 1) * self->width, sizeof(double), error);
    bool is_good = table.entries && self->rows;
    while (is_good && self->classified < labels && self->count + self->classified <= most) {
        classify_label(self, &table, self->classified++);
        is_good = !pmstsk_is_interrupted(interrupt, error);
    }
    pmstsk_free(table.entries);
    if (is_good)
        qsort(self->rows, self->count, self->width * sizeof(double), compare_doubles);
    return is_good;
}

/* Nearest-neighbour approximation for a large permutation codebook, perm:L. Each permutation has
 * one neighbour for each swap of two LEDs, whose label is assumed to differ in half of its bits. */
static bool list_transpositions(pmstsk_spectrum *self, pmstsk_error *error)
{
    self->rows = pmstsk_allocate((size_t)self->terms * self->width, sizeof(double), error);
    for (int first = 0; self->rows && first < self->leds; first++) {
        for (int second = 0; second < first; second++) {
            double difference[PMSTSK_MAX_LEDS] = {0},
                   *pair = self->rows + self->count++ * self->width;
            difference[first] = sqrt(2);
            difference[second] = -sqrt(2);
            pair[TRACE] = outer_product(difference, self->leds, 1, 1, 1, 2, pair + TERMS);
            pair[WEIGHT] = 0.25;
        }
    }
    return self->rows != NULL;
}

pmstsk_spectrum *pmstsk_spectrum_create(const pmstsk_codebook *book,
                                        const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    pmstsk_spectrum *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->leds = book->leds;
    self->slots = book->slots;
    self->bits = book->bits;
    self->terms = book->leds * (book->leds + 1) / 2;
    self->width = TERMS + (size_t)self->terms;
    if (book->bits > PMSTSK_MAX_BOUND_BITS && is_plain_perm(book)
            ? list_transpositions(self, error)
            : classify(self, book, interrupt, error))
        return self;
    pmstsk_spectrum_destroy(self);
    return NULL;
}

void pmstsk_spectrum_destroy(pmstsk_spectrum *spectrum)
{
    if (!spectrum)
        return;
    pmstsk_free(spectrum->rows);
    pmstsk_free(spectrum->light.values);
    pmstsk_free(spectrum);
}

/* The lower triangle of H'H, and its trace. */
typedef struct {
    double terms[MAX_TERMS], trace;
} gram_matrix;

static void fill_gram(gram_matrix *gram, const double *gains, int photodiodes, int leds)
{
    gram->trace = outer_product(gains, leds, 1, photodiodes, leds, 1, gram->terms);
}

/* |H D|^2 of a class. It is 0 if the channel makes the two blocks indistinguishable, in which case
 * their pairwise error probability is 1/2 at any SNR. */
static double class_distance(const pmstsk_spectrum *self, const gram_matrix *gram,
                             const double *row)
{
    double squared = 0;
    for (int i = 0; i < self->terms; i++)
        squared += gram->terms[i] * row[TERMS + i];
    return squared > ROUNDING * gram->trace * row[TRACE] ? squared : 0;
}

/* Running sums of the bound, at several SNRs. */
typedef struct {
    gram_matrix gram;
    double least; /* the least squared distance so far */
    size_t count;
    double *u, *bounds; /* for each SNR */
} bound_sum;

static void add_class(const pmstsk_spectrum *self, const double *row, bound_sum *sum)
{
    const double squared = class_distance(self, &sum->gram, row);
    sum->least = squared < sum->least ? squared : sum->least;
    for (size_t i = 0; i < sum->count; i++)
        if (squared <= sum->least + NEGLIGIBLE_EXPONENT / sum->u[i])
            sum->bounds[i] += row[WEIGHT] * (squared > 0 ? erfc(sqrt(squared * sum->u[i])) : 1);
}

bool pmstsk_spectrum_bound(const pmstsk_spectrum *spectrum, const double *gains, int photodiodes,
                           const double *snr_db, size_t count, double *bounds,
                           const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (!(snr_db[i] > -INFINITY))
            return FAIL(error, "snr_db is %g; it must be a number, or +inf for no noise",
                        snr_db[i]);
    if (!pmstsk_check_gains(gains, photodiodes, spectrum->leds, error) ||
        !pmstsk_check_pair_bits(spectrum->bits, error))
        return false;
    bound_sum sum = {.least = INFINITY, .count = count, .bounds = bounds};
    sum.u = pmstsk_allocate(count, sizeof *sum.u, error);
    if (!sum.u)
        return false;
    fill_gram(&sum.gram, gains, photodiodes, spectrum->leds);
    for (size_t i = 0; i < count; i++) {
        sum.u[i] = 1 / (8 * pmstsk_noise_variance(snr_db[i], 1));
        bounds[i] = 0;
    }
    /* The work of a class grows with the number of SNRs. */
    const size_t between_checks = CHECK_WORK / (count + 1) + 1;
    bool is_good = true;
    for (size_t i = 0; is_good && i < spectrum->count; i++) {
        add_class(spectrum, spectrum->rows + i * spectrum->width, &sum);
        is_good = i % between_checks || !pmstsk_is_interrupted(interrupt, error);
    }
    double row[TERMS + MAX_TERMS] = {0};
    for (size_t first = spectrum->classified; is_good && first < spectrum->light.labels; first++) {
        for (size_t second = 0; is_good && second < first; second++) {
            describe_pair(spectrum, first, second, row);
            add_class(spectrum, row, &sum);
            is_good = second % between_checks || !pmstsk_is_interrupted(interrupt, error);
        }
    }
    pmstsk_free(sum.u);
    return is_good;
}

bool pmstsk_union_bound(const pmstsk_codebook *book, const double *gains, int photodiodes,
                        const double *snr_db, size_t count, double *bounds,
                        const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    pmstsk_spectrum *spectrum = pmstsk_spectrum_create(book, interrupt, error);
    const bool is_good = spectrum && pmstsk_spectrum_bound(spectrum, gains, photodiodes, snr_db,
                                                           count, bounds, interrupt, error);
    pmstsk_spectrum_destroy(spectrum);
    return is_good;
}

typedef struct {
    double squared, weight;
} spectrum_line;

/* The u at which the sum of weight * erfc(sqrt(squared * u)) is `target`. The sum's logarithm is
 * convex in u, so Newton's method finds it. */
static double solve(const spectrum_line *lines, size_t count, double least, double target)
{
    double u = (1 - log(target)) * 0.7 / least;
    for (int step = 0; step < 100; step++) {
        const double cutoff = least + NEGLIGIBLE_EXPONENT / u;
        double sum = 0, slope = 0;
        for (size_t i = 0; i < count; i++) {
            if (lines[i].squared > cutoff)
                continue;
            const double x = sqrt(lines[i].squared * u);
            sum += lines[i].weight * erfc(x);
            slope += lines[i].weight * x * exp(-x * x);
        }
        /* Newton's step as a fraction of u, since u d(sum)/du = -slope / sqrt(pi). */
        const double change = log(sum / target) * sum * sqrt(PI) / slope;
        u *= fmax(1 + change, 0.1);
        if (fabs(change) < 1e-3) /* the remaining error is about its square */
            break;
    }
    return u;
}

/* The SNR in dB at which the first `classes` classes sum to `target`. Indistinguishable pairs form
 * an error floor, which is first subtracted from the target. */
static double snr_of(const pmstsk_spectrum *self, const double *gains, int photodiodes,
                     double target, size_t classes, spectrum_line *lines)
{
    gram_matrix gram = {0};
    fill_gram(&gram, gains, photodiodes, self->leds);
    double least = INFINITY;
    size_t count = 0;
    for (const double *row = self->rows; classes--; row += self->width) {
        const double squared = class_distance(self, &gram, row);
        if (squared > 0) {
            lines[count++] = (spectrum_line){squared, row[WEIGHT]};
            least = squared < least ? squared : least;
        } else {
            target -= row[WEIGHT];
        }
    }
    if (target <= 0 || count == 0)
        return INFINITY;
    return 10 * log10(8 * pmstsk_noise_variance(0, 1) * solve(lines, count, least, target));
}

bool pmstsk_spectrum_snr(const pmstsk_spectrum *spectrum, const double *gains, size_t channels,
                         int photodiodes, double target_ber, size_t classes, double *snr_db,
                         const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    if (!(target_ber >= 1e-30 && target_ber <= 0.1))
        return FAIL(error, "target_ber is %g; it must be from 1e-30 to 0.1", target_ber);
    if (spectrum->classified < spectrum->light.labels)
        return FAIL(error,
                    "the codebook's blocks differ in more ways than the limit of %zu; use a "
                    "smaller one",
                    MAX_VALUES / spectrum->width);
    classes = classes ? min_size(classes, spectrum->count) : spectrum->count;
    spectrum_line *lines = pmstsk_allocate_uncleared(classes + 1, sizeof *lines, error);
    bool is_good = lines != NULL;
    for (size_t c = 0; is_good && c < channels; c++) {
        const double *channel = gains + c * (size_t)photodiodes * (size_t)spectrum->leds;
        is_good = pmstsk_check_gains(channel, photodiodes, spectrum->leds, error) &&
                  !pmstsk_is_interrupted(interrupt, error);
        if (is_good)
            snr_db[c] = snr_of(spectrum, channel, photodiodes, target_ber, classes, lines);
    }
    pmstsk_free(lines);
    return is_good;
}
