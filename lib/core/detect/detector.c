/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Puts a detector together: a rule, and a learner if anything must be learnt.
 *
 * The paper's blind rules choose among words of a known weight and level. Where a codebook has
 * several, the tracker's ml decision supplies those two, and the blind rule picks the word. */
#include "base/support.h"
#include "channel/split.h"
#include "detect/detector_table.h"
#include "detect/learn/noise_meter.h"
#include "detect/learn/tracker.h"
#include "detect/rules/choice.h"

#include <pmstsk/channel.h>
#include <pmstsk/detector.h>

#include <math.h>
#include <string.h>

enum { CHUNK = 1024 };

struct pmstsk_detector {
    const pmstsk_codebook *book;
    int photodiodes;
    bool takes_gains, soft;
    double gains[MAX_GAINS]; /* with takes_gains, for a learner that starts late */
    double noise_variance;   /* 0 while it is to be estimated */
    rule *ml, *blind;
    learner *learning;
    uint8_t *given_weights; /* with known_weight: those of the blocks not yet decided */
    size_t given_count;
    float *llrs; /* where the next ones go, during a call */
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

/* `labels` come in as the tracker's decisions, if there is one. */
static void decide_blind(pmstsk_detector *self, const block_view *y, size_t count, uint64_t *labels)
{
    const pmstsk_codebook *book = self->book;
    for (size_t first = 0; first < count; first += CHUNK) {
        const size_t now = min_size(CHUNK, count - first);
        const block_view part = view_from(y, first);
        uint64_t *out = labels + first, words[CHUNK];
        uint8_t estimated[CHUNK];
        const uint8_t *weights = NULL;
        if (self->given_weights) {
            weights = self->given_weights + first;
        } else if (!book_has_one_weight(book)) {
            for (size_t b = 0; b < now; b++)
                estimated[b] = (uint8_t)book_label_weight(book, out[b]);
            weights = estimated;
        }
        self->blind->decide(self->blind, &part, now, weights, words);
        for (size_t b = 0; b < now; b++) {
            uint64_t level = book->levels > 1 ? out[b] & (uint64_t)(book->levels - 1) : 0;
            out[b] = words[b] == ERASED ? 0 : words[b] << book->level_bits | level;
        }
    }
    if (self->given_weights) {
        self->given_count -= count;
        memmove(self->given_weights, self->given_weights + count, self->given_count);
    }
}

static void finish_blocks(void *context, const block_view *y, size_t count, uint64_t *labels,
                          double estimated_variance)
{
    pmstsk_detector *self = context;
    if (self->blind)
        decide_blind(self, y, count, labels);
    if (self->llrs) {
        double variance = self->noise_variance > 0 ? self->noise_variance : estimated_variance;
        self->ml->llrs(self->ml, y, count, variance, self->llrs);
        self->llrs += count * self->book->bits;
    }
    self->blocks += count;
}

static bool start_learning(pmstsk_detector *self, pmstsk_error *error)
{
    self->learning =
        (self->book->kind == BOOK_WORDS ? pmstsk_tracker_create : pmstsk_noise_meter_create)(
            self->book, self->photodiodes, self->ml, finish_blocks, self, error);
    return self->learning != NULL;
}

static bool assemble(pmstsk_detector *self, const pmstsk_detector_options *options, rule_kind kind,
                     pmstsk_error *error)
{
    const pmstsk_codebook *book = self->book;
    const bool mixed = !book_has_one_weight(book);
    bool learns = !self->takes_gains || (options->soft && options->noise_variance == 0);
    if (kind != RULE_ML) {
        learns = book->levels > 1 || (mixed && !options->known_weight);
        self->blind = pmstsk_rule_create(kind, book, self->photodiodes, false, error);
        if (!self->blind)
            return false;
    }
    if (learns || !self->blind) {
        self->ml = pmstsk_rule_create(RULE_ML, book, self->photodiodes, options->soft, error);
        if (!self->ml)
            return false;
    }
    if (learns && !start_learning(self, error))
        return false;
    if (options->known_weight && mixed) {
        self->given_weights = pmstsk_allocate(pmstsk_detector_backlog(self) + CHUNK, 1, error);
        if (!self->given_weights)
            return false;
    }
    return (!options->gains || pmstsk_detector_set_gains(self, options->gains, error)) &&
           (options->noise_variance == 0 ||
            pmstsk_detector_set_noise_variance(self, options->noise_variance, error));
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
    if (assemble(self, options, entry->rule, error))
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
    rule_destroy(detector->ml);
    rule_destroy(detector->blind);
    pmstsk_free(detector->given_weights);
    pmstsk_free(detector);
}

size_t pmstsk_detector_backlog(const pmstsk_detector *detector)
{
    return detector->learning ? detector->learning->backlog(detector->learning) : 0;
}

static size_t run_blocks(pmstsk_detector *self, const block_view *y, size_t count, uint64_t *labels)
{
    if (self->learning)
        return self->learning->run(self->learning, y, count, labels);
    if (self->ml)
        self->ml->decide(self->ml, y, count, NULL, labels);
    finish_blocks(self, y, count, labels, 0);
    return count;
}

size_t pmstsk_detector_run(pmstsk_detector *detector, const pmstsk_blocks *blocks, uint64_t *labels,
                           float *llrs)
{
    block_view y = {.stride = blocks->stride, .photodiodes = detector->photodiodes};
    memcpy(y.rows, blocks->rows, y.photodiodes * sizeof *y.rows);
    detector->llrs = llrs;
    if (!detector->given_weights)
        return run_blocks(detector, &y, blocks->count, labels);

    size_t made = 0;
    for (size_t first = 0; first < blocks->count; first += CHUNK) {
        const size_t now = min_size(CHUNK, blocks->count - first);
        const block_view part = view_from(&y, first);
        memcpy(detector->given_weights + detector->given_count, blocks->weights + first, now);
        detector->given_count += now;
        made += run_blocks(detector, &part, now, labels + made);
    }
    return made;
}

size_t pmstsk_detector_flush(pmstsk_detector *detector, uint64_t *labels, float *llrs)
{
    detector->llrs = llrs;
    return detector->learning ? detector->learning->flush(detector->learning, labels) : 0;
}

void pmstsk_detector_reset(pmstsk_detector *detector)
{
    rule *deciding = detector->blind ? detector->blind : detector->ml;
    deciding->erasures = deciding->overruns = detector->blocks = detector->given_count = 0;
    if (detector->learning)
        detector->learning->reset(detector->learning);
}

bool pmstsk_detector_set_gains(pmstsk_detector *detector, const double *gains, pmstsk_error *error)
{
    if (!pmstsk_check_gains(gains, detector->photodiodes, detector->book->leds, error))
        return false;
    if (!detector->takes_gains)
        return true;
    memcpy(detector->gains, gains, sizeof *gains * detector->photodiodes * detector->book->leds);
    if (detector->learning)
        detector->learning->fix_gains(detector->learning, gains);
    else
        detector->ml->set_gains(detector->ml, gains);
    return true;
}

bool pmstsk_detector_set_noise_variance(pmstsk_detector *detector, double variance,
                                        pmstsk_error *error)
{
    if (!(variance >= 0 && isfinite(variance)))
        return FAIL(error, "noise_variance is %g; it must be positive and finite, or 0 to estimate",
                    variance);
    if (variance == 0 && detector->soft && !detector->learning) {
        if (!start_learning(detector, error))
            return false;
        detector->learning->fix_gains(detector->learning, detector->gains);
    }
    detector->noise_variance = variance;
    return true;
}

void pmstsk_detector_get_status(const pmstsk_detector *detector, pmstsk_detector_status *status)
{
    const rule *deciding = detector->blind ? detector->blind : detector->ml;
    *status = (pmstsk_detector_status){.blocks = detector->blocks,
                                       .erasures = deciding->erasures,
                                       .overruns = deciding->overruns,
                                       .learns = detector->learning != NULL};
    if (!detector->learning)
        return;
    detector->learning->report(detector->learning, status);
    status->snr_db = -10 * log10(2 * status->noise_variance);
    status->received_snr_db =
        status->snr_db +
        pmstsk_path_gain_db(status->gains, detector->photodiodes, detector->book->leds);
}
