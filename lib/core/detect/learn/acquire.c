/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Expectation-maximisation with hard decisions, from many starts.
 *
 * If one block is known to carry a given word, least squares gives H. So each start is a guess at
 * one block's label, and one of the guesses is right. Starts compete on ever more blocks; then the
 * finalists try other scales of H and orders of the LEDs, which no small step could reach.
 *
 * With several levels, steady ambient light shifts them all. The search then runs once for each
 * guess at that offset, and fits the offset only to the finalists. */
#include "detect/learn/acquire.h"
#include "base/support.h"
#include "detect/learn/led_order.h"
#include "detect/learn/levels.h"
#include "detect/learn/offset.h"
#include "detect/learn/quality.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum {
    ANCHORS = 6,      /* blocks whose label is guessed */
    GUESSES = 64,     /* for each of them, in a codebook with no more labels than this */
    FEW_GUESSES = 4,  /* in a larger one, for each level */
    HEAT_BLOCKS = 64, /* every start is tried on these */
    SURVIVORS = 12,   /* and the best go on */
    FINAL_BLOCKS = 256,
    FINALISTS = 3,
    RESCALINGS = 3,
    MAX_STEPS = 24,
    LABELS_FOR_OFFSET = 16,
};

/* The rule's effort that one acquisition may take, a second or two. Guessing stops at half. */
static const uint64_t EFFORT = 200000000;

/* In standard deviations of the noise: nearer words are sometimes taken for each other. */
static const double ERRORLESS_SEPARATION = 6;

/* In nats: what a perfect diagonal is worth, and the least difference that settles a question. */
static const double DIAGONAL_PRIOR = 30, DECISIVE = 12;

typedef struct {
    channel_model gains;
    double cost;  /* negative log-likelihood of the blocks and their labels */
    double merit; /* the cost, less the prior for a strong diagonal; lower is better */
    label_variety variety;
    double variance;
    bool has_rival; /* another order of the LEDs costs about as little */
    bool misfits;   /* its levels miss their steps */
} candidate;

struct acquirer {
    fitter *fitting;
    rule *ml;
    channel_model dark; /* no gain, and the offsets that this search assumes */
    const block_sample *sample;
    double contrast_power; /* of a sample, about its row's mean */
    uint64_t labels[WINDOW];
    fit sums; /* of the latest step */
    candidate best[SURVIVORS];
    int count;
    uint64_t effort_limit;
};

acquirer *pmstsk_acquirer_create(fitter *fitting, rule *ml, pmstsk_error *error)
{
    acquirer *self = pmstsk_allocate(1, sizeof *self, error);
    if (self) {
        self->fitting = fitting;
        self->ml = ml;
    }
    return self;
}

void pmstsk_acquirer_destroy(acquirer *self)
{
    pmstsk_free(self);
}

/* False if the search for words keeps running out of budget, as it does with a hopeless H. */
static bool decide_sample(acquirer *self, const channel_model *gains, size_t blocks)
{
    const size_t slice = self->fitting->book->patterns ? WINDOW : 4;
    const uint64_t before = self->ml->overruns;
    if (rule_is_cancelled(self->ml))
        return false;
    rule_set_channel(self->ml, gains);
    for (size_t first = 0; first < blocks; first += slice) {
        const block_view y = view_from(&self->sample->view, first);
        self->ml->decide(self->ml, &y, min_size(slice, blocks - first), NULL, self->labels + first);
        if (self->ml->overruns - before > 2 + first / 16 || self->ml->effort > self->effort_limit)
            return false;
    }
    return true;
}

/* Decides the first blocks of the sample and fits H to them. False once H has stopped moving. */
static bool take_step(acquirer *self, candidate *c, size_t blocks)
{
    const fitter *fitting = self->fitting;
    const block_view *y = &self->sample->view;
    blocks = min_size(blocks, self->sample->count);
    if (!decide_sample(self, &c->gains, blocks)) {
        c->cost = c->variance = DBL_MAX;
        return false;
    }
    fit *sums = &self->sums;
    pmstsk_fit_measure(fitting, &c->gains, y, self->labels, blocks, sums);
    fit_step step = pmstsk_fit_solve(fitting, sums, &c->gains);

    /* A few blocks can be fitted exactly, so one imagined sample 20 dB below the signal is added.
     * The labels' entropy charges a candidate for cutting one cloud of noise into several words. */
    double samples = fit_samples(fitting, sums);
    double left = fmax(fit_residual(fitting, sums) - step.explained, 0);
    c->variance = (left + 0.01 * self->contrast_power) / (samples - step.parameters + 1);
    c->variety = pmstsk_label_variety(fitting->book, self->labels, blocks);
    c->cost = samples / 2 * log(c->variance) + step.parameters / 2 + c->variety.entropy;
    if (!(sums->blocks > 0 && isfinite(c->cost)))
        c->cost = DBL_MAX;
    return step.explained > c->variance;
}

static void refine(acquirer *self, candidate *c, size_t blocks, int steps)
{
    while (take_step(self, c, blocks) && --steps > 0)
        continue;
    c->merit = c->cost - DIAGONAL_PRIOR * pmstsk_diagonal_cosine(self->fitting, &c->gains);
    /* Data at one level could be at any. Zeros, the commonest such data, are at the lowest. */
    c->merit += c->variety.levels & 1 ? 0 : DECISIVE / 2;
}

/* Refines `c`, and moves it to another scale while one fits the PAM levels better. */
static void settle(acquirer *self, candidate *c, size_t blocks)
{
    const fitter *shape = self->fitting;
    refine(self, c, blocks, MAX_STEPS);
    for (int round = 0; shape->book->levels > 1 && c->cost < DBL_MAX; round++) {
        const level_fit levels =
            pmstsk_fit_levels(shape, &c->gains, &self->sample->view, self->labels,
                              min_size(FINAL_BLOCKS, self->sample->count));
        c->misfits = !levels_agree(&levels, c->variance);
        if (levels.scale == 1 || round == RESCALINGS)
            return;
        const fit sums = self->sums;
        candidate scaled = *c;
        for (int i = 0; i < shape->photodiodes * shape->leds; i++)
            scaled.gains.values[i] *= levels.scale;
        refine(self, &scaled, blocks, MAX_STEPS);
        if (scaled.merit >= c->merit) {
            self->sums = sums;
            return;
        }
        *c = scaled;
    }
}

/* Keeps the `room` best in order. `c` must not be one of the first `count`. */
static void enter(acquirer *self, const candidate *c, int room)
{
    int place = 0;
    while (place < self->count && self->best[place].merit <= c->merit)
        place++;
    bool repeats = place > 0 && c->merit - self->best[place - 1].merit < 1e-2;
    repeats |= place < self->count && self->best[place].merit - c->merit < 1e-2;
    if (place >= room || repeats)
        return;
    self->count += self->count < room;
    memmove(self->best + place + 1, self->best + place, (self->count - 1 - place) * sizeof *c);
    self->best[place] = *c;
}

static void guess_label(acquirer *self, size_t block, uint64_t label)
{
    candidate c = {.gains = self->dark};
    fit sums;
    block_view y = view_from(&self->sample->view, block);
    pmstsk_fit_measure(self->fitting, &c.gains, &y, &label, 1, &sums);
    pmstsk_fit_solve(self->fitting, &sums, &c.gains);
    refine(self, &c, HEAT_BLOCKS, 2);
    enter(self, &c, SURVIVORS);
}

static void run_heats(acquirer *self)
{
    const pmstsk_codebook *book = self->fitting->book;
    const bool every_label = book->size <= (uint64_t)GUESSES / book->levels;
    const uint64_t words = every_label ? book->size : min_size(FEW_GUESSES, book->size);
    const uint64_t limit = self->effort_limit - EFFORT / 2;
    /* From the end, where the blocks are typical ones. */
    for (size_t anchor = 1; anchor <= ANCHORS && anchor <= self->sample->count; anchor++) {
        for (uint64_t word = 0; word < words && self->ml->effort < limit; word++) {
            uint64_t scattered = word * anchor * 0x9E3779B97F4A7C15u >> 1 & (book->size - 1);
            for (int level = 0; level < book->levels; level++)
                guess_label(self, self->sample->count - anchor,
                            (every_label ? word : scattered) << book->level_bits | level);
        }
    }
}

/* Each LED in front of its own photodiode, with the contrast and the mean light that arrive. */
static void start_from_identity(const acquirer *self, const fit *signal, candidate *c)
{
    const fitter *fitting = self->fitting;
    const int leds = fitting->leds;
    double gain = sqrt(self->contrast_power * leds);
    for (int n = 0; n < fitting->photodiodes; n++)
        for (int l = 0; l < leds; l++)
            c->gains.values[n * leds + l] =
                signal->level_cross[n] / signal->level_gram * fitting->book->steps[1] +
                (n < leds ? gain * ((n == l) - 1.0 / leds) : 0);
}

static double cost_of_order(void *self, const channel_model *gains)
{
    candidate c = {.gains = *gains};
    take_step(self, &c, FINAL_BLOCKS);
    return c.cost;
}

static void run_semifinal(acquirer *self)
{
    const int survivors = self->count;
    self->count = 0;
    for (int i = 0; i < survivors; i++) {
        candidate c = self->best[i];
        refine(self, &c, FINAL_BLOCKS, MAX_STEPS / 4);
        enter(self, &c, FINALISTS);
    }
}

/* After refining `c`: whether it tells words apart even with this many times its noise. */
static bool stands_out(const acquirer *self, const candidate *c, double margin)
{
    const fitter *shape = self->fitting;
    return pmstsk_words_are_distinct(shape, &c->gains, &self->sums,
                                     pmstsk_separation(shape, &c->gains), margin * c->variance);
}

/* Guesses are slow to try on words that are not listed, and rarely right. They are spared if the
 * identity has led to an H under which the words stand well apart. */
static void choose_finalists(acquirer *self, const fit *signal)
{
    candidate plain = {.gains = self->dark};
    start_from_identity(self, signal, &plain);
    settle(self, &plain, FINAL_BLOCKS);
    self->count = 0;
    if (self->fitting->book->patterns || self->sample->count < FINAL_BLOCKS || plain.misfits ||
        !stands_out(self, &plain, 2)) {
        run_heats(self);
        run_semifinal(self);
    }
    enter(self, &plain, FINALISTS);
}

static const candidate *run_final(acquirer *self)
{
    const candidate *winner = self->best;
    for (candidate *c = self->best; c < self->best + self->count; c++) {
        self->fitting->fits_offsets = false;
        settle(self, c, FINAL_BLOCKS);
        self->fitting->fits_offsets = self->fitting->book->levels > 1;
        if (self->fitting->fits_offsets)
            refine(self, c, FINAL_BLOCKS, MAX_STEPS);
        if (self->fitting->book->patterns || stands_out(self, c, 1))
            c->has_rival =
                pmstsk_order_leds(self->fitting, &c->gains, DECISIVE, cost_of_order, self);
        settle(self, c, WINDOW);
        winner = c->merit < winner->merit ? c : winner;
    }
    return winner;
}

/* Without H, only the ratios of the levels show, and with an offset only their differences do,
 * until there are enough different labels for their contrasts to settle it. */
static bool has_no_scale(const acquirer *self, const candidate *c)
{
    const pmstsk_codebook *book = self->fitting->book;
    if (c->variety.levels == 0)
        return false;
    return pmstsk_levels_are_ambiguous(c->variety.levels, book->levels) ||
           (pmstsk_offset_matters(self->fitting, &c->gains) &&
            (double)c->variety.distinct <= fmin(LABELS_FOR_OFFSET, ldexp(0.5, book->bits)));
}

static bool is_certain(const acquirer *self, const candidate *c)
{
    const pmstsk_codebook *book = self->fitting->book;
    double labels = ldexp(1, book->bits), distinct = (double)c->variety.distinct;
    /* Noise makes a few rare labels of one common one. So in noise, count labels by how often they
     * occur: twice the perplexity. */
    if (pmstsk_separation(self->fitting, &c->gains) < ERRORLESS_SEPARATION * sqrt(c->variance))
        distinct = fmin(distinct, 2 * exp(c->variety.entropy / (double)self->sample->count));
    const uint32_t extremes = 1u | 1u << (book->levels - 1);
    bool varied =
        (c->variety.levels & extremes) == extremes && distinct >= fmin(labels, book->leds + 2);
    /* An order that still ties when most labels were seen is a symmetry of the codebook. The
     * diagonal settles that, if each LED has a photodiode of its own. */
    bool settled = distinct >= fmin(0.9 * labels, 128) && self->fitting->photodiodes == book->leds;
    return self->sample->count >= FEW_BLOCKS && varied && !c->misfits && !has_no_scale(self, c) &&
           (settled || !c->has_rival);
}

/* Whether the previous H, with a small correction, explains the sample as well as the winner. */
static bool still_fits(acquirer *self, channel_model *previous, const candidate *winner)
{
    const fitter *shape = self->fitting;
    candidate c = {.gains = *previous};
    refine(self, &c, WINDOW, MAX_STEPS);
    double before[MAX_GAINS], after[MAX_GAINS], common[PMSTSK_MAX_PHOTODIODES];
    split_gains(previous->values, shape->photodiodes, shape->leds, before, common);
    split_gains(c.gains.values, shape->photodiodes, shape->leds, after, common);
    double moved = 0, size = 0;
    for (int i = 0; i < shape->photodiodes * shape->leds; i++) {
        moved += (after[i] - before[i]) * (after[i] - before[i]);
        size += before[i] * before[i];
    }
    *previous = c.gains;
    return moved < 0.05 * size && c.cost < winner->cost + DECISIVE;
}

/* The best candidate that starts from the offsets in `dark`. */
static candidate search(acquirer *self)
{
    const block_sample *sample = self->sample;
    fit signal;
    self->effort_limit = self->ml->effort + EFFORT;
    memset(self->labels, 0, sizeof self->labels);
    pmstsk_fit_measure(self->fitting, &self->dark, &sample->view, self->labels, sample->count,
                       &signal);
    self->contrast_power = signal.residual / (signal.blocks * (double)sample->view.stride) +
                           1e-12 * sample->typical * sample->typical;
    self->fitting->fits_offsets = false;
    choose_finalists(self, &signal);
    candidate winner = *run_final(self);
    /* Where the data allows both, no offset is likelier than any one offset. */
    winner.merit += pmstsk_offset_matters(self->fitting, &winner.gains) ? DECISIVE : 0;
    return winner;
}

/* Whether no search from other offsets could do better. */
static bool is_beyond_doubt(const acquirer *self, const candidate *c)
{
    return is_certain(self, c) && !pmstsk_offset_matters(self->fitting, &c->gains) &&
           separation_suffices(pmstsk_separation(self->fitting, &c->gains), c->variance);
}

finding pmstsk_acquire(acquirer *self, const block_sample *sample, const channel_model *previous,
                       channel_model *gains)
{
    const int levels = self->fitting->book->levels;
    self->sample = sample;
    self->dark = (channel_model){.values = {0}};
    candidate winner = search(self);
    if (levels > 1 && !is_beyond_doubt(self, &winner)) {
        offset_guesses guesses;
        pmstsk_guess_offsets(self->fitting->book, sample, &guesses);
        for (int i = 0; i < guesses.count; i++) {
            memcpy(self->dark.offsets, guesses.offsets[i], sizeof self->dark.offsets);
            const candidate other = search(self);
            winner = other.merit < winner.merit ? other : winner;
        }
    }

    const bool certain = is_certain(self, &winner);
    if (previous && !certain) {
        *gains = *previous;
        if (still_fits(self, gains, &winner))
            return FOUND_PREVIOUS;
    }
    *gains = winner.gains;
    if (certain)
        return FOUND_CERTAIN;
    return has_no_scale(self, &winner) ? FOUND_NO_SCALE : FOUND_GUESS;
}
