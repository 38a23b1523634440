/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "find/word_fit.h"

#include "base/support.h"
#include "frame/preamble.h"

#include <math.h>
#include <string.h>

enum {
    LEAST_CHIPS = 48,
    CHIPS_PER_LED = 24,
    ROW = FIT_SPAN + 1,
    MOST_MOVES = 4, /* of one size */
};

/* Moves of the word's ends, in slots. */
static const double FIRST_MOVE = 0.25, ROUGH_MOVE = 1.0 / 16, FINE_MOVE = 1.0 / 128;
static const double DOUBLED_RATE_STEP = 0.0028;
/* A chip never fits better than this share of its energy. */
static const double LEAST_MISFIT = 1e-6;

typedef struct {
    double start, rate; /* in samples of the running sums, and samples a slot */
    int chips;
    double misfit; /* the share of the chips' energy that the word leaves unexplained */
} trial;

bool pmstsk_word_fit_init(word_fit *fit, int photodiodes, pmstsk_error *error)
{
    fit->photodiodes = photodiodes;
    for (int chip = 0; chip < FIT_MOST_CHIPS; chip++)
        fit->signs[chip] = sync_is_lit(2 * chip) ? 1 : -1;
    fit->sums = pmstsk_allocate((size_t)photodiodes * ROW, sizeof(double), error);
    return fit->sums != NULL;
}

void pmstsk_word_fit_release(word_fit *fit)
{
    pmstsk_free(fit->sums);
}

static void sum_samples(word_fit *fit, const float *samples, size_t stride, int count)
{
    for (int n = 0; n < fit->photodiodes; n++, samples += stride) {
        double *sums = fit->sums + n * ROW, sum = 0;
        for (int i = 0; i < count; i++)
            sums[i + 1] = sum += (double)samples[i] - samples[0];
    }
    fit->summed = count;
}

static double sum_until(const double *sums, double position)
{
    const int whole = (int)position;
    return sums[whole] + (position - whole) * (sums[whole + 1] - sums[whole]);
}

/* Each photodiode is weighted by its signal over its noise. The misfit is that of their sum, so
 * that photodiodes which all see the same count as one. */
static trial try_word(word_fit *fit, double start, double rate, int chips)
{
    trial result = {start, rate, chips, 1};
    if (start < 0 || start + 2 * chips * rate >= fit->summed - 1)
        return result;
    double combined[FIT_MOST_CHIPS] = {0};
    for (int n = 0; n < fit->photodiodes; n++) {
        const double *sums = fit->sums + n * ROW;
        double values[FIT_MOST_CHIPS], before = sum_until(sums, start), total = 0, energy = 0;
        for (int chip = 0; chip < chips; chip++) {
            const double middle = sum_until(sums, start + (2 * chip + 1) * rate);
            const double after = sum_until(sums, start + (2 * chip + 2) * rate);
            values[chip] = fit->signs[chip] * (2 * middle - before - after);
            total += values[chip];
            energy += values[chip] * values[chip];
            before = after;
        }
        const double noise = fmax(energy - total * total / chips, LEAST_MISFIT * energy);
        const double weight = noise > 0 ? total / noise : 0;
        fit->totals[n] = total;
        fit->weights[n] = weight;
        for (int chip = 0; chip < chips; chip++)
            combined[chip] += weight * values[chip];
    }
    double total = 0, energy = 0;
    for (int chip = 0; chip < chips; chip++) {
        total += combined[chip];
        energy += combined[chip] * combined[chip];
    }
    if (energy > 0)
        result.misfit = fmax(1 - total * total / (chips * energy), LEAST_MISFIT);
    return result;
}

static double evidence_of(trial word)
{
    return -word.chips * log(word.misfit);
}

/* Shifts and stretches the word about its middle, in ever smaller moves. */
static trial refine(word_fit *fit, trial best, double move, double last_move)
{
    static const int MOVES[][2] = {{1, 0}, {-1, 0}, {0, 1}, {0, -1}};
    for (int repeats = 0; move >= last_move;) {
        const trial from = best;
        for (size_t i = 0; i < COUNT(MOVES); i++) {
            const double shift = MOVES[i][0] * move * from.rate;
            const double stretch = MOVES[i][1] * move * from.rate;
            const trial next = try_word(fit, from.start + shift - stretch,
                                        from.rate + stretch / from.chips, from.chips);
            if (next.misfit < best.misfit)
                best = next;
        }
        if (!(best.misfit < from.misfit) || ++repeats == MOST_MOVES) {
            move /= 2;
            repeats = 0;
        }
    }
    return best;
}

/* Four thirds of a slot to either side, the word's negative fits as well, at a third of the size.
 */
static trial leave_ghost(word_fit *fit, trial found)
{
    double weights[PMSTSK_MAX_PHOTODIODES], largest = 0;
    trial best = found;
    for (int side = 0; side < 3; side++) {
        const double shift = (side == 2 ? -1 : side) * 4.0 / 3 * found.rate;
        const trial next = try_word(fit, found.start + shift, found.rate, found.chips);
        if (side == 0)
            memcpy(weights, fit->weights, sizeof weights);
        double size = 0;
        for (int n = 0; n < fit->photodiodes; n++)
            size += weights[n] * fit->totals[n];
        if (fabs(size) > largest) {
            largest = fabs(size);
            best = next;
        }
    }
    return refine(fit, best, FIRST_MOVE / 2, ROUGH_MOVE);
}

/* Longer words are tried until two in a row are less likely. */
static trial lengthen(word_fit *fit, trial best)
{
    trial longer = best;
    while (longer.chips < FIT_MOST_CHIPS && longer.chips < best.chips + 2 * CHIPS_PER_LED) {
        longer = try_word(fit, longer.start, longer.rate, longer.chips + CHIPS_PER_LED);
        longer = refine(fit, longer, FIRST_MOVE / 2, ROUGH_MOVE / 2);
        if (evidence_of(longer) > evidence_of(best))
            best = longer;
    }
    return best;
}

/* A word too faint to show in its first chips may show in twice as many, which most words have. */
static trial try_doubled(word_fit *fit, trial guess)
{
    trial best = guess;
    for (int step = -2; step <= 2; step++) {
        const double change = step * DOUBLED_RATE_STEP * guess.rate;
        const trial next =
            try_word(fit, guess.start - guess.chips * change, guess.rate + change, 2 * guess.chips);
        if (evidence_of(next) > evidence_of(best))
            best = next;
    }
    return best;
}

bool pmstsk_word_fit_run(word_fit *fit, const float *samples, size_t stride, pmstsk_sync_word *word)
{
    /* Noise gives a chi-squared with a degree for each photodiode. About one in 10^10 is more. */
    const double chance = 42 + 2.5 * fit->photodiodes, rate = word->samples_per_slot;
    const ptrdiff_t origin = (ptrdiff_t)floor(word->start) - FIT_BEFORE;
    sum_samples(fit, samples + origin, stride, (int)(4 * LEAST_CHIPS * rate) + 2 * FIT_BEFORE);
    trial best = try_word(fit, word->start - (double)origin, rate, LEAST_CHIPS);
    if (evidence_of(best) < 0.3 * chance)
        return false;
    best = try_doubled(fit, best);
    if (evidence_of(best) < 0.5 * chance)
        return false;
    best = refine(fit, best, FIRST_MOVE, ROUGH_MOVE);
    if (evidence_of(best) < 0.7 * chance)
        return false;

    sum_samples(fit, samples + origin, stride, FIT_SPAN);
    if (best.chips > LEAST_CHIPS)
        best = try_word(fit, best.start, best.rate, LEAST_CHIPS + CHIPS_PER_LED);
    best = refine(fit, lengthen(fit, leave_ghost(fit, best)), ROUGH_MOVE, FINE_MOVE);
    *word = (pmstsk_sync_word){.start = (double)origin + best.start,
                               .samples_per_slot = best.rate,
                               .slots = 2 * best.chips,
                               .evidence = evidence_of(best) - chance,
                               .snr_db = 10 * log10((1 / best.misfit - 1) / 2)};
    return word->evidence > 0;
}
