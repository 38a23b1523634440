/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Frame synchronisation by hard-limited correlation with noncoherent combining.
 *
 * The sync word, the known pattern that starts a frame, is Manchester coded: each chip is two
 * slots, lit then dark (+1) or dark then lit (-1). The chip matched filter gives the edge e[n][t],
 * which is photodiode n's light in the slot that starts at sample t minus its light in the next
 * slot. With S samples per slot,
 *
 *     score[t] = sum over n of (sum over chips c of chip[c] * sign(e[n][t + 2 S c]))^2.
 *
 * The difference removes any offset, the sign removes the scale and the square removes the
 * polarity. The threshold can therefore be fixed, and gives a constant false alarm rate. Scores are
 * computed at least twice per slot.
 *
 * A clock drift of 1 % moves the ends of a 192-slot word by a slot, which cancels the correlation.
 * The word is therefore correlated in short segments, and their sums are added at the shifts of
 * each of a few trial drifts. The trials other than zero drift are handicapped, so that they add
 * few false alarms, and do not displace the peak of a link with good clocks. */
#include "receive/search.h"

#include "frame/preamble.h"
#include "receive/correlate.h"

#include <string.h>

enum {
    /* The most places that are scored at once. It exceeds a power of two, so that the drifts'
     * overlap leaves no sliver of a typical buffer for a batch of its own. */
    BATCH = 2048 + 64,
    CACHED_SAMPLES = 128, /* few enough to arrive from memory while earlier ones are limited */
    MAX_SEGMENTS = MAX_SYNC_SLOTS / 2 / SEGMENT_CHIPS + 1,
    MAX_TRIALS = 2 * (MAX_SYNC_SLOTS / 64) + 1,
    MAX_CHIP_SAMPLES = 2 * PMSTSK_MAX_FRAME_OVERSAMPLING,
    SUMS_STRIDE = BATCH + OVERRUN,
};

/* The search covers clock frequency offsets of this size, in either direction. */
static const double SEARCHED_DRIFT = 0.012;

/* Only every `step`th sample is tried as a start. A "place" is an index on that grid. */
struct sync_search {
    const receive_setup *setup;
    signs_kernel *take_signs;
    slot_signs_kernel *slot_signs;
    quads_kernel *sum_quads;
    correlate_kernel *correlate;
    combine_kernel *combine;
    int step;
    int spacing;        /* the places from one chip to the next */
    size_t word_places; /* the sync word's length in places */
    size_t lead;        /* the most places by which a trial shifts a segment */

    sync_segment segments[MAX_SEGMENTS];
    int bank_shifts[MAX_TRIALS * MAX_SEGMENTS];
    drift_bank bank;
    float ones[PMSTSK_MAX_FRAME_OVERSAMPLING];
    ptrdiff_t slot_offsets[PMSTSK_MAX_FRAME_OVERSAMPLING];
    float *light; /* the sum of the samples over a slot, from each sample on */

    int8_t *signs; /* a row of `stride` for each photodiode */
    int8_t *quads; /* QUAD_PATTERNS + 1 rows of `stride`, for one photodiode at a time */
    int8_t *sums;  /* a row of SUMS_STRIDE for each segment of each photodiode */
    size_t stride;
    int64_t first; /* the first place of the batch; signs[0] is `lead` places earlier */
    size_t signs_held, scored;
    bank_hit hits[BATCH]; /* the places of the batch that pass the threshold */
    size_t hit_count, examined;

    sync_peak best; /* a score of 0 while there is none */
};

/* The trials alternate in sign, from 0 outwards. With this spacing, the nearest one is wrong by at
 * most a quarter of a slot at the ends of the word. */
static double trial_drift(const receive_setup *setup, int trial)
{
    const int steps = trial % 2 ? (trial + 1) / 2 : -trial / 2;
    return steps / (double)setup->preamble.sync_slots;
}

/* A segment sums its chips four at a time, from the rows of `quads`. The last few chips of the word
 * may be left over, and are read singly from the row after those. */
static void list_segments(sync_search *search, int chips, int spacing)
{
    const int cell = search->setup->preamble.cell;
    for (int first = 0; first < chips; first += SEGMENT_CHIPS) {
        sync_segment *segment = search->segments + search->bank.segments++;
        const int end = (int)min_size(first + SEGMENT_CHIPS, chips);
        int negative = segment->count = (end - first) / QUAD_CHIPS + (end - first) % QUAD_CHIPS;
        for (int chip = first, length; chip < end; chip += length) {
            length = end - chip < QUAD_CHIPS ? 1 : QUAD_CHIPS;
            const bool lit_first = sync_is_lit(cell, 2 * chip);
            int row = length == 1 ? QUAD_PATTERNS : 0;
            for (int later = 1; later < length; later++)
                row |= (sync_is_lit(cell, 2 * (chip + later)) != lit_first) << (later - 1);
            segment->offsets[lit_first ? segment->positive++ : --negative] =
                row * (int)search->stride + chip * spacing;
        }
    }
}

static void plan_bank(sync_search *search, int chips, int spacing)
{
    const receive_setup *setup = search->setup;
    drift_bank *bank = &search->bank;
    bank->trials = 2 * (int)lround(SEARCHED_DRIFT / trial_drift(setup, 1)) + 1;
    search->lead = (size_t)ceil(trial_drift(setup, bank->trials - 2) * spacing * chips / 2);
    for (int trial = 0; trial < bank->trials; trial++) {
        for (int g = 0; g < bank->segments; g++) {
            const int first = g * SEGMENT_CHIPS, end = (int)min_size(first + SEGMENT_CHIPS, chips);
            const double from_middle = (first + end - chips) / 2.0;
            search->bank_shifts[trial * bank->segments + g] =
                (int)search->lead + (int)lround(trial_drift(setup, trial) * spacing * from_middle);
        }
    }
    bank->shifts = search->bank_shifts;
    bank->stride = SUMS_STRIDE;
    bank->photodiodes = setup->photodiodes;
    bank->total_shift = chips > UINT8_MAX;
    const int largest = (chips + bank->total_shift) >> bank->total_shift;
    while (bank->photodiodes * ((largest * largest >> bank->square_shift) + 1) > UINT16_MAX)
        bank->square_shift++;

    /* In noise, score / chips is chi-squared with one degree of freedom per photodiode. About one
     * place in 10,000 passes, and the test on the training sequence rejects those false alarms. */
    const int freedom = setup->photodiodes;
    bank->threshold = (uint16_t)ldexp(chips * (freedom + 5 * sqrt(2.0 * freedom) + 5),
                                      -2 * bank->total_shift - bank->square_shift);
}

sync_search *pmstsk_search_create(const receive_setup *setup, pmstsk_error *error)
{
    simd_path path;
    sync_search *search = arena_allocate(setup->arena, 1, sizeof *search);
    if (!arena_check(setup->arena, error) || !pmstsk_simd_choose(&path, error))
        return NULL;
    const int slot = setup->samples_per_slot, chips = (int)setup->preamble.sync_slots / 2;
    search->setup = setup;
    search->take_signs = SIMD_SELECT(pmstsk_signs, path);
    search->slot_signs = SIMD_SELECT(pmstsk_slot_signs, path);
    search->sum_quads = SIMD_SELECT(pmstsk_quads, path);
    search->correlate = SIMD_SELECT(pmstsk_correlate, path);
    search->combine = SIMD_SELECT(pmstsk_combine_segments, path);
    search->step = slot / 2;
    while (2 * slot % search->step != 0)
        search->step--;
    search->spacing = 2 * slot / search->step;
    search->word_places = (size_t)chips * search->spacing;
    search->stride = (search->word_places + BATCH) / OVERRUN * OVERRUN + 2 * (size_t)OVERRUN;
    list_segments(search, chips, search->spacing);
    plan_bank(search, chips, search->spacing);

    for (int sample = 0; sample < slot; sample++) {
        search->ones[sample] = 1;
        search->slot_offsets[sample] = sample;
    }
    search->signs = arena_allocate(setup->arena, setup->photodiodes, search->stride);
    search->quads = arena_allocate(setup->arena, QUAD_PATTERNS + 1, search->stride);
    search->sums = arena_allocate(setup->arena, (size_t)setup->photodiodes * search->bank.segments,
                                  SUMS_STRIDE);
    search->light = arena_allocate(
        setup->arena, (search->word_places + BATCH) * search->step + slot + OVERRUN, sizeof(float));
    return arena_check(setup->arena, error) ? search : NULL;
}

void pmstsk_search_restart(sync_search *search)
{
    search->first = -(int64_t)search->lead; /* a shortened word may begin at sample 0 */
    search->signs_held = search->scored = search->hit_count = search->examined = 0;
    search->best.score = 0;
}

static bool has_slot_kernel(const sync_search *search)
{
    return search->setup->samples_per_slot == 2 || search->setup->samples_per_slot == 4;
}

/* The slot kernel takes the samples in short pieces, while they are still in the cache. The general
 * filter has too much overhead for that. */
size_t pmstsk_search_piece(const sync_search *search)
{
    return has_slot_kernel(search) ? CACHED_SAMPLES : SIZE_MAX;
}

/* The chip matched filter and the hard limiter, at `count` places. */
static void limit_edges(sync_search *search, const float *samples, int8_t *signs, size_t count)
{
    const int slot = search->setup->samples_per_slot;
    if (has_slot_kernel(search)) {
        search->slot_signs(samples, slot, signs, count);
        return;
    }
    const sum_terms sum = {search->ones, search->slot_offsets, slot};
    search->setup->kernels.weighted_sum(samples, sum, search->light, count * search->step + slot);
    search->take_signs(search->light, search->step, slot, signs, count);
}

void pmstsk_search_take_in(sync_search *search, const sample_history *history)
{
    const int chip_samples = 2 * search->setup->samples_per_slot;
    const int64_t position =
        (search->first - (int64_t)search->lead + (int64_t)search->signs_held) * search->step;
    if (position + chip_samples > history->end)
        return;
    const size_t fresh =
        min_size((size_t)(history->end - chip_samples - position) / search->step + 1,
                 search->word_places + BATCH - search->signs_held);
    for (int n = 0; fresh && n < search->setup->photodiodes; n++)
        limit_edges(search, history_at(history, n, position),
                    search->signs + n * search->stride + search->signs_held, fresh);
    search->signs_held += fresh;
}

/* Drops the places already examined and scores the next batch. Returns false if there are too few
 * new samples for that. */
static bool score_batch(sync_search *search, const sample_history *history)
{
    const receive_setup *setup = search->setup;
    search->first += (int64_t)search->scored;
    search->signs_held -= search->scored;
    for (int n = 0; search->scored && n < setup->photodiodes; n++) {
        int8_t *signs = search->signs + n * search->stride;
        memmove(signs, signs + search->scored, search->signs_held);
    }
    pmstsk_search_take_in(search, history);
    search->scored =
        search->signs_held - min_size(search->signs_held, search->word_places + 2 * search->lead);
    search->hit_count = search->examined = 0;
    if (search->scored == 0)
        return false;

    const drift_bank *bank = &search->bank;
    for (int n = 0; n < setup->photodiodes; n++) {
        const int8_t *signs = search->signs + n * search->stride;
        search->sum_quads(signs, search->spacing, search->quads, search->stride,
                          search->signs_held - (QUAD_CHIPS - 1) * (size_t)search->spacing);
        if (search->word_places / search->spacing % QUAD_CHIPS)
            memcpy(search->quads + QUAD_PATTERNS * search->stride, signs, search->signs_held);
        for (int g = 0; g < bank->segments; g++)
            search->correlate(search->quads, search->segments + g,
                              search->sums + (n * bank->segments + g) * bank->stride,
                              search->scored + 2 * search->lead);
    }
    search->hit_count = search->combine(search->sums, bank, search->hits, search->scored);
    return true;
}

static int64_t position_of(const sync_search *search, size_t place)
{
    return (search->first + (int64_t)place) * search->step;
}

/* The first place that peak picking has not passed. */
static size_t next_place(const sync_search *search)
{
    return search->examined < search->hit_count ? search->hits[search->examined].place
                                                : search->scored;
}

/* Peak picking. `best` is the highest score above the threshold so far. It is returned once the
 * search is more than a sync word's length past it. */
bool pmstsk_search_next(sync_search *search, const sample_history *history, sync_peak *peak)
{
    const int64_t word_samples = (int64_t)search->word_places * search->step;
    do {
        for (;; search->examined++) {
            const int64_t position = position_of(search, next_place(search));
            if (search->best.score > 0 && position > search->best.position + word_samples) {
                *peak = search->best;
                search->best.score = 0;
                return true;
            }
            if (search->examined == search->hit_count)
                break;
            const bank_hit hit = search->hits[search->examined];
            if (hit.score > search->best.score)
                search->best =
                    (sync_peak){position, hit.score, trial_drift(search->setup, hit.trial)};
        }
    } while (score_batch(search, history));
    return false;
}

int64_t pmstsk_search_oldest(const sync_search *search)
{
    return search->best.score > 0 ? search->best.position : position_of(search, next_place(search));
}

size_t pmstsk_search_span(const sync_search *search)
{
    return (2 * search->word_places + BATCH + 2 * search->lead + 2) * search->step +
           MAX_CHIP_SAMPLES;
}
