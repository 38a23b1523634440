/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The frame receiver: connects the stages of the receive chain and schedules them.
 *
 *     history.c       buffers the samples, and resamples them at the recovered slot timing
 *     search.c        correlates with the sync word, to find candidate frame starts
 *     sync_timing.c   measures the start and the clock drift of a candidate's sync word
 *     acquisition.c   confirms a preamble, and trains the MMSE decision-feedback equaliser
 *     reception.c     demodulates and decodes the header and packets, and checks their CRCs
 *
 * The sync word search never stops, even inside a frame. If lost samples cut a frame short, the
 * next frames are still found, although the damaged frame's header says that it has not ended. */
#include "range.h"
#include "receive/reception.h"
#include "receive/search.h"

#include <pmstsk/bound.h>
#include <pmstsk/receiver.h>

#include <string.h>

enum {
    FRESH_SAMPLES = 4096, /* buffer space for new samples, beyond those that must be kept */
    LOCK_SLOTS = 65536,   /* how long after a frame the status still says locked */
    /* Inside a frame, a peak is ignored if it scores less than the frame's own sync word divided by
     * this. */
    CAPTURE_SCORE_DIVISOR = 4,
};

struct pmstsk_receiver {
    memory_arena arena;
    receive_setup setup;
    size_t margin; /* samples that a stage may read before or after its slots */
    sample_history history;
    sync_search *search;
    frame_acquisition acquisition;
    frame_reader reader;

    sync_peak candidate; /* the peak that awaits the rest of its preamble; score 0 if none */
    int32_t score;       /* the sync word score of the latest frame */
};

static bool create_stages(pmstsk_receiver *self, const pmstsk_codebook *book, pmstsk_error *error)
{
    const receive_setup *setup = &self->setup;
    const size_t samples = setup->samples_per_slot;
    const size_t slip = (size_t)ceil(MAX_DRIFT * (double)setup->preamble.slots);
    self->margin = (SLOTS_AFTER + 3 + slip) * samples + 2 * HISTORY_REACH;
    self->search = pmstsk_search_create(setup, error);
    if (!self->search)
        return false;
    /* The longest preamble or body training, in slots. */
    const size_t longest = max_size(setup->preamble.slots, 2 * (size_t)MAX_SYNC_SLOTS);
    const size_t capacity = (longest + CHUNK_SLOTS) * samples + pmstsk_search_span(self->search) +
                            2 * self->margin + FRESH_SAMPLES;
    return pmstsk_history_init(&self->history, setup, capacity, error) &&
           pmstsk_acquisition_init(&self->acquisition, &self->history, error) &&
           pmstsk_reader_init(&self->reader, book, &self->acquisition, error);
}

static void restart_stream(pmstsk_receiver *self)
{
    pmstsk_history_restart(&self->history, self->margin);
    pmstsk_search_restart(self->search);
    pmstsk_reader_restart(&self->reader);
    self->candidate.score = 0;
}

/* Fills in a zeroed receiver. Whether or not it succeeds, release_stages frees what it made. */
static bool build(pmstsk_receiver *self, const pmstsk_codebook *book, int photodiodes,
                  int samples_per_slot, int cell, pmstsk_error *error)
{
    if (!pmstsk_setup_init(&self->setup, &self->arena, book, pmstsk_preamble_layout(book, cell),
                           photodiodes, samples_per_slot, error) ||
        !create_stages(self, book, error))
        return false;
    restart_stream(self);
    return true;
}

static void release_stages(pmstsk_receiver *self)
{
    pmstsk_reader_release(&self->reader);
    arena_release(&self->arena);
}

pmstsk_receiver *pmstsk_receiver_create(const pmstsk_codebook *book, int photodiodes,
                                        int samples_per_slot, pmstsk_error *error)
{
    if (!check_range("photodiodes", photodiodes, 1, PMSTSK_MAX_PHOTODIODES, error) ||
        !pmstsk_frame_check(samples_per_slot, error) || !pmstsk_body_check(book, book, error))
        return NULL;
    pmstsk_receiver *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    if (build(self, book, photodiodes, samples_per_slot, 0, error))
        return self;
    pmstsk_receiver_destroy(self);
    return NULL;
}

void pmstsk_receiver_destroy(pmstsk_receiver *receiver)
{
    if (!receiver)
        return;
    release_stages(receiver);
    pmstsk_free(receiver);
}

/* Every stage holds tables that are derived from the preamble, so all are built anew. They point
 * at each other, so that is done in place, and a copy of the old ones is put back if it fails. */
bool pmstsk_receiver_set_cell(pmstsk_receiver *receiver, int cell, pmstsk_error *error)
{
    if (!pmstsk_cell_check(cell, error))
        return false;
    if (cell == receiver->setup.preamble.cell)
        return true;
    pmstsk_receiver *old = pmstsk_allocate(1, sizeof *old, error);
    if (!old)
        return false;
    *old = *receiver;
    memset(receiver, 0, sizeof *receiver);
    if (!build(receiver, old->reader.book, old->setup.photodiodes, old->setup.samples_per_slot,
               cell, error)) {
        release_stages(receiver);
        *receiver = *old;
        pmstsk_free(old);
        return false;
    }
    pmstsk_reader_inherit(&receiver->reader, &old->reader);
    pmstsk_receiver_destroy(old);
    return true;
}

bool pmstsk_receiver_add_body(pmstsk_receiver *receiver, const pmstsk_codebook *body,
                              pmstsk_error *error)
{
    return pmstsk_bodies_add(&receiver->reader.bodies, body, error);
}

void pmstsk_receiver_keep_bad(pmstsk_receiver *receiver, bool keep)
{
    receiver->reader.keeps_bad = keep;
}

void pmstsk_receiver_keep_lost(pmstsk_receiver *receiver, bool keep)
{
    receiver->reader.keeps_lost = keep;
}

/* Runs acquisition on the waiting peak, and begins a new frame if it succeeds. */
static void try_candidate(pmstsk_receiver *self)
{
    frame_acquisition *acquisition = &self->acquisition;
    frame_reader *reader = &self->reader;
    const sync_peak peak = self->candidate;
    self->candidate.score = 0;
    const bool inside = reader->part != READ_NOTHING || peak.position < reader->end;
    if (inside && peak.score < self->score / CAPTURE_SCORE_DIVISOR)
        return;
    if (!pmstsk_acquisition_find(acquisition, peak, &reader->good_timing, reader->timing_trusted) ||
        (reader->part != READ_NOTHING && !pmstsk_acquisition_captures(acquisition)))
        return;
    pmstsk_reader_abandon(reader);
    if (!pmstsk_acquisition_train(acquisition))
        return;
    self->score = peak.score;
    pmstsk_reader_begin(reader);
}

/* The last stream position needed to acquire the next peak, or infinity if there is none. The
 * search finds the peak well before then. Two slots are added because refinement may move it. */
static double candidate_due(pmstsk_receiver *self)
{
    if (!self->candidate.score &&
        !pmstsk_search_next(self->search, &self->history, &self->candidate))
        return INFINITY;
    return (double)self->candidate.position +
           (pmstsk_acquisition_reach(&self->setup) + 2) * self->setup.samples_per_slot;
}

/* Runs every step for which the samples have arrived, in stream order. The result therefore does
 * not depend on how the stream is divided into calls. */
static void advance(pmstsk_receiver *self)
{
    for (;;) {
        const double chunk = pmstsk_reader_due(&self->reader), candidate = candidate_due(self);
        if (!history_reaches(&self->history, fmin(chunk, candidate)))
            return;
        if (chunk <= candidate)
            pmstsk_reader_step(&self->reader);
        else
            try_candidate(self);
    }
}

/* The earliest stream position that the search, the waiting peak or the frame reader may still
 * read. */
static int64_t oldest_needed(const pmstsk_receiver *self)
{
    const frame_reader *reader = &self->reader;
    int64_t oldest =
        self->candidate.score ? self->candidate.position : pmstsk_search_oldest(self->search);
    if (reader->part != READ_NOTHING) {
        double next =
            timing_position(&reader->timing, self->setup.samples_per_slot, (double)reader->slot);
        oldest = next < (double)oldest ? (int64_t)next : oldest;
    }
    return oldest - (int64_t)self->margin;
}

void pmstsk_receiver_run(pmstsk_receiver *receiver, const float *const *streams, size_t count,
                         pmstsk_frame_handler *handler, void *context)
{
    frame_reader *reader = &receiver->reader;
    reader->handler = handler;
    reader->context = context;
    const size_t piece = pmstsk_search_piece(receiver->search);
    for (size_t taken = 0; taken < count;) {
        const size_t end = min_size(count, taken + FRESH_SAMPLES);
        const int64_t oldest = oldest_needed(receiver);
        for (size_t added = 1; added && taken < end; taken += added) {
            added = pmstsk_history_append(&receiver->history, streams, taken,
                                          min_size(end - taken, piece), oldest);
            pmstsk_search_take_in(receiver->search, &receiver->history);
        }
        advance(receiver);
    }
    const int64_t hold = (int64_t)LOCK_SLOTS * receiver->setup.samples_per_slot;
    reader->status.locked =
        reader->valid_end > 0 && receiver->history.end < reader->valid_end + hold;
}

/* The filters read past a frame's last slot, so the stream is padded. The padding is the mean of
 * the last block, which avoids a step in the signal. */
void pmstsk_receiver_flush(pmstsk_receiver *receiver, pmstsk_frame_handler *handler, void *context)
{
    const receive_setup *setup = &receiver->setup;
    const sample_history *history = &receiver->history;
    const size_t count =
        min_size(setup->slots * setup->samples_per_slot, (size_t)(history->end - history->first));
    float means[PMSTSK_MAX_PHOTODIODES] = {0};
    const float *streams[PMSTSK_MAX_PHOTODIODES];
    for (int n = 0; n < setup->photodiodes; n++) {
        const float *last = history_at(history, n, history->end - (int64_t)count);
        for (size_t i = 0; i < count; i++)
            means[n] += last[i] / count;
        streams[n] = means + n;
    }
    for (size_t i = 0; i < receiver->margin; i++)
        pmstsk_receiver_run(receiver, streams, 1, handler, context);
    pmstsk_reader_abandon(&receiver->reader);
    restart_stream(receiver);
}

const pmstsk_receiver_status *pmstsk_receiver_get_status(const pmstsk_receiver *receiver)
{
    return &receiver->reader.status;
}

pmstsk_margin_budget pmstsk_receiver_margin_budget(const pmstsk_receiver *receiver)
{
    const whitened_channel *channel = &receiver->reader.whitened;
    const pmstsk_receiver_status *status = &receiver->reader.status;
    if (!channel->book)
        return (pmstsk_margin_budget){NAN, NAN, NAN};
    return pmstsk_find_margin_budget(channel->book, status->gains, receiver->setup.photodiodes,
                                     status->snr_db, channel->gains, channel->outputs);
}
