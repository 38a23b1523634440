/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Each octave holds the stream at half the rate of the one before, and is searched from 2.5 to 5
 * samples a slot; the first also below that. So all the rates cost three times one octave's.
 *
 * Rates whose slots round to the same width share their edges, and make a band. Only the best place
 * of a band in a batch is examined closely, or of each pattern in a thorough scan. So no signal can
 * make the scan much slower. */
#include "base/support.h"
#include "find/bank.h"
#include "find/word_fit.h"
#include "frame/preamble.h"
#include "math/filter.h"

#include <pmstsk/limits.h>
#include <pmstsk/scanner.h>

#include <math.h>
#include <string.h>

enum {
    OCTAVES = 16,
    OCTAVE_PATTERNS = 12,
    LOW_PATTERNS = 13, /* of the first octave, below the others' range */
    UNDERSAMPLED_PATTERNS = 7,
    PATTERNS = LOW_PATTERNS + OCTAVE_PATTERNS,
    WIDEST_EDGE = 4,
    BATCH = 16 * BANK_TILE, /* places */
    LEAD = 2 * FIT_BEFORE,  /* samples that are kept before the first place */
    CAPACITY = LEAD + BATCH + FIT_SPAN + BATCH / 2,
    BANK_SPAN = 10 * BANK_CHIPS + 2 * MAX_VECTOR_BYTES, /* signs that the bank reads past a place */
    SIGNS = LEAD + BATCH + BANK_SPAN,
    LEAST_SCORE = 24 - BANK_CHANCE,
};

static const double LOWEST_RATE = 2.5; /* samples a slot, in each octave but the first */

typedef struct {
    float *samples; /* a row of CAPACITY for each photodiode */
    size_t held;    /* after the lead */
    uint64_t first; /* the sample that follows the lead */
} octave;

struct pmstsk_scanner {
    int photodiodes;
    bool thorough;
    sanitise_kernel *sanitise;
    halve_kernel *halve;
    edge_kernel *take_edges;
    bank_kernel *search;
    bank_pattern patterns[PATTERNS];
    octave octaves[OCTAVES];
    int8_t *signs; /* for each photodiode, a row of SIGNS and then their negatives */
    int8_t *sums;
    word_fit fit;
    pmstsk_sync_handler *handler;
    void *context;
};

static double rate_of(int pattern, int rate)
{
    return LOWEST_RATE *
           exp2((pattern - LOW_PATTERNS + (rate + 0.5) / BANK_RATES) / OCTAVE_PATTERNS);
}

static double middle_rate(int pattern)
{
    return rate_of(pattern, BANK_RATES / 2);
}

static int edge_width(int pattern)
{
    return (int)fmin(round(middle_rate(pattern)), WIDEST_EDGE);
}

/* A place is where the word starts at the middle rate. The others stretch it about its centre. */
static void make_pattern(bank_pattern *pattern, int index)
{
    const double middle = middle_rate(index);
    for (int chip = 0; chip < BANK_CHIPS; chip++)
        pattern->chips[chip] =
            lround((2 * chip + 1) * middle) + (sync_is_lit(2 * chip) ? 0 : SIGNS);
    for (int rate = 0; rate < BANK_RATES; rate++)
        for (int group = 0; group < BANK_GROUPS; group++)
            pattern->shifts[rate][group] =
                (int)lround(((2 * group + 1) * BANK_GROUP_CHIPS - BANK_CHIPS) *
                            (rate_of(index, rate) - middle));
}

pmstsk_scanner *pmstsk_scanner_create(int photodiodes, bool thorough, pmstsk_error *error)
{
    if (photodiodes < 1 || photodiodes > PMSTSK_MAX_PHOTODIODES) {
        pmstsk_set_error(error, "photodiodes is %d; it must be from 1 to %d", photodiodes,
                         PMSTSK_MAX_PHOTODIODES);
        return NULL;
    }
    simd_path path;
    pmstsk_scanner *self =
        pmstsk_simd_choose(&path, error) ? pmstsk_allocate(1, sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->photodiodes = photodiodes;
    self->thorough = thorough;
    self->sanitise = SIMD_SELECT(pmstsk_sanitise, path);
    self->halve = SIMD_SELECT(pmstsk_bank_halve, path);
    self->take_edges = SIMD_SELECT(pmstsk_bank_edges, path);
    self->search = SIMD_SELECT(pmstsk_bank_search, path);
    for (int index = 0; index < PATTERNS; index++)
        make_pattern(self->patterns + index, index);

    const size_t rows = (size_t)photodiodes;
    self->signs = pmstsk_allocate(rows * 2, SIGNS, error);
    self->sums = pmstsk_allocate(rows * BANK_GROUPS, BANK_ROW, error);
    float *samples = pmstsk_allocate_uncleared(OCTAVES * rows * CAPACITY, sizeof(float), error);
    for (size_t level = 0; samples && level < OCTAVES; level++)
        self->octaves[level].samples = samples + level * rows * CAPACITY;
    if (self->signs && self->sums && samples &&
        pmstsk_word_fit_init(&self->fit, photodiodes, error))
        return self;
    pmstsk_scanner_destroy(self);
    return NULL;
}

void pmstsk_scanner_destroy(pmstsk_scanner *scanner)
{
    if (!scanner)
        return;
    pmstsk_free(scanner->octaves[0].samples);
    pmstsk_free(scanner->signs);
    pmstsk_free(scanner->sums);
    pmstsk_word_fit_release(&scanner->fit);
    pmstsk_free(scanner);
}

static float *row_of(const pmstsk_scanner *self, int level, int photodiode)
{
    return self->octaves[level].samples + (size_t)photodiode * CAPACITY + LEAD;
}

static void examine(pmstsk_scanner *self, int level, int pattern, bank_peak peak)
{
    const double rate = rate_of(pattern, peak.rate);
    pmstsk_sync_word word = {.start =
                                 (double)peak.place - BANK_CHIPS * (rate - middle_rate(pattern)),
                             .samples_per_slot = rate};
    if (!pmstsk_word_fit_run(&self->fit, row_of(self, level, 0), CAPACITY, &word))
        return;
    word.start = ldexp(word.start + (double)self->octaves[level].first, level);
    word.samples_per_slot = ldexp(word.samples_per_slot, level);
    self->handler(&word, self->context);
}

/* The photodiode that changes most from slot to slot, by a sample of its changes. */
static int liveliest(const pmstsk_scanner *self, int level, size_t places)
{
    enum { STRIDE = 13, LAG = 3 };
    int best = 0;
    double most = 0;
    for (int n = 0; n < self->photodiodes; n++) {
        const float *row = row_of(self, level, n);
        double energy = 0;
        for (size_t i = 0; i < places + BANK_SPAN; i += STRIDE)
            energy += (row[i + LAG] - row[i]) * (row[i + LAG] - row[i]);
        if (energy > most) {
            most = energy;
            best = n;
        }
    }
    return best;
}

/* Searches from photodiode `first` on. Returns the first pattern of the next band. */
static int search_band(pmstsk_scanner *self, int level, int pattern, int first, size_t places)
{
    const int width = edge_width(pattern), searched = self->thorough ? self->photodiodes : 1;
    const bank_input input = {self->signs + LEAD, (size_t)2 * SIGNS, searched, self->sums};
    for (int n = 0; n < searched; n++) {
        int8_t *signs = self->signs + n * input.stride + LEAD - BANK_SHIFT;
        self->take_edges(row_of(self, level, first + n) - BANK_SHIFT, width, signs, signs + SIGNS,
                         places + BANK_SPAN);
    }
    bank_peak peak = {.score = LEAST_SCORE};
    int best = -1;
    for (; pattern < PATTERNS && edge_width(pattern) == width; pattern++) {
        if (!self->search(self->patterns + pattern, input, places, &peak))
            continue;
        if (self->thorough) {
            examine(self, level, pattern, peak);
            peak.score = LEAST_SCORE;
        } else {
            best = pattern;
        }
    }
    if (best >= 0)
        examine(self, level, best, peak);
    return pattern;
}

/* The stream is steady before its start, and from the samples that are held on. */
static void search_batch(pmstsk_scanner *self, int level)
{
    const octave *stage = self->octaves + level;
    const size_t places = min_size((stage->held + BANK_TILE - 1) / BANK_TILE * BANK_TILE, BATCH);
    for (int n = 0; n < self->photodiodes; n++) {
        float *row = row_of(self, level, n);
        for (int i = 1; stage->first == 0 && i <= LEAD; i++)
            row[-i] = row[0];
        for (size_t i = stage->held; i < places + FIT_SPAN; i++)
            row[i] = row[stage->held - 1];
    }
    const int first = self->thorough ? 0 : liveliest(self, level, places);
    const int lowest = self->thorough ? 0 : UNDERSAMPLED_PATTERNS;
    for (int pattern = level ? LOW_PATTERNS : lowest; pattern < PATTERNS;)
        pattern = search_band(self, level, pattern, first, places);
}

/* Searches a batch, and hands it on to the next octave, which must have room for half of one. */
static void pass_batch(pmstsk_scanner *self, int level)
{
    octave *stage = self->octaves + level;
    const size_t done = min_size(stage->held, BATCH);
    search_batch(self, level);
    for (int n = 0; n < self->photodiodes; n++) {
        float *row = row_of(self, level, n);
        if (level + 1 < OCTAVES)
            self->halve(row, row_of(self, level + 1, n) + stage[1].held, done / 2);
        memmove(row - LEAD, row - LEAD + done, (LEAD + stage->held - done) * sizeof *row);
    }
    if (level + 1 < OCTAVES)
        stage[1].held += done / 2;
    stage->held -= done;
    stage->first += done;
}

static void pass_full_batches(pmstsk_scanner *self, int level)
{
    for (; level < OCTAVES && self->octaves[level].held >= BATCH + FIT_SPAN; level++)
        pass_batch(self, level);
}

void pmstsk_scanner_run(pmstsk_scanner *scanner, const float *const *streams, size_t count,
                        pmstsk_sync_handler *handler, void *context)
{
    scanner->handler = handler;
    scanner->context = context;
    octave *stage = scanner->octaves;
    for (size_t taken = 0; taken < count;) {
        const size_t more = min_size(count - taken, BATCH + FIT_SPAN - stage->held);
        for (int n = 0; n < scanner->photodiodes; n++)
            scanner->sanitise(streams[n] + taken, row_of(scanner, 0, n) + stage->held, more);
        stage->held += more;
        taken += more;
        pass_full_batches(scanner, 0);
    }
}

void pmstsk_scanner_flush(pmstsk_scanner *scanner, pmstsk_sync_handler *handler, void *context)
{
    scanner->handler = handler;
    scanner->context = context;
    for (int level = 0; level < OCTAVES; level++) {
        octave *stage = scanner->octaves + level;
        while (stage->held > 0) {
            pass_batch(scanner, level);
            pass_full_batches(scanner, level + 1);
        }
        stage->first = 0;
    }
}
