/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The sample buffer, and timing correction by windowed-sinc interpolation.
 *
 * The timing filter (timing.c) gives the position of each slot in the stream. The samples are
 * interpolated to that grid by a fractional-delay filter, and split into polyphase components,
 * called phases: one row for each sampling instant within the slot. With more than MAX_PHASES
 * samples per slot, each phase is the mean of an equal part of the slot. */
#include "receive/history.h"

#include "receive/correlate.h"

#include <string.h>

/* The fractional delay is held constant over a piece of a few slots, so clock drift causes a timing
 * error at its ends. The piece's length keeps that near PIECE_ERROR slots: 0.015 would limit the
 * SNR of a link with four PAM levels. If even the shortest piece would exceed MAX_PIECE_ERROR, each
 * sample is interpolated at its own delay, which is slower. */
enum { LEAST_PIECE = 16, LONGEST_PIECE = 288 };
static const double PIECE_ERROR = 0.002, MAX_PIECE_ERROR = 0.005;

/* A polyphase row of input also holds the filter's span, which is at most half its taps in slots,
 * and the drift, which is less than a slot. */
enum { INPUT_STRIDE = LONGEST_PIECE + INTERPOLATOR_TAPS };
_Static_assert(INPUT_STRIDE % MAX_LANES == 0, "a row must hold whole vectors");

/* Weights each sample by the fraction of a phase's interval that it covers (integrate and dump). */
static void weigh_phases(sample_history *history)
{
    const int samples = history->setup->samples_per_slot, phases = history->setup->phases;
    const double width = (double)samples / phases;
    double power = 0;
    for (int sample = 0; sample < samples; sample++) {
        history->phase_offsets[sample] = sample * (ptrdiff_t)LONGEST_PIECE;
        for (int p = 0; p < phases; p++) {
            const double overlap = fmin(sample + 1, (p + 1) * width) - fmax(sample, p * width);
            const double weight = fmax(overlap, 0) / width;
            history->phase_weights[p][sample] = (float)weight;
            power += weight * weight / phases;
        }
    }
    history->slot_noise = 1 / (samples * power);
}

bool pmstsk_history_init(sample_history *history, const receive_setup *setup, size_t capacity,
                         pmstsk_error *error)
{
    simd_path path;
    if (!pmstsk_simd_choose(&path, error))
        return false;
    history->interpolate = SIMD_SELECT(pmstsk_interpolate, path);
    history->delay = SIMD_SELECT(pmstsk_delay_phases, path);
    history->setup = setup;
    history->capacity = capacity;
    history->stride = (capacity + SIGNS_OVERRUN + MAX_LANES - 1) / MAX_LANES * MAX_LANES;
    history->samples =
        arena_allocate(setup->arena, setup->photodiodes * history->stride, sizeof(float));
    const int samples = setup->samples_per_slot;
    for (int j = 0; j < 2 * samples + INTERPOLATOR_TAPS; j++)
        history->sample_offsets[j] = j % samples * INPUT_STRIDE + j / samples;
    const size_t piece = (size_t)INPUT_STRIDE * samples + OVERRUN;
    history->scratch = arena_allocate(setup->arena, piece, sizeof(float));
    history->unpacked = arena_allocate(setup->arena, piece, sizeof(float));
    sinc_prepare(&history->sinc, INTERPOLATOR_TAPS);
    weigh_phases(history);
    return true;
}

void pmstsk_history_restart(sample_history *history, size_t lead)
{
    history->first = -(int64_t)lead;
    history->end = 0;
    for (int n = 0; n < history->setup->photodiodes; n++)
        memset(history->samples + n * history->stride, 0, lead * sizeof(float));
}

static void forget_before(sample_history *history, int64_t oldest)
{
    oldest = oldest < history->end ? oldest : history->end;
    if (oldest <= history->first)
        return;
    for (int n = 0; n < history->setup->photodiodes; n++)
        memmove(history->samples + n * history->stride, history_at(history, n, oldest),
                (size_t)(history->end - oldest) * sizeof(float));
    history->first = oldest;
}

size_t pmstsk_history_append(sample_history *history, const float *const *streams, size_t offset,
                             size_t count, int64_t oldest)
{
    if ((size_t)(history->end - history->first) == history->capacity)
        forget_before(history, oldest);
    size_t held = (size_t)(history->end - history->first);
    count = min_size(count, history->capacity - held);
    for (int n = 0; n < history->setup->photodiodes; n++)
        history->setup->kernels.sanitise(streams[n] + offset,
                                         history->samples + n * history->stride + held, count);
    history->end += (int64_t)count;
    return count;
}

/* Averages the rows of `unpacked` down to the phase rows of one photodiode. */
static void average_phases(sample_history *history, size_t slots, float *rows, size_t stride)
{
    const receive_setup *setup = history->setup;
    for (int p = 0; p < setup->phases; p++) {
        const sum_terms part = {history->phase_weights[p], history->phase_offsets,
                                setup->samples_per_slot};
        setup->kernels.weighted_sum(history->unpacked, part, rows + p * stride, slots);
    }
}

/* The slots over which the delay may be held: a power of two, or 0 if none is short enough. */
static size_t piece_slots(double drift)
{
    const double error = fabs(drift) / 2; /* at the ends of a piece, for each of its slots */
    if (error * LEAST_PIECE > MAX_PIECE_ERROR)
        return 0;
    size_t piece = LEAST_PIECE;
    while (piece < LONGEST_PIECE && error * 2 * (double)piece < PIECE_ERROR)
        piece *= 2;
    return piece;
}

/* How to interpolate `slots` slots from the stream position `start` on. */
typedef struct {
    double start, drift;
    size_t slots, piece; /* in slots; the piece is 0 if each sample has its own delay */
    int64_t first_input; /* the pieces read `input_slots` slots from this position on */
    size_t input_slots;
    struct {
        size_t input_slot;
        polyphase_filter filter;
    } pieces[LONGEST_PIECE / LEAST_PIECE];
} resampling;

static void plan_pieces(const sample_history *history, resampling *plan)
{
    const int samples = history->setup->samples_per_slot;
    for (size_t done = 0, i = 0; plan->piece && done < plan->slots; done += plan->piece, i++) {
        const size_t slots = min_size(plan->piece, plan->slots - done);
        const double first = (double)(done * samples);
        const double middle = first + (double)(slots * samples) / 2;
        const double time = plan->start + first + plan->drift * middle, whole = floor(time);
        const sum_terms sinc = sinc_filter(&history->sinc, time - whole);
        const int64_t position = (int64_t)whole + sinc.offsets[0];
        if (i == 0)
            plan->first_input = position;
        const int skipped = (int)(position - plan->first_input);
        plan->pieces[i].input_slot = skipped / samples;
        plan->pieces[i].filter =
            (polyphase_filter){sinc.weights, history->sample_offsets + skipped % samples, samples};
        plan->input_slots = slots + (skipped + INTERPOLATOR_TAPS + samples - 2) / samples;
    }
    /* Whole vectors are quicker to split into rows, if the padding has room for them. */
    if (samples * MAX_LANES <= OVERRUN)
        plan->input_slots = (plan->input_slots + MAX_LANES - 1) / MAX_LANES * MAX_LANES;
}

/* Resamples one photodiode, and writes a row for each sample of a slot. */
static void interpolate(sample_history *history, int photodiode, const resampling *plan,
                        float *rows, size_t stride)
{
    const int samples = history->setup->samples_per_slot;
    deinterleave_kernel *deinterleave = history->setup->kernels.deinterleave;
    if (!plan->piece) {
        const double whole = floor(plan->start);
        history->interpolate(&history->sinc, history_at(history, photodiode, (int64_t)whole),
                             plan->start - whole, 1 + plan->drift, history->scratch,
                             plan->slots * samples);
        deinterleave(history->scratch, samples, plan->slots, rows, stride);
        return;
    }
    deinterleave(history_at(history, photodiode, plan->first_input), samples, plan->input_slots,
                 history->scratch, INPUT_STRIDE);
    for (size_t done = 0, i = 0; done < plan->slots; done += plan->piece, i++)
        history->delay(history->scratch + plan->pieces[i].input_slot, plan->pieces[i].filter,
                       rows + done, stride, min_size(plan->piece, plan->slots - done));
}

void pmstsk_history_read(sample_history *history, const slot_timing *timing, double first,
                         size_t slots, float *rows, size_t stride)
{
    const receive_setup *setup = history->setup;
    const int samples = setup->samples_per_slot;
    resampling plan = {.drift = timing->drift, .piece = piece_slots(timing->drift)};
    for (size_t done = 0; done < slots; done += LONGEST_PIECE) {
        plan.start = timing_position(timing, samples, first + (double)done);
        plan.slots = min_size(LONGEST_PIECE, slots - done);
        plan_pieces(history, &plan);
        for (int n = 0; n < setup->photodiodes; n++) {
            float *phases = rows + n * setup->phases * stride + done;
            if (setup->phases == samples) {
                interpolate(history, n, &plan, phases, stride);
            } else {
                interpolate(history, n, &plan, history->unpacked, LONGEST_PIECE);
                average_phases(history, plan.slots, phases, stride);
            }
        }
    }
}
