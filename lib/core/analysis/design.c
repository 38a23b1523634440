/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Codebook design: minimises the SNR at which the union bound on the bit error rate equals a
 * target.
 *
 * Each round keeps the best codebook so far and adds new random candidate codewords, or "words"
 * (analysis/pool.h). It computes their pairwise error probabilities at the noise level where that
 * codebook just reaches the target (analysis/pairwise.h), and then optimises words and labels
 * together by simulated annealing (analysis/anneal.h). For a detector that estimates H blindly, a
 * last step removes any symmetry that would leave the order of the LEDs ambiguous
 * (analysis/symmetry.h). For a coded link, the labels are then chosen again (analysis/labels.h). */
#include "analysis/anneal.h"
#include "analysis/labels.h"
#include "analysis/pairwise.h"
#include "analysis/symmetry.h"
#include "detect/detector_table.h"
#include "support.h"

#include <pmstsk/channel.h>
#include <pmstsk/design.h>

#include <math.h>
#include <string.h>

enum { MIN_POOL = 512, MAX_POOL = 2048, MIN_ROUNDS = 2, MAX_ROUNDS = 16 };
/* The limit on channels x words^2. A codebook must stay within it, and the candidate pool is shrunk
 * towards it. */
#define MAX_PAIRS 0x1p23
/* The budget for comparing candidates, in multiplications, and the fixed overhead of each pair.
 * Together they set the number of rounds. */
#define COMPARISON_WORK 6e9
#define WORK_PER_PAIR 100
/* The annealing effort of a round is ROUND_WORK * bits * sqrt(words), up to MAX_ROUND_WORK. */
#define ROUND_WORK 5e4
#define MAX_ROUND_WORK 5e6
/* Temperatures, in units of one word's share of the cost at the target BER. A small codebook starts
 * hotter, because its best arrangements are rare and share few words with the nearly best. */
#define COLDEST 0.02
#define HOTTEST_TIMES_WORDS 160.0

typedef struct {
    const pmstsk_design_goal *goal;
    const pmstsk_interrupt *interrupt;
    int size;
    bool blind, greedy, estimates_channel, needs_weight_one;
    random_sequence random;
    word_pool pool;
    pairwise_model *model;
    float *confusion;
    int *arrangement;
    candidate_word *best, *chosen;
} designer;

static bool is_coded(const pmstsk_design_goal *goal)
{
    return goal->code && goal->code != pmstsk_fec_at(0);
}

/* Sets the error model and the kinds of candidate word that suit the goal's detector. */
static bool read_detector(designer *self, pmstsk_error *error)
{
    const pmstsk_design_goal *goal = self->goal;
    const detector_entry *entry = pmstsk_detector_entry(goal->detector, error);
    if (!entry)
        return false;
    if (rule_is_linear(entry->rule) || (entry->info.needs & PMSTSK_NEEDS_DIFFERENTIAL))
        return FAIL(error, "the designer has no error model for detector '%s'; %s",
                    entry->info.name,
                    rule_is_linear(entry->rule) ? "design for ml"
                                                : "use perm:L, or another codebook of weight 1");
    if (is_coded(goal) && !(entry->info.offers & PMSTSK_OFFERS_LLRS))
        return FAIL(error, "code '%s' needs LLRs, which detector '%s' does not give; design for ml",
                    pmstsk_fec_name(goal->code), entry->info.name);
    /* The errors of the greedy tree search do not depend on the word sent, so there is little to
     * optimise. It gets the permutations that suit the brute-force detector. */
    self->greedy = entry->rule == RULE_BRANCH_AND_BOUND;
    self->pool.with_first_part = entry->rule == RULE_ITERATIVE;
    self->blind = entry->rule != RULE_ML;
    self->estimates_channel = entry->info.offers & PMSTSK_OFFERS_ESTIMATE;
    self->needs_weight_one = entry->info.needs & PMSTSK_NEEDS_WEIGHT_ONE;
    return pmstsk_detector_takes_photodiodes(&entry->info, goal->photodiodes, goal->leds, error);
}

/* Sets the weights (LEDs lit at once) that both the goal and the detector allow. */
static bool choose_weights(designer *self, pmstsk_error *error)
{
    const pmstsk_design_goal *goal = self->goal;
    const uint32_t all = (1u << goal->leds) - 2, one = 1u << 1;
    if (goal->weights & ~all)
        return FAIL(error, "weights has %d; for %d LEDs each must be from 1 to %d",
                    __builtin_ctz(goal->weights & ~all), goal->leds, goal->leds - 1);
    self->pool.weights =
        (goal->weights ? goal->weights : all) & (self->needs_weight_one ? one : all);
    return self->pool.weights ||
           FAIL(error,
                "detector '%s' takes only words of weight 1; allow that weight, or design "
                "for ml",
                goal->detector);
}

static bool check_goal(designer *self, pmstsk_error *error)
{
    const pmstsk_design_goal *goal = self->goal;
    if (goal->channels == 0)
        return FAIL(error, "the set of channels is empty; it needs at least one");
    for (size_t channel = 0; channel < goal->channels; channel++)
        if (!pmstsk_check_gains(goal->gains + channel * goal->photodiodes * goal->leds,
                                goal->photodiodes, goal->leds, error))
            return false;
    if (!(goal->target_ber >= 1e-9 && goal->target_ber <= 1e-2))
        return FAIL(error, "target_ber is %g; it must be from 1e-9 to 1e-2", goal->target_ber);
    if (!choose_weights(self, error))
        return false;

    const uint64_t enough = 1u << PMSTSK_MAX_DESIGN_BITS;
    uint64_t available = 0, count;
    for (uint32_t left = self->pool.weights; left && available < enough; left &= left - 1) {
        /* No weight has fewer words than weight 1, and only that one is counted for many LEDs. */
        const int weight = goal->leds > PMSTSK_MAX_MULTI_LEDS ? 1 : __builtin_ctz(left);
        if (!pmstsk_count_words(goal->leds, weight, &count, error))
            return false;
        available += count;
    }
    const int most_bits = 63 - __builtin_clzll((available < enough ? available : enough) | 1);
    if (goal->bits < 1 || goal->bits > most_bits)
        return FAIL(error, "bits is %d; for %d LEDs%s and detector '%s' the designer takes 1 to %d",
                    goal->bits, goal->leds, goal->weights ? ", these weights" : "", goal->detector,
                    most_bits);
    const double most_channels = ldexp(MAX_PAIRS, -2 * (goal->bits > 5 ? goal->bits : 5));
    if ((double)goal->channels > most_channels)
        return FAIL(error, "there are %zu channels; at %d bits the limit is %.0f", goal->channels,
                    goal->bits, most_channels);
    return true;
}

static bool allocate(designer *self, pmstsk_error *error)
{
    const double affordable = sqrt(MAX_PAIRS / (double)self->goal->channels);
    const double wanted = fmin(fmax(4 * self->size, MIN_POOL), MAX_POOL);
    const size_t capacity = (size_t)fmax(fmin(wanted, affordable), 1.5 * self->size);
    self->pool.capacity = (int)capacity;
    self->pool.words = pmstsk_allocate(capacity, sizeof(candidate_word), error);
    self->best = pmstsk_allocate((size_t)self->size, sizeof(candidate_word), error);
    self->chosen = pmstsk_allocate((size_t)self->size, sizeof(candidate_word), error);
    self->arrangement = pmstsk_allocate(capacity, sizeof(int), error);
    self->confusion = pmstsk_allocate(capacity * capacity, sizeof(float), error);
    self->model = pmstsk_pairwise_create(self->goal, self->blind, self->pool.capacity,
                                         self->interrupt, error);
    return self->pool.words && self->best && self->chosen && self->arrangement && self->confusion &&
           self->model;
}

static void release(designer *self)
{
    pmstsk_free(self->pool.words);
    pmstsk_free(self->best);
    pmstsk_free(self->chosen);
    pmstsk_free(self->arrangement);
    pmstsk_free(self->confusion);
    pmstsk_free(self->model);
}

static void copy_codebook(const designer *self, candidate_word *to, const candidate_word *from)
{
    memcpy(to, from, self->size * sizeof *to);
}

/* Moves the words that `arrangement` chooses to the front of the pool, in label order. */
static void apply_arrangement(designer *self)
{
    for (int label = 0; label < self->size; label++)
        self->chosen[label] = self->pool.words[self->arrangement[label]];
    copy_codebook(self, self->pool.words, self->chosen);
}

/* One round of annealing on the codebook at the front of the pool. `ber` is that codebook's bound
 * at the noise level `noise`, and scales the temperatures. */
static bool run_round(designer *self, double noise, double ber, double effort, pmstsk_error *error)
{
    const int bits = self->goal->bits;
    pmstsk_pool_refill(&self->pool, self->size, &self->random);
    pmstsk_pairwise_errors(self->model, &self->pool, noise, self->confusion);
    if (pmstsk_is_interrupted(self->interrupt, error))
        return false;
    for (int place = 0; place < self->pool.count; place++)
        self->arrangement[place] = place;
    const pmstsk_annealing problem = {
        .bits = bits,
        .candidates = self->pool.count,
        .confusion = self->confusion,
        .initial_temperature = fmax(HOTTEST_TIMES_WORDS / self->size, 1) * ber * bits,
        .final_temperature = COLDEST * ber * bits,
        .work = effort * fmin(ROUND_WORK * bits * sqrt(self->size), MAX_ROUND_WORK),
    };
    if (!pmstsk_anneal(&problem, &self->random, self->arrangement, error))
        return false;
    apply_arrangement(self);
    return true;
}

static int count_rounds(const designer *self)
{
    const pmstsk_design_goal *goal = self->goal;
    const double pairs = (double)goal->channels * self->pool.count * self->pool.count / 2;
    const double rounds =
        COMPARISON_WORK / (pairs * (goal->photodiodes * goal->leds + WORK_PER_PAIR));
    return (int)fmin(fmax(rounds, MIN_ROUNDS), MAX_ROUNDS);
}

/* Whether, in every channel, LED i and photodiode i are each other's strongest link. */
static bool has_dominant_diagonal(const pmstsk_design_goal *goal)
{
    const int leds = goal->leds;
    if (goal->photodiodes != leds)
        return false;
    for (size_t channel = 0; channel < goal->channels; channel++) {
        const double *gains = goal->gains + channel * leds * leds;
        for (int led = 0; led < leds; led++)
            for (int other = 0; other < leds; other++)
                if (other != led && gains[led * leds + led] <=
                                        fmax(gains[led * leds + other], gains[other * leds + led]))
                    return false;
    }
    return true;
}

/* The whole design: warm-up rounds, rounds at the target BER, and then symmetry breaking. A round's
 * result is kept if it has a lower error floor, or the same floor and tolerates more noise. The
 * final codebook is left at the front of the pool. */
static bool search(designer *self, operating_point *best, pmstsk_error *error)
{
    pmstsk_pool_refill(&self->pool, 0, &self->random);
    if (self->pool.count < self->size)
        return FAIL(error,
                    "bits is %d, but sampling found only %d different words; try another seed",
                    self->goal->bits, self->pool.count);

    /* A random codebook reaches the target only at so high an SNR that its closest pair dominates
     * the cost. Short rounds at higher error rates first spread all the words apart. */
    static const double WARM_UP_BERS[] = {1e-1, 1e-2};
    for (size_t i = 0; i < COUNT(WARM_UP_BERS); i++) {
        const double noise =
            pmstsk_pairwise_operating_point(self->model, &self->pool, WARM_UP_BERS[i]).noise;
        if (!run_round(self, noise, WARM_UP_BERS[i], 0.25, error))
            return false;
    }

    const double target = self->goal->target_ber;
    *best = pmstsk_pairwise_operating_point(self->model, &self->pool, target);
    copy_codebook(self, self->best, self->pool.words);
    for (int round = count_rounds(self); round > 0; round--) {
        if (!run_round(self, best->noise, target, 1, error))
            return false;
        const operating_point now =
            pmstsk_pairwise_operating_point(self->model, &self->pool, target);
        if (now.floor < best->floor || (now.floor == best->floor && now.noise > best->noise)) {
            *best = now;
            copy_codebook(self, self->best, self->pool.words);
        }
        copy_codebook(self, self->pool.words, self->best);
    }
    if (self->estimates_channel && !has_dominant_diagonal(self->goal)) {
        pmstsk_pool_refill(&self->pool, self->size, &self->random);
        pmstsk_pairwise_errors(self->model, &self->pool, best->noise, self->confusion);
        if (pmstsk_is_interrupted(self->interrupt, error) ||
            !pmstsk_break_symmetry(&self->pool, self->goal->bits, self->confusion, error))
            return false;
        *best = pmstsk_pairwise_operating_point(self->model, &self->pool, target);
    }
    if (pmstsk_is_interrupted(self->interrupt, error))
        return false;
    if (best->floor > 0)
        return FAIL(error,
                    "bits is %d, but no %d words were found that detector '%s' can tell apart "
                    "on %s, even without noise; ask for fewer bits%s",
                    self->goal->bits, self->size, self->goal->detector,
                    self->goal->channels > 1 ? "every channel" : "this channel",
                    self->blind ? ", or use 'adaptive'" : "");
    return true;
}

static void format_word(const designer *self, int label, char text[PMSTSK_WORD_TEXT_SIZE])
{
    word_parts word;
    pmstsk_pool_word(&self->pool, label, &word);
    pmstsk_format_word(&word, text);
}

/* Returns the codebook at the front of the pool, or NULL. */
static pmstsk_codebook *create_codebook(const designer *self, pmstsk_error *error)
{
    const char *words[1 << PMSTSK_MAX_DESIGN_BITS];
    char(*texts)[PMSTSK_WORD_TEXT_SIZE] = pmstsk_allocate((size_t)self->size, sizeof *texts, error);
    if (!texts)
        return NULL;
    for (int label = 0; label < self->size; label++) {
        format_word(self, label, texts[label]);
        words[label] = texts[label];
    }
    pmstsk_codebook *book = pmstsk_codebook_from_words(words, (size_t)self->size, 1, error);
    pmstsk_free(texts);
    return book;
}

/* Reorders the codebook for the goal's code, and finds its union bound with the new labels. */
static bool label_for_code(designer *self, operating_point *point, pmstsk_error *error)
{
    pmstsk_codebook *book = create_codebook(self, error);
    const bool ok = book && pmstsk_choose_labels(book, self->goal, &self->random, self->arrangement,
                                                 self->interrupt, error);
    pmstsk_codebook_destroy(book);
    if (!ok)
        return false;
    apply_arrangement(self);
    *point = pmstsk_pairwise_operating_point(self->model, &self->pool, self->goal->target_ber);
    return !pmstsk_is_interrupted(self->interrupt, error);
}

bool pmstsk_design(const pmstsk_design_goal *goal, pmstsk_word_sink *sink, void *context,
                   double *snr_db, const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    designer self = {.goal = goal,
                     .interrupt = interrupt,
                     .random = random_sequence_seeded(goal->seed),
                     .pool.leds = goal->leds};
    if (!read_detector(&self, error) || !check_goal(&self, error))
        return false;
    self.size = 1 << goal->bits;
    operating_point best;
    const bool ok = allocate(&self, error) && search(&self, &best, error) &&
                    (!is_coded(goal) || label_for_code(&self, &best, error));
    for (int label = 0; ok && label < self.size; label++) {
        char text[PMSTSK_WORD_TEXT_SIZE];
        format_word(&self, label, text);
        sink(context, text);
    }
    if (ok)
        *snr_db = self.greedy ? NAN : best.snr_db;
    release(&self);
    return ok;
}
