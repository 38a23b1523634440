/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Equalisation and maximum-likelihood (ML) detection, with iterative decision feedback.
 *
 * The equaliser's output is Z = G X + white noise, where X is the transmitted space-time block in
 * signal space coordinates and G is the residual MIMO channel. The ML detector chooses the codeword
 * that minimises |Z - G X|^2. Without multipath, the signal is equalised once and detected once.
 *
 * Two things need earlier decisions: cancelling echoes (intersymbol interference from multipath),
 * and estimating the PAM level from a block's mean light (level.c). In those cases the whole chunk,
 * of up to CHUNK_SLOTS slots, is detected repeatedly, each pass using the decisions of the one
 * before, until no decision changes. Echo cancellation starts from linear estimates of X.
 *
 * The final decisions update G and measure the timing error (tracking.c). For coded data, the
 * detector also lists each block's most likely bit labels with their log-likelihoods. */
#include "receive/demodulator.h"

#include "codebook/light.h"
#include "detect/rules/rule.h"
#include "receive/baseline.h"
#include "receive/level.h"
#include "receive/tracking.h"

#include <pmstsk/channel.h>
#include <pmstsk/mapping.h>

#include <math.h>
#include <string.h>

enum {
    PAST_SLOTS = 2 * MAX_LANES, /* slots of X kept from earlier chunks, to cancel their echoes */
    LINEAR_PASSES = 6,          /* each pass halves the residue of a 50 % echo */
    MAX_PASSES = 8,
    MOST_TABLE_BITS = 8, /* a larger table of coordinates would not stay in the cache */
};
_Static_assert((int)PAST_SLOTS >= (int)FEEDBACK_LAGS, "an echo's light must still be known");

/* Loading a new G into a detector is slow, so it is done only when the error in the old G adds this
 * fraction to the noise. */
static const double STALE_GAINS = 0.01;

typedef double gain_matrix[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS];

typedef struct {
    rule *ml;
    gain_matrix gains; /* the G that was last loaded */
    double level_gain; /* the level gain that was last loaded; NaN forces a reload */
} loaded_detector;

struct chunk_demodulator {
    const pmstsk_codebook *book;
    const receive_setup *setup;
    const mmse_equaliser *equaliser;
    loaded_detector hard, soft;
    gain_matrix gains;
    baseline restorer;     /* used unless block means are removed */
    level_estimator level; /* used if the signal space has a level axis */

    float *filtered, *signals, *light;
    float *spare;              /* scratch: the level observation, and later rows for tracking */
    float *past, *coordinates; /* rows of X; `coordinates` is `past` + PAST_SLOTS */
    /* NULL, or each label's X, padded to a row for each LED like the codebook's table of light. */
    float *coordinate_table;
    uint64_t labels[CHUNK_SLOTS];
    label_lists lists;
    double early_late_drop;
};

/* Turns `count` labels into rows of X. */
static void remodulate(chunk_demodulator *self, const uint64_t *labels, size_t count,
                       float *coordinates)
{
    const receive_setup *setup = self->setup;
    const int tabled_rows = self->coordinate_table ? setup->space.rank : 0;
    float *rows[PMSTSK_MAX_LEDS];
    for (int row = 0; row < setup->leds; row++)
        rows[row] = (row < tabled_rows ? coordinates : self->light) + row * setup->stride;
    if (self->coordinate_table) {
        pmstsk_modulate_from(self->book, self->coordinate_table, labels, count, rows, setup->slots);
    } else {
        pmstsk_modulate(self->book, labels, count, rows, setup->slots);
        pmstsk_rows_project(setup, self->light, coordinates, count * setup->slots);
    }
}

static void fill_coordinate_table(chunk_demodulator *self, float *table)
{
    const receive_setup *setup = self->setup;
    for (uint64_t label = 0; label < 1u << self->book->bits; label++) {
        remodulate(self, &label, 1, self->signals);
        for (int axis = 0; axis < setup->space.rank; axis++)
            memcpy(table + (label * setup->leds + axis) * setup->slots,
                   self->signals + axis * setup->stride, setup->slots * sizeof(float));
    }
    self->coordinate_table = table;
}

chunk_demodulator *pmstsk_demodulator_create(const pmstsk_codebook *book,
                                             const mmse_equaliser *equaliser, pmstsk_error *error)
{
    chunk_demodulator *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    const receive_setup *setup = self->setup = equaliser->setup;
    const signal_space *space = &setup->space;
    self->book = book;
    self->equaliser = equaliser;
    self->restorer = (baseline){.outputs = space->rank, .gains = self->gains};
    self->filtered = pmstsk_setup_rows(setup, space->rank);
    self->signals = pmstsk_setup_rows(setup, space->rank);
    self->light = pmstsk_setup_rows(setup, setup->leds);
    self->spare = pmstsk_setup_rows(setup, tracking_rows(setup));
    self->past = pmstsk_setup_rows(setup, space->rank);
    self->hard.ml = pmstsk_rule_create(RULE_ML, book, space->rank, false, error);
    self->soft.ml = pmstsk_rule_create(RULE_ML, book, space->rank, true, error);
    if (self->soft.ml) {
        self->lists.shape = self->soft.ml->shape;
        self->lists.rows =
            arena_allocate(setup->arena, list_groups(setup->chunk_blocks + MOST_TILE_BLOCKS),
                           group_rows(self->lists.shape) * sizeof(list_row));
    }
    float *table = NULL;
    if (book->bits <= MOST_TABLE_BITS)
        table = arena_allocate(setup->arena, book_area(book) << book->bits, sizeof(float));
    if (!self->hard.ml || !self->soft.ml || !arena_check(setup->arena, error)) {
        pmstsk_demodulator_destroy(self);
        return NULL;
    }
    self->hard.ml->set_gains(self->hard.ml, space->axes);
    self->soft.ml->set_gains(self->soft.ml, space->axes);
    self->coordinates = self->past + PAST_SLOTS;
    if (table)
        fill_coordinate_table(self, table);
    return self;
}

void pmstsk_demodulator_destroy(chunk_demodulator *demodulator)
{
    if (!demodulator)
        return;
    rule_destroy(demodulator->hard.ml);
    rule_destroy(demodulator->soft.ml);
    pmstsk_free(demodulator);
}

/* Saves the last PAST_SLOTS slots of X before `end`, for the feedback filter. */
static void keep_past(chunk_demodulator *self, const float *end)
{
    const size_t stride = self->setup->stride;
    for (int axis = 0; axis < self->setup->space.rank; axis++)
        memmove(self->past + axis * stride, end + axis * stride - PAST_SLOTS,
                PAST_SLOTS * sizeof(float));
}

static level_blocks level_rows(const chunk_demodulator *self, const float *coordinates,
                               size_t blocks)
{
    const size_t row = self->setup->space.contrasts * self->setup->stride;
    return (level_blocks){self->signals + row, coordinates + row, (int)blocks};
}

void pmstsk_demodulator_begin(chunk_demodulator *self, const float *rows)
{
    const receive_setup *setup = self->setup;
    memcpy(self->gains, self->equaliser->gains, sizeof self->gains);
    self->hard.level_gain = self->soft.level_gain = NAN;
    self->early_late_drop = pmstsk_early_late_calibrate(self->equaliser, rows, self->spare);
    keep_past(self, setup->known + setup->preamble.slots);
    if (setup->centred && !space_has_level(&setup->space))
        return;

    const size_t first = self->equaliser->response.fit.shape.first;
    const size_t slots = setup->preamble.slots - first;
    const float *known = setup->known + first;
    pmstsk_equaliser_filter(self->equaliser, rows + first, slots, self->filtered);
    pmstsk_equaliser_cancel(self->equaliser, self->filtered, known, slots, self->signals);
    if (setup->centred)
        pmstsk_level_train(&self->level, setup, level_rows(self, known, slots / setup->slots));
    else
        pmstsk_baseline_train(&self->restorer,
                              (baseline_slots){self->signals, known, setup->stride, slots});
}

/* Writes the gains from the LEDs to the detector's inputs: G and the level gain, times the signal
 * space's axes. */
static void gains_from_leds(const chunk_demodulator *self, double level_gain, double *led_gains)
{
    const signal_space *space = &self->setup->space;
    const int contrasts = space->contrasts, leds = space->leds;
    memset(led_gains, 0, sizeof(double) * contrasts * leds);
    for (int r = 0; r < contrasts; r++)
        for (int axis = 0; axis < contrasts; axis++)
            for (int led = 0; led < leds; led++)
                led_gains[r * leds + led] +=
                    self->gains[r * contrasts + axis] * space->axes[axis * leds + led];
    for (int i = contrasts * leds; i < space->rank * leds; i++)
        led_gains[i] = level_gain * space->axes[i];
}

void pmstsk_demodulator_channel(const chunk_demodulator *self, whitened_channel *channel)
{
    /* The level estimator's variance is that of a block's mean. */
    const double deviation = sqrt(self->setup->slots * self->level.variance);
    channel->book = self->book;
    channel->outputs = self->setup->space.rank;
    gains_from_leds(self, deviation > 0 ? self->level.gain / deviation : 0, channel->gains);
}

/* Loads G and the level gain into a detector, if they have changed enough. If G is not finite, the
 * detector keeps the old one and the frame fails its CRC. */
static void load_gains(chunk_demodulator *self, loaded_detector *detector, double level_gain)
{
    const signal_space *space = &self->setup->space;
    const int contrasts = space->contrasts, leds = space->leds;
    double change = 0;
    for (int i = 0; i < contrasts * contrasts; i++)
        change += (self->gains[i] - detector->gains[i]) * (self->gains[i] - detector->gains[i]);
    if (level_gain == detector->level_gain && change < STALE_GAINS * contrasts)
        return;
    memcpy(detector->gains, self->gains, sizeof(double) * contrasts * contrasts);
    detector->level_gain = level_gain;

    gain_matrix led_gains;
    gains_from_leds(self, level_gain, led_gains);
    if (pmstsk_check_gains(led_gains, space->rank, leds, NULL))
        detector->ml->set_gains(detector->ml, led_gains);
}

/* The detectors' input from block `first` on: the contrasts of Z, then the level observation. */
static block_view signals_from(const chunk_demodulator *self, size_t first)
{
    const receive_setup *setup = self->setup;
    block_view view = {.stride = setup->slots, .photodiodes = setup->space.rank};
    for (int r = 0; r < setup->space.rank; r++)
        view.rows[r] = r < setup->space.contrasts
                           ? self->signals + r * setup->stride + first * setup->slots
                           : self->spare;
    return view;
}

/* Detects `count` blocks from `first` on, and remodulates the decisions into coordinates X. */
static void detect(chunk_demodulator *self, size_t first, size_t count)
{
    const block_view received = signals_from(self, first);
    self->hard.ml->decide(self->hard.ml, &received, count, NULL, self->labels + first);
    remodulate(self, self->labels + first, count, self->coordinates + first * self->setup->slots);
}

/* Detects a chunk in short runs, and updates the baseline loop after each. */
static void detect_above_baseline(chunk_demodulator *self, size_t blocks)
{
    const size_t slots = self->setup->slots, most = BASELINE_SLOTS / slots;
    for (size_t first = 0; first < blocks; first += most) {
        const size_t count = min_size(most, blocks - first);
        const baseline_slots piece = {self->signals + first * slots,
                                      self->coordinates + first * slots, self->setup->stride,
                                      count * slots};
        pmstsk_baseline_restore(&self->restorer, piece);
        detect(self, first, count);
        pmstsk_baseline_update(&self->restorer, piece);
    }
}

/* Cancels echoes with linear estimates of X in place of decisions. A strong echo closes the eye, so
 * most of it must be removed before the first decisions. */
static void estimate_linearly(chunk_demodulator *self, size_t slots)
{
    pmstsk_equaliser_estimate(self->equaliser, self->filtered, slots, self->coordinates);
    for (int pass = 1; pass < LINEAR_PASSES; pass++) {
        pmstsk_equaliser_cancel(self->equaliser, self->filtered, self->coordinates, slots,
                                self->signals);
        pmstsk_equaliser_estimate(self->equaliser, self->signals, slots, self->coordinates);
    }
}

/* Detects a chunk by iterative decision feedback. Each pass cancels the echoes and measures the
 * PAM level with the previous pass's decisions, and then detects again. The first pass has no
 * decisions, so it leaves the level observation at zero. Every pass restarts the baseline loop
 * from the same state. Returns the gain of the level observation. */
static double decide(chunk_demodulator *self, const float *filtered, size_t blocks)
{
    const receive_setup *setup = self->setup;
    const size_t slots = blocks * setup->slots;
    const bool echoes = self->equaliser->feedback_count > 0,
               levels = space_has_level(&setup->space);
    const baseline initial_baseline = self->restorer;
    level_result level = {0, false};
    if (echoes)
        estimate_linearly(self, slots);
    for (int pass = 0; pass < (echoes || levels ? MAX_PASSES : 1); pass++) {
        if (pass == 0 || echoes)
            pmstsk_equaliser_cancel(self->equaliser, filtered, self->coordinates, slots,
                                    self->signals);
        if (levels)
            memset(self->spare, 0, slots * sizeof(float));
        if (levels && pass > 0) {
            level = pmstsk_level_observe(&self->level, level_rows(self, self->coordinates, blocks),
                                         self->spare);
            if (!echoes && !level.disagrees)
                break;
        }

        uint64_t previous_labels[CHUNK_SLOTS];
        memcpy(previous_labels, self->labels, blocks * sizeof *previous_labels);
        load_gains(self, &self->hard, level.gain);
        if (setup->centred) {
            detect(self, 0, blocks);
        } else {
            self->restorer = initial_baseline;
            detect_above_baseline(self, blocks);
        }
        if (pass > 0 &&
            memcmp(previous_labels, self->labels, blocks * sizeof *previous_labels) == 0)
            break;
    }
    return level.gain;
}

chunk_decisions pmstsk_demodulator_run(chunk_demodulator *self, const float *rows, size_t blocks,
                                       bool wants_lists)
{
    const size_t slots = blocks * self->setup->slots;
    /* Only the cancellation of echoes needs the filter's output more than once. */
    float *filtered = self->equaliser->feedback_count ? self->filtered : self->signals;
    pmstsk_equaliser_filter(self->equaliser, rows, slots, filtered);
    const double level_gain = decide(self, filtered, blocks);
    if (wants_lists) {
        const block_view received = signals_from(self, 0);
        load_gains(self, &self->soft, level_gain);
        self->soft.ml->lists(self->soft.ml, &received, blocks, 1, self->lists.rows);
    }
    if (space_has_level(&self->setup->space))
        pmstsk_level_update(&self->level, level_rows(self, self->coordinates, blocks));
    const decided_chunk chunk = {self->signals, self->coordinates,    blocks, self->spare,
                                 rows,          self->early_late_drop};
    const timing_error timing = pmstsk_track(self->equaliser, chunk, self->gains);
    keep_past(self, self->coordinates + slots);
    return (chunk_decisions){self->labels, wants_lists ? &self->lists : NULL, timing};
}
