/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Blind channel acquisition by hard-decision expectation-maximisation (EM) from many starts.
 *
 * EM (em.h) finds only a local optimum, so the search has stages:
 * 1. Guess the label of one block, which gives a starting H by least squares. Screen many such
 *    starts on a few blocks. One further start assumes that each LED faces its own photodiode.
 * 2. Refine the best starts on more blocks.
 * 3. For the finalists, try other scales of H and other orders of its columns (the LEDs), which EM
 *    steps cannot reach.
 *
 * With several PAM levels, constant ambient light shifts every level. Unless the search without an
 * offset is conclusive, it is repeated for each initial estimate of the offset (offset.c). Only the
 * finalists have their offset fitted. */
#include "detect/learn/acquire.h"
#include "detect/learn/ambiguity.h"
#include "detect/learn/certainty.h"
#include "support.h"

#include <math.h>
#include <string.h>

enum {
    ANCHORS = 6,           /* blocks whose label is guessed */
    FEW_GUESSES = 4,       /* with more than GUESSES labels, the words tried at each PAM level */
    SCREENING_BLOCKS = 64, /* blocks on which every start is screened */
    SURVIVORS = 12,        /* starts that are kept after the screening */
    FINALISTS = 3,
};

/* The work allowed for one search, in the units of the rule's `effort`: a second or two. No new
 * starts are tried once half of it is spent. */
static const uint64_t SEARCH_BUDGET = 200000000;

typedef struct {
    em_state em;
    channel_model initial; /* where every start begins: H = 0, and the assumed offsets */
    candidate best[SURVIVORS];
    int count;
} acquirer;

/* Inserts `c` into the sorted list of at most `room` candidates, unless one with the same cost is
 * already there. `c` must not point into the used part of the list. */
static void insert_candidate(acquirer *self, const candidate *c, int room)
{
    int place = 0;
    while (place < self->count && self->best[place].posterior_cost <= c->posterior_cost)
        place++;
    bool repeats = place > 0 && c->posterior_cost - self->best[place - 1].posterior_cost < 1e-2;
    repeats |= place < self->count && self->best[place].posterior_cost - c->posterior_cost < 1e-2;
    if (place >= room || repeats)
        return;
    self->count += self->count < room;
    memmove(self->best + place + 1, self->best + place, (self->count - 1 - place) * sizeof *c);
    self->best[place] = *c;
}

/* One start: assumes that `block` carried `label`, fits H to that block alone, and screens the
 * result with up to two EM steps. */
static void guess_label(acquirer *self, size_t block, uint64_t label)
{
    candidate c = {.gains = self->initial};
    fit sums;
    block_view y = view_from(&self->em.sample->view, block);
    pmstsk_fit_measure(self->em.fitting, &c.gains, &y, &label, 1, &sums);
    pmstsk_fit_solve(self->em.fitting, &sums, &c.gains);
    pmstsk_em_refine(&self->em, &c, SCREENING_BLOCKS, 2);
    insert_candidate(self, &c, SURVIVORS);
}

/* Stage 1: tries guessed labels on a few blocks, the anchors. A small codebook has every label
 * tried. A larger one has a few codewords tried at every PAM level, chosen by multiplicative
 * hashing. */
static void screen_starts(acquirer *self)
{
    const pmstsk_codebook *book = self->em.fitting->book;
    const bool every_label = book->size <= (uint64_t)GUESSES / book->levels;
    const uint64_t words = every_label ? book->size : min_size(FEW_GUESSES, book->size);
    const uint64_t limit = self->em.effort_limit - SEARCH_BUDGET / 2;
    /* Anchors come from the end of the sample, because its first blocks are the atypical ones. */
    for (size_t anchor = 1; anchor <= ANCHORS && anchor <= self->em.sample->count; anchor++) {
        for (uint64_t word = 0; word < words && self->em.ml->effort < limit; word++) {
            uint64_t scattered = word * anchor * GOLDEN_RATIO >> 1 & (book->size - 1);
            for (int level = 0; level < book->levels; level++)
                guess_label(self, self->em.sample->count - anchor,
                            (every_label ? word : scattered) << book->level_bits | level);
        }
    }
}

/* The start in which each LED faces its own photodiode, scaled to match the received contrast and
 * mean light. */
static void start_from_identity(const acquirer *self, const fit *signal, candidate *c)
{
    const fitter *fitting = self->em.fitting;
    const int leds = fitting->leds;
    double gain = sqrt(self->em.contrast_power * leds);
    for (int n = 0; n < fitting->photodiodes; n++)
        for (int l = 0; l < leds; l++)
            c->gains.values[n * leds + l] =
                signal->level_cross[n] / signal->level_gram * fitting->book->steps[1] +
                (n < leds ? gain * ((n == l) - 1.0 / leds) : 0);
}

static double cost_of_order(void *em, const channel_model *gains)
{
    candidate c = {.gains = *gains};
    pmstsk_em_step(em, &c, FINAL_BLOCKS);
    return c.cost;
}

/* Stage 2: refines the screened starts on more blocks, and keeps the best FINALISTS. */
static void refine_survivors(acquirer *self)
{
    const int survivors = self->count;
    self->count = 0;
    for (int i = 0; i < survivors; i++) {
        candidate c = self->best[i];
        pmstsk_em_refine(&self->em, &c, FINAL_BLOCKS, MAX_STEPS / 4);
        insert_candidate(self, &c, FINALISTS);
    }
}

/* In a large codebook, guessed labels are slow to try and rarely right. They are skipped if the
 * diagonal start has already led to an H under which the words are well separated. While the
 * codebook is small enough to list, they are still tried if that H leaves outliers, since more
 * finalists give more chances of finding the order of the LEDs. */
static void choose_finalists(acquirer *self, const fit *signal)
{
    candidate plain = {.gains = self->initial};
    start_from_identity(self, signal, &plain);
    pmstsk_em_refine_with_scale(&self->em, &plain, FINAL_BLOCKS);
    self->count = 0;
    const pmstsk_codebook *book = self->em.fitting->book;
    if (!book_is_large(book) || self->em.sample->count < FINAL_BLOCKS || plain.levels_mismatch ||
        !pmstsk_is_well_separated(&self->em, &plain, 2) ||
        (book->patterns && !pmstsk_has_no_outliers(&self->em, &plain))) {
        screen_starts(self);
        refine_survivors(self);
    }
    insert_candidate(self, &plain, FINALISTS);
}

/* Stage 3: resolves each finalist's scale, offset and order of LEDs, refines it on the whole
 * sample, and returns the best. */
static const candidate *refine_finalists(acquirer *self)
{
    const candidate *winner = self->best;
    for (candidate *c = self->best; c < self->best + self->count; c++) {
        self->em.fitting->fits_offsets = false;
        pmstsk_em_refine_with_scale(&self->em, c, FINAL_BLOCKS);
        self->em.fitting->fits_offsets = self->em.fitting->book->levels > 1;
        if (self->em.fitting->fits_offsets)
            pmstsk_em_refine(&self->em, c, FINAL_BLOCKS, MAX_STEPS);
        if ((self->em.fitting->book->patterns || pmstsk_is_well_separated(&self->em, c, 1)) &&
            !pmstsk_order_is_evident(&self->em, c))
            c->order_is_ambiguous = pmstsk_order_leds(self->em.fitting, &c->gains, SIGNIFICANT_COST,
                                                      cost_of_order, &self->em);
        pmstsk_em_refine_with_scale(&self->em, c, WINDOW);
        winner = c->posterior_cost < winner->posterior_cost ? c : winner;
    }
    return winner;
}

/* Whether the previous H, with a small correction, explains the sample as well as the winner. The
 * corrected H replaces `previous`. */
static bool still_fits(acquirer *self, channel_model *previous, const candidate *winner)
{
    const fitter *fitting = self->em.fitting;
    candidate c = {.gains = *previous};
    pmstsk_em_refine(&self->em, &c, WINDOW, MAX_STEPS);
    double before[MAX_GAINS], after[MAX_GAINS], common[PMSTSK_MAX_PHOTODIODES];
    split_gains(previous->values, fitting->photodiodes, fitting->leds, before, common);
    split_gains(c.gains.values, fitting->photodiodes, fitting->leds, after, common);
    double moved = 0, size = 0;
    for (int i = 0; i < fitting->photodiodes * fitting->leds; i++) {
        moved += (after[i] - before[i]) * (after[i] - before[i]);
        size += before[i] * before[i];
    }
    *previous = c.gains;
    return moved < 0.05 * size && c.cost < winner->cost + SIGNIFICANT_COST;
}

/* One whole search, starting from the offsets in `initial`. Returns the best candidate. */
static candidate search(acquirer *self)
{
    const block_sample *sample = self->em.sample;
    fit signal;
    self->em.effort_limit = self->em.ml->effort + SEARCH_BUDGET;
    memset(self->em.labels, 0, sizeof self->em.labels);
    pmstsk_fit_measure(self->em.fitting, &self->initial, &sample->view, self->em.labels,
                       sample->count, &signal);
    self->em.contrast_power = signal.residual / (signal.blocks * (double)sample->view.stride) +
                              1e-12 * sample->typical * sample->typical;
    self->em.fitting->fits_offsets = false;
    choose_finalists(self, &signal);
    candidate winner = *refine_finalists(self);
    /* A prior in favour of zero offset, for data that fits equally well with and without one. */
    winner.posterior_cost +=
        pmstsk_offset_matters(self->em.fitting, &winner.gains) ? SIGNIFICANT_COST : 0;
    return winner;
}

acquire_outcome pmstsk_acquire(fitter *fitting, rule *ml, const block_sample *sample,
                               const channel_model *previous, channel_model *gains)
{
    acquirer self = {.em = {.fitting = fitting, .ml = ml, .sample = sample}};
    candidate winner = search(&self);
    if (fitting->book->levels > 1 && !pmstsk_is_conclusive(&self.em, &winner)) {
        offset_guesses guesses;
        pmstsk_guess_offsets(fitting->book, sample, &guesses);
        for (int i = 0; i < guesses.count; i++) {
            memcpy(&self.initial.offsets, guesses.offsets[i], sizeof self.initial.offsets);
            const candidate other = search(&self);
            winner = other.posterior_cost < winner.posterior_cost ? other : winner;
        }
    }

    const bool certain = pmstsk_is_certain(&self.em, &winner);
    if (previous && !certain) {
        *gains = *previous;
        if (still_fits(&self, gains, &winner))
            return FOUND_PREVIOUS;
    }
    *gains = winner.gains;
    if (certain)
        return FOUND_CERTAIN;
    return pmstsk_scale_is_ambiguous(&self.em, &winner) ? FOUND_NO_SCALE : FOUND_AMBIGUOUS;
}
