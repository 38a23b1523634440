/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Builds a stream detector from a decision rule (rules/rule.h) and, where the channel or the noise
 * must be estimated, an estimator, called a learner (learn/learner.h).
 *
 * The blind rules of PM-STSK use no channel matrix H, and can only compare codewords ("words") of
 * equal weight (the number of LEDs lit in each slot) and equal PAM level. If a codebook has several
 * weights or levels, detection has two stages: adaptive maximum-likelihood detection finds the
 * weight and the level, and the blind rule then chooses the word. */
#include "detect/detector_table.h"
#include "detect/differential.h"
#include "detect/learn/learner.h"
#include "detect/rules/varying.h"
#include "support.h"

#include <pmstsk/channel.h>
#include <pmstsk/detector.h>

#include <math.h>
#include <string.h>

enum { CHUNK = 1024 };

struct pmstsk_detector {
    const pmstsk_codebook *book;
    int photodiodes;
    bool takes_gains, soft;
    double noise_variance; /* 0 if it is to be estimated */
    /* What the learner runs: ML, unless the detector is linear or differential. */
    rule *first_stage;
    rule *blind;
    varying_search *varying; /* NULL until blocks come with channels of their own */
    learner *learning;       /* NULL if a blind rule is the only stage */
    uint8_t *given_weights;  /* with known_weight: the weights of the undecided blocks */
    size_t given_count;
    uint64_t blocks;
};

static bool check_options(const pmstsk_detector_info *info, const pmstsk_codebook *book,
                          const pmstsk_detector_options *options, pmstsk_error *error)
{
    if ((info->needs & PMSTSK_NEEDS_CHANNEL) && !options->gains)
        return FAIL(error, "detector '%s' needs the channel%s", info->name,
                    pmstsk_codebook_has_permutations(book) ? "; 'adaptive' learns it instead" : "");
    const uint32_t wanted = (options->soft ? PMSTSK_OFFERS_LLRS : 0) |
                            (options->known_weight ? PMSTSK_OFFERS_KNOWN_WEIGHT : 0);
    return pmstsk_detector_serves(info, book, wanted, error) &&
           pmstsk_detector_takes_photodiodes(info, options->photodiodes, book->leds, error);
}

static void weights_of(const pmstsk_codebook *book, const uint64_t *labels, size_t count,
                       uint8_t *restrict weights)
{
    for (size_t b = 0; b < count; b++)
        weights[b] = (uint8_t)book_label_weight(book, labels[b]);
}

/* The second stage: replaces the word in each label by the blind rule's choice. If there is a first
 * stage, `labels` holds its decisions on entry, and they supply the weight and the level. */
static void decide_blind(void *context, const block_view *y, size_t count, uint64_t *labels)
{
    pmstsk_detector *self = context;
    const pmstsk_codebook *book = self->book;
    const uint64_t level_mask = (uint64_t)book->levels - 1;
    const int level_bits = book->level_bits;
    for (size_t first = 0; first < count; first += CHUNK) {
        const size_t now = min_size(CHUNK, count - first);
        const block_view part = view_from(y, first);
        uint64_t *restrict out = labels + first, words[CHUNK];
        uint8_t estimated[CHUNK];
        const uint8_t *weights = NULL;
        if (self->given_weights) {
            weights = self->given_weights + first;
        } else if (!book_has_one_weight(book)) {
            weights_of(book, out, now, estimated);
            weights = estimated;
        }
        self->blind->decide(self->blind, &part, now, weights, words);
        for (size_t b = 0; b < now; b++) {
            const uint64_t level = level_mask ? out[b] & level_mask : 0;
            out[b] = words[b] == ERASED ? 0 : words[b] << level_bits | level;
        }
    }
    if (self->given_weights) {
        self->given_count -= count;
        memmove(self->given_weights, self->given_weights + count, self->given_count);
    }
}

static bool create_blind_rule(pmstsk_detector *self, const pmstsk_detector_options *options,
                              rule_kind kind, pmstsk_error *error)
{
    self->blind = pmstsk_rule_create(kind, self->book, self->photodiodes, false, error);
    if (!self->blind)
        return false;
    self->blind->cancelled = options->cancelled;
    /* A codebook designed for one channel may rely on its crosstalk to break ties. So it is refused
     * only if the error floor also appears under the given H, or if no H is given. */
    if (kind == RULE_ITERATIVE && !options->allows_floor && book_heaviest_weight(self->book) > 1 &&
        pmstsk_iterative_has_floor(self->blind, NULL) &&
        (!options->gains || pmstsk_iterative_has_floor(self->blind, options->gains)))
        return FAIL(error,
                    "detector 'iterative' misreads some words of codebook %s even without noise, "
                    "since their permutations tie with other words'; use brute-force, or give the "
                    "channel that the words were designed for",
                    self->book->identity);
    return true;
}

/* Whether a detector that is given the channel has a use for the noise variance. */
static bool needs_noise_variance(const pmstsk_detector *self)
{
    return self->soft || self->first_stage->set_noise_variance;
}

static bool create_learner(pmstsk_detector *self, const pmstsk_detector_options *options,
                           rule_kind kind, pmstsk_error *error)
{
    const size_t max_backlog = options->max_backlog ? options->max_backlog : SIZE_MAX;
    self->first_stage = pmstsk_rule_create(kind, self->book, self->photodiodes, self->soft, error);
    if (!self->first_stage)
        return false;
    self->first_stage->cancelled = options->cancelled;
    if (self->takes_gains) {
        self->learning =
            pmstsk_known_channel_create(self->book, self->photodiodes, self->first_stage,
                                        needs_noise_variance(self), max_backlog, error);
        return self->learning != NULL;
    }
    self->learning =
        pmstsk_tracker_create(self->book, self->photodiodes, self->first_stage, max_backlog, error);
    return self->learning != NULL;
}

static bool create_differential(pmstsk_detector *self, rule_kind kind, pmstsk_error *error)
{
    self->first_stage = pmstsk_rule_create(kind, self->book, self->book->leds, false, error);
    if (self->first_stage)
        self->learning = pmstsk_differential_detector_create(self->book, self->photodiodes,
                                                             self->first_stage, error);
    return self->learning != NULL;
}

/* Creates the stages that this detector needs. Maximum likelihood is needed either as the detector
 * itself, or to give a blind rule the PAM level or an unknown weight. */
static bool create_stages(pmstsk_detector *self, const pmstsk_detector_options *options,
                          const detector_entry *entry, pmstsk_error *error)
{
    const rule_kind kind = entry->rule;
    if (entry->info.needs & PMSTSK_NEEDS_DIFFERENTIAL)
        return create_differential(self, kind, error);
    if (kind == RULE_ML || rule_is_linear(kind))
        return create_learner(self, options, kind, error);
    const bool mixed = !book_has_one_weight(self->book);
    const bool needs_ml = self->book->levels > 1 || (mixed && !options->known_weight);
    if (!create_blind_rule(self, options, kind, error) ||
        (needs_ml && !create_learner(self, options, RULE_ML, error)))
        return false;
    if (options->known_weight && mixed) {
        self->given_weights = pmstsk_allocate(pmstsk_detector_backlog(self) + CHUNK, 1, error);
        if (!self->given_weights)
            return false;
    }
    return true;
}

pmstsk_detector *pmstsk_detector_create(const pmstsk_codebook *book,
                                        const pmstsk_detector_options *options, pmstsk_error *error)
{
    const detector_entry *entry = pmstsk_detector_entry(options->name, error);
    if (!entry || !check_options(&entry->info, book, options, error))
        return NULL;
    pmstsk_detector *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->book = book;
    self->photodiodes = options->photodiodes;
    self->soft = options->soft;
    self->takes_gains = entry->info.needs & PMSTSK_NEEDS_CHANNEL;
    if (create_stages(self, options, entry, error) &&
        (!options->gains || pmstsk_detector_set_gains(self, options->gains, error)) &&
        pmstsk_detector_set_noise_variance(self, options->noise_variance, error))
        return self;
    pmstsk_detector_destroy(self);
    return NULL;
}

void pmstsk_detector_destroy(pmstsk_detector *detector)
{
    if (!detector)
        return;
    if (detector->learning)
        detector->learning->destroy(detector->learning);
    rule_destroy(detector->first_stage);
    rule_destroy(detector->blind);
    pmstsk_varying_destroy(detector->varying);
    pmstsk_free(detector->given_weights);
    pmstsk_free(detector);
}

size_t pmstsk_detector_backlog(const pmstsk_detector *detector)
{
    return detector->learning ? detector->learning->backlog : 0;
}

static decision_sink sink_for(pmstsk_detector *self, uint64_t *labels, float *llrs)
{
    return (decision_sink){labels, llrs, self->noise_variance, self->blind ? decide_blind : NULL,
                           self};
}

/* A learner may buffer blocks, so the number of labels returned can differ from the number of
 * blocks given. Known weights are therefore queued until their blocks are decided. */
size_t pmstsk_detector_run(pmstsk_detector *detector, const pmstsk_blocks *blocks, uint64_t *labels,
                           float *llrs)
{
    block_view y = {.stride = blocks->stride, .photodiodes = detector->photodiodes};
    memcpy(y.rows, blocks->rows, y.photodiodes * sizeof *y.rows);
    decision_sink out = sink_for(detector, labels, llrs);
    for (size_t first = 0, now = 0; first < blocks->count; first += now) {
        now = blocks->count - first;
        if (detector->given_weights) {
            now = min_size(now, CHUNK);
            memcpy(detector->given_weights + detector->given_count, blocks->weights + first, now);
            detector->given_count += now;
        }
        const block_view part = view_from(&y, first);
        if (detector->learning)
            detector->learning->run(detector->learning, &part, now, &out);
        else
            emit_decisions(&out, detector->blind, &part, now, 0);
    }
    detector->blocks += (size_t)(out.labels - labels);
    return (size_t)(out.labels - labels);
}

/* Hard decisions for at least one block, with a channel for each, all in one search. */
static bool decide_varying(pmstsk_detector *self, const pmstsk_blocks *blocks, const double *gains,
                           uint64_t *labels, pmstsk_error *error)
{
    const size_t links = (size_t)self->photodiodes * self->book->leds;
    for (size_t b = 0; b < blocks->count; b++)
        if (!pmstsk_check_gains(gains + b * links, self->photodiodes, self->book->leds, error))
            return false;
    const rule *linear = self->first_stage->is_linear ? self->first_stage : NULL;
    if (!self->varying)
        self->varying = pmstsk_varying_create(self->book, self->photodiodes, linear, error);
    if (!self->varying)
        return false;
    block_view y = {.stride = blocks->stride, .photodiodes = self->photodiodes};
    memcpy(y.rows, blocks->rows, y.photodiodes * sizeof *y.rows);
    pmstsk_varying_decide(self->varying, &y, blocks->count, gains, labels);
    self->blocks += blocks->count;
    return pmstsk_detector_set_gains(self, gains + (blocks->count - 1) * links, error);
}

bool pmstsk_detector_run_varying(pmstsk_detector *detector, const pmstsk_blocks *blocks,
                                 const double *gains, uint64_t *labels, float *llrs,
                                 pmstsk_error *error)
{
    if (!detector->takes_gains || pmstsk_detector_backlog(detector) > 0)
        return FAIL(error, "a channel for each block needs a detector that is given H and buffers "
                           "nothing; use ml, zf or mmse, and give the noise variance");
    const pmstsk_codebook *book = detector->book;
    if (!llrs && blocks->count > 0 && pmstsk_varying_suits(book, detector->first_stage->is_linear))
        return decide_varying(detector, blocks, gains, labels, error);
    block_view one = {.stride = blocks->stride, .photodiodes = detector->photodiodes};
    decision_sink out = sink_for(detector, labels, llrs);
    for (size_t b = 0; b < blocks->count; b++) {
        if (!pmstsk_detector_set_gains(detector, gains + b * detector->photodiodes * book->leds,
                                       error))
            return false;
        for (int n = 0; n < detector->photodiodes; n++)
            one.rows[n] = blocks->rows[n] + b * blocks->stride;
        detector->learning->run(detector->learning, &one, 1, &out);
        detector->blocks++;
    }
    return true;
}

size_t pmstsk_detector_flush(pmstsk_detector *detector, uint64_t *labels, float *llrs)
{
    decision_sink out = sink_for(detector, labels, llrs);
    if (detector->learning)
        detector->learning->flush(detector->learning, &out);
    detector->blocks += (size_t)(out.labels - labels);
    return (size_t)(out.labels - labels);
}

bool pmstsk_detector_check_levels(const pmstsk_detector *detector, pmstsk_error *error)
{
    if (detector->learning && detector->learning->guessed_level)
        return FAIL(error,
                    "the data is too uniform to show which of the %d PAM levels it has, and the "
                    "detector would have to guess; send more varied (scrambled) data, or use "
                    "detector 'ml', with a known channel",
                    detector->book->levels);
    return true;
}

/* The rule that makes the final decisions, and so counts the erasures and overruns. */
static rule *deciding_rule(const pmstsk_detector *self)
{
    return self->blind ? self->blind : self->first_stage;
}

void pmstsk_detector_reset(pmstsk_detector *detector)
{
    rule *deciding = deciding_rule(detector);
    deciding->erasures = deciding->overruns = detector->blocks = detector->given_count = 0;
    if (detector->learning)
        detector->learning->reset(detector->learning);
    if (deciding->set_noise_variance)
        deciding->set_noise_variance(deciding, detector->noise_variance);
}

bool pmstsk_detector_set_gains(pmstsk_detector *detector, const double *gains, pmstsk_error *error)
{
    return pmstsk_detector_change_channel(detector, 0, gains, NULL, error);
}

bool pmstsk_detector_change_channel(pmstsk_detector *detector, int slot, const double *gains,
                                    const double *offsets, pmstsk_error *error)
{
    if (slot < 0 || slot >= detector->book->slots)
        return FAIL(error, "slot is %d; it must be from 0 to %d", slot, detector->book->slots - 1);
    if (!pmstsk_check_gains(gains, detector->photodiodes, detector->book->leds, error))
        return false;
    for (int n = 0; offsets && n < detector->photodiodes; n++)
        if (!(fabs(offsets[n]) <= 1e30))
            return FAIL(error, "offsets[%d] is %g; it must be finite, to 1e30", n, offsets[n]);
    if (detector->takes_gains)
        pmstsk_known_channel_set(detector->learning, detector->first_stage->is_linear ? 0 : slot,
                                 gains, offsets);
    return true;
}

bool pmstsk_detector_set_noise_variance(pmstsk_detector *detector, double variance,
                                        pmstsk_error *error)
{
    if (!pmstsk_check_noise_variance(variance, error))
        return false;
    detector->noise_variance = variance;
    if (!detector->takes_gains)
        return true;
    pmstsk_known_channel_estimate_noise(detector->learning,
                                        needs_noise_variance(detector) && variance == 0);
    if (detector->first_stage->set_noise_variance)
        detector->first_stage->set_noise_variance(detector->first_stage, variance);
    return true;
}

bool pmstsk_check_noise_variance(double variance, pmstsk_error *error)
{
    return (variance >= 0 && isfinite(variance)) ||
           FAIL(error, "noise_variance is %g; it must be positive and finite, or 0 to estimate",
                variance);
}

void pmstsk_detector_get_status(const pmstsk_detector *detector, pmstsk_detector_status *status)
{
    const rule *deciding = deciding_rule(detector);
    *status = (pmstsk_detector_status){
        .blocks = detector->blocks, .erasures = deciding->erasures, .overruns = deciding->overruns};
    if (detector->learning)
        detector->learning->report(detector->learning, status);
    if (!status->learns)
        return;
    status->snr_db = -10 * log10(2 * status->noise_variance);
    status->received_snr_db =
        status->snr_db +
        pmstsk_path_gain_db(status->gains, detector->photodiodes, detector->book->leds);
}

const char *pmstsk_lock_name(pmstsk_lock lock)
{
    static const char *const NAMES[] = {"acquiring", "locked", "unsure", "indistinct"};
    return NAMES[lock];
}
