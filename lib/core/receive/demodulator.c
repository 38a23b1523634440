/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "receive/demodulator.h"

#include "base/support.h"
#include "code/codebook.h"
#include "receive/baseline.h"
#include "receive/level.h"
#include "receive/tracking.h"

#include <pmstsk/detector.h>
#include <pmstsk/mapping.h>

#include <math.h>
#include <string.h>

enum {
    PAST_SLOTS = 2 * MAX_LANES, /* of X that are kept for their echoes */
    LINEAR_PASSES = 6,          /* each leaves half of an echo of 50 % */
    MOST_PASSES = 8,
};
_Static_assert((int)PAST_SLOTS >= (int)FEEDBACK_LAGS, "an echo's light must still be known");

/* A new G costs the detector time. It gets one when the old one adds this share to the noise. */
static const double STALE_GAINS = 0.01;

typedef double gain_matrix[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS];

typedef struct {
    pmstsk_detector *ml;
    gain_matrix gains; /* as it was last told */
    double level_gain; /* NaN if it must be told again */
} told_detector;

struct chunk_demodulator {
    const pmstsk_codebook *book;
    const receive_setup *setup;
    const mmse_equaliser *equaliser;
    told_detector hard, soft; /* soft.ml is NULL if the codebook has no LLRs */
    gain_matrix gains;
    baseline zero;     /* unless blocks are centred */
    level_meter level; /* if the span has one */

    float *filtered, *signals, *light;
    float *spare;              /* a row: the level's evidence, and then the tracking's */
    float *past, *coordinates; /* the same rows, PAST_SLOTS apart */
    uint64_t labels[CHUNK_SLOTS];
    float *llrs;
};

static bool create_detectors(chunk_demodulator *self, pmstsk_error *error)
{
    const light_span *span = &self->setup->span;
    pmstsk_detector_options options = {
        .name = "ml", .photodiodes = span->rank, .gains = span->axes};
    self->hard.ml = pmstsk_detector_create(self->book, &options, error);
    options.soft = true;
    options.noise_variance = 1;
    self->soft.ml = pmstsk_detector_create(self->book, &options, NULL);
    return self->hard.ml != NULL;
}

chunk_demodulator *pmstsk_demodulator_create(const pmstsk_codebook *book,
                                             const mmse_equaliser *equaliser, pmstsk_error *error)
{
    chunk_demodulator *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    const receive_setup *setup = self->setup = equaliser->setup;
    self->book = book;
    self->equaliser = equaliser;
    self->zero = (baseline){.outputs = setup->span.rank, .gains = self->gains};
    self->filtered = pmstsk_setup_rows(setup, setup->span.rank, error);
    self->signals = pmstsk_setup_rows(setup, setup->span.rank, error);
    self->light = pmstsk_setup_rows(setup, setup->leds, error);
    self->spare = pmstsk_setup_rows(setup, 1, error);
    self->past = pmstsk_setup_rows(setup, setup->span.rank, error);
    self->llrs = pmstsk_allocate(setup->chunk_blocks * PMSTSK_MAX_BITS, sizeof(float), error);
    if (self->filtered && self->signals && self->light && self->spare && self->past && self->llrs &&
        create_detectors(self, error)) {
        self->coordinates = self->past + PAST_SLOTS;
        return self;
    }
    pmstsk_demodulator_destroy(self);
    return NULL;
}

void pmstsk_demodulator_destroy(chunk_demodulator *demodulator)
{
    if (!demodulator)
        return;
    pmstsk_detector_destroy(demodulator->hard.ml);
    pmstsk_detector_destroy(demodulator->soft.ml);
    pmstsk_free(demodulator->filtered);
    pmstsk_free(demodulator->signals);
    pmstsk_free(demodulator->light);
    pmstsk_free(demodulator->spare);
    pmstsk_free(demodulator->past);
    pmstsk_free(demodulator->llrs);
    pmstsk_free(demodulator);
}

static void keep_past(chunk_demodulator *self, const float *end)
{
    const size_t stride = self->setup->stride;
    for (int axis = 0; axis < self->setup->span.rank; axis++)
        memmove(self->past + axis * stride, end + axis * stride - PAST_SLOTS,
                PAST_SLOTS * sizeof(float));
}

static level_blocks level_rows(const chunk_demodulator *self, const float *coordinates,
                               size_t blocks)
{
    const size_t row = self->setup->span.contrasts * self->setup->stride;
    return (level_blocks){self->signals + row, coordinates + row, (int)blocks};
}

void pmstsk_demodulator_begin(chunk_demodulator *demodulator, const float *rows)
{
    chunk_demodulator *self = demodulator;
    const receive_setup *setup = self->setup;
    memcpy(self->gains, self->equaliser->gains, sizeof self->gains);
    self->hard.level_gain = self->soft.level_gain = NAN;
    keep_past(self, setup->known + setup->preamble.slots);
    if (setup->centred && !span_has_level(&setup->span))
        return;

    const size_t first = self->equaliser->response.fit.shape.first;
    const size_t slots = setup->preamble.slots - first;
    const float *known = setup->known + first;
    pmstsk_equaliser_filter(self->equaliser, rows + first, slots, self->filtered);
    pmstsk_equaliser_clean(self->equaliser, self->filtered, known, slots, self->signals);
    if (setup->centred)
        pmstsk_level_train(&self->level, setup, level_rows(self, known, slots / setup->slots));
    else
        pmstsk_baseline_train(&self->zero,
                              (baseline_slots){self->signals, known, setup->stride, slots});
}

/* A G that the detector refuses leaves it with the one before, and the frame fails its checks. */
static void tell(chunk_demodulator *self, told_detector *detector, double level_gain)
{
    const light_span *span = &self->setup->span;
    const int contrasts = span->contrasts, leds = span->leds;
    double change = 0;
    for (int i = 0; i < contrasts * contrasts; i++)
        change += (self->gains[i] - detector->gains[i]) * (self->gains[i] - detector->gains[i]);
    if (level_gain == detector->level_gain && change < STALE_GAINS * contrasts)
        return;
    memcpy(detector->gains, self->gains, sizeof(double) * contrasts * contrasts);
    detector->level_gain = level_gain;

    gain_matrix of_leds = {0};
    for (int r = 0; r < contrasts; r++)
        for (int axis = 0; axis < contrasts; axis++)
            for (int led = 0; led < leds; led++)
                of_leds[r * leds + led] +=
                    self->gains[r * contrasts + axis] * span->axes[axis * leds + led];
    for (int i = contrasts * leds; i < span->rank * leds; i++)
        of_leds[i] = level_gain * span->axes[i];
    pmstsk_detector_set_gains(detector->ml, of_leds, NULL);
}

/* Finds the labels of `count` blocks from `first` on, and their coordinates. */
static void detect(chunk_demodulator *self, const told_detector *detector, size_t first,
                   size_t count)
{
    const receive_setup *setup = self->setup;
    const size_t slots = setup->slots, slot = first * slots;
    const float *rows[PMSTSK_MAX_LEDS];
    float *light[PMSTSK_MAX_LEDS];
    for (int r = 0; r < setup->span.rank; r++)
        rows[r] =
            r < setup->span.contrasts ? self->signals + r * setup->stride + slot : self->spare;
    for (int led = 0; led < setup->leds; led++)
        light[led] = self->light + led * setup->stride;
    const pmstsk_blocks received = {.rows = rows, .stride = slots, .count = count};
    pmstsk_detector_run(detector->ml, &received, self->labels + first,
                        detector == &self->soft ? self->llrs + first * self->book->bits : NULL);
    pmstsk_modulate(self->book, self->labels + first, count, light, slots);
    pmstsk_span_place(&setup->span, &setup->kernels,
                      (light_rows){self->light, setup->stride, count * slots},
                      self->coordinates + slot);
}

static void detect_above_baseline(chunk_demodulator *self, const told_detector *detector,
                                  size_t blocks)
{
    const size_t slots = self->setup->slots, most = BASELINE_SLOTS / slots;
    for (size_t first = 0; first < blocks; first += most) {
        const size_t count = min_size(most, blocks - first);
        const baseline_slots piece = {self->signals + first * slots,
                                      self->coordinates + first * slots, self->setup->stride,
                                      count * slots};
        pmstsk_baseline_restore(&self->zero, piece);
        detect(self, detector, first, count);
        pmstsk_baseline_update(&self->zero, piece);
    }
}

/* A strong echo closes the eye, so the first decisions need it mostly gone. */
static void estimate_linearly(chunk_demodulator *self, size_t slots)
{
    pmstsk_equaliser_estimate(self->equaliser, self->filtered, slots, self->coordinates);
    for (int pass = 1; pass < LINEAR_PASSES; pass++) {
        pmstsk_equaliser_clean(self->equaliser, self->filtered, self->coordinates, slots,
                               self->signals);
        pmstsk_equaliser_estimate(self->equaliser, self->signals, slots, self->coordinates);
    }
}

static void decide(chunk_demodulator *self, told_detector *detector, size_t blocks)
{
    const receive_setup *setup = self->setup;
    const size_t slots = blocks * setup->slots;
    const bool echoes = self->equaliser->feedback_count > 0, levels = span_has_level(&setup->span);
    const baseline zero = self->zero;
    if (echoes)
        estimate_linearly(self, slots);
    for (int pass = 0; pass < (echoes || levels ? MOST_PASSES : 1); pass++) {
        if (pass == 0 || echoes)
            pmstsk_equaliser_clean(self->equaliser, self->filtered, self->coordinates, slots,
                                   self->signals);
        level_verdict level = {0, false};
        if (levels)
            memset(self->spare, 0, slots * sizeof(float));
        if (levels && pass > 0) {
            level = pmstsk_level_weigh(&self->level, level_rows(self, self->coordinates, blocks),
                                       self->spare);
            if (!echoes && !level.objects && detector == &self->hard)
                return;
        }

        uint64_t earlier[CHUNK_SLOTS];
        memcpy(earlier, self->labels, blocks * sizeof *earlier);
        tell(self, detector, level.gain);
        if (setup->centred) {
            detect(self, detector, 0, blocks);
        } else {
            self->zero = zero;
            detect_above_baseline(self, detector, blocks);
        }
        if (pass > 0 && memcmp(earlier, self->labels, blocks * sizeof *earlier) == 0)
            return;
    }
}

chunk_decisions pmstsk_demodulator_run(chunk_demodulator *demodulator, const float *rows,
                                       size_t blocks, bool wants_llrs)
{
    chunk_demodulator *self = demodulator;
    const size_t slots = blocks * self->setup->slots;
    const bool soft = wants_llrs && self->soft.ml;
    pmstsk_equaliser_filter(self->equaliser, rows, slots, self->filtered);
    decide(self, soft ? &self->soft : &self->hard, blocks);
    if (span_has_level(&self->setup->span))
        pmstsk_level_accept(&self->level, level_rows(self, self->coordinates, blocks));
    const decided_chunk chunk = {self->signals, self->coordinates, blocks, self->spare};
    const timing_error timing = pmstsk_track(self->equaliser, chunk, self->gains);
    keep_past(self, self->coordinates + slots);
    return (chunk_decisions){self->labels, soft ? self->llrs : NULL, timing};
}
