/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The search runs all the time, also inside a frame. So when lost samples cut a frame short, the
 * frames that follow are found although the damaged one's length says that it is still going on. */
#include "base/support.h"
#include "code/codebook.h"
#include "frame/frame.h"
#include "receive/acquisition.h"
#include "receive/demodulator.h"
#include "receive/losses.h"
#include "receive/search.h"
#include "receive/section_decoder.h"

#include <pmstsk/channel.h>
#include <pmstsk/receiver.h>

#include <string.h>

enum {
    FRESH_SAMPLES = 4096, /* room in the history beyond what must be kept */
    LOCK_SLOTS = 65536,   /* how long after a frame the receiver still calls itself locked */
    /* Inside a frame, another must show this share of its sync score to be looked at. */
    RIVAL_DIVISOR = 4,
};

/* In slots: the deviation of the slide that may build up in a chunk. */
static const double BLIND_SLIDE = 0.025;

typedef enum { READ_NOTHING, READ_HEADER, READ_BODY } reading;

struct pmstsk_receiver {
    const pmstsk_codebook *book;
    receive_setup setup;
    bool keeps_bad;
    size_t margin; /* samples that a stage may read before or after its slots */
    sample_history history;
    sync_search *search;
    frame_acquisition acquisition;
    chunk_demodulator *demodulator;
    section_decoder decoder;
    float *rows;

    sync_peak candidate; /* waits for the rest of its preamble; a score of 0 if there is none */

    /* The latest frame. */
    reading part;
    int32_t score;
    int64_t start;
    int64_t end; /* 0 until its header is read */
    size_t slot; /* the next to read */
    slot_timing timing;
    frame_header header;
    int64_t heard; /* the start of the frame that had this header */

    slot_timing good_timing; /* at the end of the latest good frame */
    bool timing_trusted, sequence_known;
    pmstsk_receiver_status status;
};

static bool create_stages(pmstsk_receiver *self, pmstsk_error *error)
{
    const receive_setup *setup = &self->setup;
    const size_t samples = setup->samples_per_slot;
    self->margin = (SLOTS_AFTER + 3) * samples + 2 * HISTORY_REACH;
    self->rows = pmstsk_setup_rows(setup, setup->photodiodes * setup->phases, error);
    self->search = pmstsk_search_create(setup, error);
    if (!self->rows || !self->search)
        return false;
    const size_t capacity = (setup->preamble.slots + CHUNK_SLOTS) * samples +
                            pmstsk_search_span(self->search) + 2 * self->margin + FRESH_SAMPLES;
    if (!pmstsk_history_init(&self->history, setup, capacity, error) ||
        !pmstsk_acquisition_init(&self->acquisition, &self->history, error))
        return false;
    self->demodulator = pmstsk_demodulator_create(self->book, &self->acquisition.equaliser, error);
    return self->demodulator && pmstsk_section_decoder_init(&self->decoder, error);
}

static void restart_stream(pmstsk_receiver *self)
{
    pmstsk_history_restart(&self->history, self->margin);
    pmstsk_search_restart(self->search);
    self->candidate.score = 0;
    self->part = READ_NOTHING;
    self->end = 0;
    self->good_timing = (slot_timing){0};
    self->timing_trusted = self->sequence_known = false;
}

pmstsk_receiver *pmstsk_receiver_create(const pmstsk_codebook *book, int photodiodes,
                                        int samples_per_slot, pmstsk_error *error)
{
    if (photodiodes < 1 || photodiodes > PMSTSK_MAX_PHOTODIODES) {
        pmstsk_set_error(error, "photodiodes is %d; it must be from 1 to %d", photodiodes,
                         PMSTSK_MAX_PHOTODIODES);
        return NULL;
    }
    if (!pmstsk_frame_check(samples_per_slot, error))
        return NULL;
    pmstsk_receiver *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->book = book;
    self->status.received_snr_db = self->status.snr_db = NAN;
    if (!pmstsk_setup_init(&self->setup, book, photodiodes, samples_per_slot, error) ||
        !create_stages(self, error)) {
        pmstsk_receiver_destroy(self);
        return NULL;
    }
    restart_stream(self);
    return self;
}

void pmstsk_receiver_destroy(pmstsk_receiver *receiver)
{
    if (!receiver)
        return;
    pmstsk_history_release(&receiver->history);
    pmstsk_search_destroy(receiver->search);
    pmstsk_acquisition_release(&receiver->acquisition);
    pmstsk_demodulator_destroy(receiver->demodulator);
    pmstsk_section_decoder_release(&receiver->decoder);
    pmstsk_setup_release(&receiver->setup);
    pmstsk_free(receiver->rows);
    pmstsk_free(receiver);
}

void pmstsk_receiver_keep_bad(pmstsk_receiver *receiver, bool keep)
{
    receiver->keeps_bad = keep;
}

static void abandon_frame(pmstsk_receiver *self)
{
    self->status.bad += self->part == READ_BODY;
    self->timing_trusted &= self->part == READ_NOTHING;
    self->part = READ_NOTHING;
}

static void begin_section(pmstsk_receiver *self, reading part, frame_section section)
{
    self->part = part;
    pmstsk_section_decoder_begin(&self->decoder, section);
}

static void try_candidate(pmstsk_receiver *self)
{
    const receive_setup *setup = &self->setup;
    frame_acquisition *acquisition = &self->acquisition;
    const sync_peak peak = self->candidate;
    self->candidate.score = 0;
    const bool inside = self->part != READ_NOTHING || peak.position < self->end;
    if (inside && peak.score < self->score / RIVAL_DIVISOR)
        return;
    const int64_t start = pmstsk_search_refine(self->search, &self->history, peak.position);
    if (!pmstsk_acquisition_find(acquisition, start, &self->good_timing, self->timing_trusted) ||
        (self->part != READ_NOTHING && !pmstsk_acquisition_displaces(acquisition)))
        return;
    abandon_frame(self);
    if (!pmstsk_acquisition_train(acquisition))
        return;
    pmstsk_demodulator_begin(self->demodulator, acquisition->rows);
    self->timing = acquisition->timing;
    self->score = peak.score;
    self->start = llround(fmax(timing_position(&self->timing, setup->samples_per_slot, 0), 0));
    self->end = 0;
    self->slot = setup->preamble.slots;
    begin_section(self, READ_HEADER, pmstsk_header_section(self->book->bits));
}

static void count_missed(pmstsk_receiver *self, uint16_t sequence)
{
    const receive_setup *setup = &self->setup;
    const double shortest =
        (double)pmstsk_frame_blocks(self->book, 0, false) * setup->slots * setup->samples_per_slot;
    if (self->sequence_known)
        self->status.missed += frames_lost(self->header.sequence, sequence,
                                           (double)(self->start - self->heard) / shortest);
    self->sequence_known = true;
    self->heard = self->start;
}

static void finish_header(pmstsk_receiver *self)
{
    const uint8_t *bytes = pmstsk_section_decoder_finish(&self->decoder);
    frame_header header;
    header_verdict verdict = pmstsk_header_read(bytes, &header);
    if (verdict == HEADER_UNSUPPORTED) {
        self->status.unsupported++;
        self->status.unsupported_version = bytes[0];
    }
    if (verdict != HEADER_VALID) {
        abandon_frame(self);
        return;
    }
    count_missed(self, header.sequence);
    self->header = header;
    self->status.received_snr_db = self->acquisition.received_snr_db;
    self->status.snr_db =
        self->status.received_snr_db -
        pmstsk_path_gain_db(self->acquisition.gains, self->setup.photodiodes, self->setup.leds);
    memcpy(self->status.gains, self->acquisition.gains, sizeof self->acquisition.gains);

    /* The end is put a little early, so that it is before the next frame whatever the drift. */
    const frame_section body = pmstsk_body_section(self->book->bits, header);
    const double slots = (double)(self->slot + body.blocks * self->setup.slots);
    self->end =
        self->start + (int64_t)((slots * (1 - MAX_DRIFT) - 2) * self->setup.samples_per_slot);
    begin_section(self, READ_BODY, body);
}

static void finish_body(pmstsk_receiver *self, pmstsk_frame_handler *handler, void *context)
{
    const uint8_t *bytes = pmstsk_section_decoder_finish(&self->decoder);
    uint8_t crc[CRC_BYTES];
    pmstsk_body_crc(self->header, bytes, crc);
    const bool intact = memcmp(crc, bytes + self->header.length, CRC_BYTES) == 0;
    if (intact) {
        self->part = READ_NOTHING;
        self->good_timing = self->timing;
        self->timing_trusted = true;
        self->status.good++;
    } else {
        abandon_frame(self);
    }
    const pmstsk_frame frame = {.payload = bytes,
                                .length = self->header.length,
                                .sequence = self->header.sequence,
                                .fec = self->header.code != &pmstsk_uncoded,
                                .intact = intact,
                                .sample = (uint64_t)self->start,
                                .received_snr_db = self->status.received_snr_db,
                                .snr_db = self->status.snr_db,
                                .clock_ppm = 1e6 * self->timing.drift,
                                .gains = self->status.gains};
    if (intact || self->keeps_bad)
        handler(&frame, context);
}

static void keep_block(pmstsk_receiver *self, const float *rows)
{
    const receive_setup *setup = &self->setup;
    const int phases = setup->phases;
    for (int n = 0; n < setup->photodiodes; n++) {
        for (int slot = 0; slot < setup->slots; slot++) {
            float sum = 0;
            for (int p = 0; p < phases; p++)
                sum += rows[(n * phases + p) * setup->stride + slot];
            self->status.block[n * setup->slots + slot] = sum / phases;
        }
    }
}

/* While the drift is uncertain, short chunks let the timing be corrected sooner. */
static size_t next_blocks(const pmstsk_receiver *self)
{
    const receive_setup *setup = &self->setup;
    const double safe = BLIND_SLIDE / sqrt(self->timing.drift_variance) / setup->slots;
    const size_t blocks = (size_t)ceil(fmin(safe, (double)setup->chunk_blocks) / MAX_LANES);
    return min_size(blocks * MAX_LANES, self->decoder.section.blocks - self->decoder.block);
}

static void read_chunk(pmstsk_receiver *self, pmstsk_frame_handler *handler, void *context)
{
    section_decoder *decoder = &self->decoder;
    const size_t blocks = next_blocks(self), slots = blocks * self->setup.slots;
    pmstsk_history_read(&self->history, &self->timing, (double)self->slot - SLOTS_BEFORE,
                        slots + NEAR_SLOTS - 1, self->rows);
    const float *rows = self->rows + SLOTS_BEFORE;
    keep_block(self, rows);
    const chunk_decisions decided =
        pmstsk_demodulator_run(self->demodulator, rows, blocks, decoder->section.coded_bits > 0);
    pmstsk_section_decoder_take(decoder, decided.labels, decided.llrs, blocks);
    pmstsk_timing_update(&self->timing, self->slot + slots / 2.0, decided.timing);
    self->slot += slots;

    if (decoder->block < decoder->section.blocks)
        return;
    if (self->part == READ_HEADER)
        finish_header(self);
    else
        finish_body(self, handler, context);
}

/* The last position that the next chunk needs. */
static double chunk_due(const pmstsk_receiver *self)
{
    if (self->part == READ_NOTHING)
        return INFINITY;
    const size_t end = self->slot + next_blocks(self) * self->setup.slots + SLOTS_AFTER + 1;
    return timing_position(&self->timing, self->setup.samples_per_slot, (double)end);
}

/* Likewise for the next candidate, which the search finds well before then. Refining may move it by
 * two slots. */
static double candidate_due(pmstsk_receiver *self)
{
    if (!self->candidate.score &&
        !pmstsk_search_next(self->search, &self->history, &self->candidate))
        return INFINITY;
    return (double)self->candidate.position +
           (pmstsk_acquisition_reach(&self->setup) + 2) * self->setup.samples_per_slot;
}

/* Does all that the samples so far allow, in the order in which they came. The result therefore
 * does not depend on how the stream is cut. */
static void advance(pmstsk_receiver *self, pmstsk_frame_handler *handler, void *context)
{
    for (;;) {
        const double chunk = chunk_due(self), candidate = candidate_due(self);
        if (!history_reaches(&self->history, fmin(chunk, candidate)))
            return;
        if (chunk <= candidate)
            read_chunk(self, handler, context);
        else
            try_candidate(self);
    }
}

static int64_t oldest_needed(const pmstsk_receiver *self)
{
    int64_t oldest =
        self->candidate.score ? self->candidate.position : pmstsk_search_oldest(self->search);
    if (self->part != READ_NOTHING) {
        double next =
            timing_position(&self->timing, self->setup.samples_per_slot, (double)self->slot);
        oldest = next < (double)oldest ? (int64_t)next : oldest;
    }
    return oldest - (int64_t)self->margin;
}

void pmstsk_receiver_run(pmstsk_receiver *receiver, const float *const *streams, size_t count,
                         pmstsk_frame_handler *handler, void *context)
{
    for (size_t taken = 0; taken < count;) {
        taken += pmstsk_history_append(&receiver->history, streams, taken, count - taken,
                                       oldest_needed(receiver));
        advance(receiver, handler, context);
    }
    receiver->status.locked =
        receiver->end > 0 &&
        receiver->history.end < receiver->end + LOCK_SLOTS * receiver->setup.samples_per_slot;
}

/* The filters read past the last slot. They get the mean of the last block, which adds no step. */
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
    abandon_frame(receiver);
    restart_stream(receiver);
}

const pmstsk_receiver_status *pmstsk_receiver_get_status(const pmstsk_receiver *receiver)
{
    return &receiver->status;
}
