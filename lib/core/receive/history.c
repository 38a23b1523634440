/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "receive/history.h"

#include "base/support.h"

#include <string.h>

/* So many slots share one interpolation filter: at 100 ppm, the ends are 0.014 slots off. */
enum { PIECE_SLOTS = 288 };

bool pmstsk_history_init(sample_history *history, const receive_setup *setup, size_t capacity,
                         pmstsk_error *error)
{
    history->setup = setup;
    history->capacity = capacity;
    history->stride = capacity + OVERRUN;
    history->samples = pmstsk_allocate(setup->photodiodes * history->stride, sizeof(float), error);
    history->interpolated =
        pmstsk_allocate(PIECE_SLOTS * setup->samples_per_slot + OVERRUN, sizeof(float), error);
    sinc_prepare(&history->sinc, 2 * HISTORY_REACH);
    return history->samples && history->interpolated;
}

void pmstsk_history_release(sample_history *history)
{
    pmstsk_free(history->samples);
    pmstsk_free(history->interpolated);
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

void pmstsk_history_read(sample_history *history, double position, double period, size_t slots,
                         slot_rows rows)
{
    const receive_setup *setup = history->setup;
    const int phases = setup->samples_per_slot;
    for (size_t first = 0; first < slots; first += PIECE_SLOTS) {
        size_t count = min_size(PIECE_SLOTS, slots - first);
        double start = position + first * period + (period - phases) * count / 2;
        double whole = floor(start);
        sum_terms filter = sinc_filter(&history->sinc, start - whole);
        for (int n = 0; n < setup->photodiodes; n++) {
            setup->kernels.weighted_sum(history_at(history, n, (int64_t)whole), filter,
                                        history->interpolated, count * phases);
            setup->kernels.deinterleave(history->interpolated, phases, count,
                                        rows.samples + n * phases * rows.stride + first,
                                        rows.stride);
        }
    }
}
