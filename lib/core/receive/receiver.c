/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The search runs all the time, also inside a frame. So when lost samples cut a frame short, the
 * frames that follow are found although the damaged one's length says that it is still going on. */
#include "base/support.h"
#include "code/codebook.h"
#include "frame/frame.h"
#include "receive/equaliser.h"
#include "receive/losses.h"
#include "receive/preamble_fit.h"
#include "receive/search.h"
#include "receive/section_decoder.h"
#include "receive/timing.h"

#include <pmstsk/channel.h>
#include <pmstsk/receiver.h>

#include <string.h>

enum {
    CHUNK_SLOTS = 256,    /* between updates of the timing */
    FRESH_SAMPLES = 4096, /* room in the history beyond what must be kept */
    LOCK_SLOTS = 65536,   /* how long after a frame the receiver still calls itself locked */
    /* Inside a frame, another must show this share of its sync score and of its evidence. */
    RIVAL_DIVISOR = 4,
};

typedef enum { READ_NOTHING, READ_HEADER, READ_BODY } reading;

struct pmstsk_receiver {
    const pmstsk_codebook *book;
    receive_setup setup;
    bool keeps_bad;
    size_t chunk_blocks;
    size_t margin; /* samples that a stage may read before or after its slots */
    sample_history history;
    sync_search *search;
    preamble_fit preamble;
    mmse_equaliser *equaliser;
    section_decoder *decoder;
    slot_rows rows;
    float *signals;
    float *light; /* the preamble's */

    sync_peak candidate; /* waits for the rest of its preamble; a score of 0 if there is none */

    /* The latest frame. */
    reading part;
    sync_peak start;
    double evidence;
    int64_t end; /* 0 until its header is read */
    size_t slot; /* the next to read */
    slot_timing timing;
    frame_header header;
    int64_t heard; /* the start of the frame that had this header */

    slot_timing good_timing; /* at the end of the latest good frame */
    bool timing_trusted, sequence_known;
    pmstsk_receiver_status status;
    double trained_gains[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS];
};

static bool create_stages(pmstsk_receiver *self, pmstsk_error *error)
{
    const receive_setup *setup = &self->setup;
    const size_t leds = setup->leds, phases = setup->samples_per_slot,
                 preamble = setup->preamble.slots;
    self->chunk_blocks = CHUNK_SLOTS / setup->slots / MAX_LANES * MAX_LANES;
    self->margin = (SLOTS_AFTER + 3) * phases + 2 * HISTORY_REACH;
    const size_t stride = self->rows.stride = preamble + OVERRUN + MAX_LANES;
    self->rows.samples =
        pmstsk_allocate(setup->photodiodes * phases * stride, sizeof(float), error);
    self->signals = pmstsk_allocate(leds * stride, sizeof(float), error);
    self->light = pmstsk_allocate(leds * preamble, sizeof(float), error);
    self->search = pmstsk_search_create(setup, error);
    if (!self->rows.samples || !self->signals || !self->light || !self->search)
        return false;
    pmstsk_preamble_light(self->book, self->light);
    self->equaliser = pmstsk_equaliser_create(setup, self->light, stride, error);
    if (!self->equaliser)
        return false;
    self->decoder = pmstsk_section_decoder_create(self->book, setup, self->equaliser,
                                                  self->chunk_blocks, stride, error);

    size_t waiting = preamble + pmstsk_header_section(self->book->bits).blocks * setup->slots;
    size_t capacity = (waiting + CHUNK_SLOTS) * phases + pmstsk_search_span(self->search) +
                      2 * self->margin + FRESH_SAMPLES;
    return self->decoder && pmstsk_history_init(&self->history, setup, capacity, error) &&
           pmstsk_preamble_fit_init(&self->preamble, setup, self->light, error);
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
    self->setup.leds = book->leds;
    self->setup.slots = book->slots;
    self->setup.preamble = pmstsk_preamble_layout(book);
    self->setup.centred = book->kind == BOOK_WORDS || book->steady;
    self->setup.photodiodes = photodiodes;
    self->setup.samples_per_slot = samples_per_slot;
    self->status.received_snr_db = self->status.snr_db = NAN;
    if (!choose_filter_kernels(&self->setup.kernels, error) || !create_stages(self, error)) {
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
    pmstsk_preamble_fit_release(&receiver->preamble);
    pmstsk_equaliser_destroy(receiver->equaliser);
    pmstsk_section_decoder_destroy(receiver->decoder);
    pmstsk_free(receiver->rows.samples);
    pmstsk_free(receiver->signals);
    pmstsk_free(receiver->light);
    pmstsk_free(receiver);
}

void pmstsk_receiver_keep_bad(pmstsk_receiver *receiver, bool keep)
{
    receiver->keeps_bad = keep;
}

/* Where a slot of the frame that starts at `start` is in the stream. */
static double slot_position(const pmstsk_receiver *self, int64_t start, const slot_timing *timing,
                            double slot)
{
    return (double)start + self->setup.samples_per_slot * (slot + timing_delay(timing, slot));
}

/* Into `rows`. False if the samples have not all come. */
static bool read_slots(pmstsk_receiver *self, int64_t start, const slot_timing *timing,
                       double first, size_t slots)
{
    if (!history_reaches(&self->history, slot_position(self, start, timing, first + slots + 1)))
        return false;
    pmstsk_history_read(&self->history, slot_position(self, start, timing, first),
                        self->setup.samples_per_slot * (1 + timing->drift), slots, self->rows);
    return true;
}

static void abandon_frame(pmstsk_receiver *self)
{
    if (self->part == READ_BODY) {
        self->status.bad++;
        self->timing_trusted = false;
    }
    self->part = READ_NOTHING;
}

static void begin_section(pmstsk_receiver *self, reading part, frame_section section)
{
    self->part = part;
    if (!pmstsk_section_decoder_begin(self->decoder, section))
        abandon_frame(self);
}

static void train_baseline(pmstsk_receiver *self)
{
    const preamble_layout *layout = &self->setup.preamble;
    const size_t first = layout->sync_slots + RESPONSE_SLOTS, slots = layout->slots - first;
    pmstsk_equaliser_run(self->equaliser, self->rows.samples + first, slots, self->signals);
    pmstsk_section_decoder_train(self->decoder, self->signals, self->light + first, layout->slots,
                                 slots);
}

/* False if it has to wait for samples. */
static bool try_candidate(pmstsk_receiver *self)
{
    const preamble_layout *layout = &self->setup.preamble;
    const sync_peak peak = self->candidate;
    const slot_timing timing = pmstsk_timing_start(&self->good_timing, self->timing_trusted,
                                                   (layout->sync_slots + layout->slots) / 2.0);
    if (!read_slots(self, peak.position, &timing, 0,
                    layout->slots + (self->setup.centred ? 0 : SLOTS_AFTER)))
        return false;
    self->candidate.score = 0;

    double evidence = pmstsk_preamble_fit_evidence(&self->preamble, self->rows);
    if (evidence < 1 || (peak.position < self->end && evidence < self->evidence / RIVAL_DIVISOR))
        return true;
    abandon_frame(self);
    if (!pmstsk_equaliser_train(self->equaliser, self->rows.samples))
        return true;
    if (!self->setup.centred)
        train_baseline(self);
    pmstsk_preamble_fit_gains(&self->preamble, self->rows, self->trained_gains);
    pmstsk_search_raise(self->search, 0, 0);
    self->start = peak;
    self->evidence = evidence;
    self->end = 0;
    self->slot = layout->slots;
    self->timing = timing;
    begin_section(self, READ_HEADER, pmstsk_header_section(self->book->bits));
    return true;
}

/* The received SNR of a slot, as pmstsk_path_gain_db has it, with each photodiode's own noise. */
static double measure_snr(const pmstsk_receiver *self)
{
    const receive_setup *setup = &self->setup;
    const double *noise = pmstsk_equaliser_noise(self->equaliser);
    double sum = 0;
    for (int n = 0; n < setup->photodiodes; n++)
        for (int led = 0; led < setup->leds && noise[n] > 0; led++)
            sum += fabs(self->trained_gains[n * setup->leds + led]) /
                   sqrt(2 * noise[n] / setup->samples_per_slot);
    return 20 * log10(sum / (setup->photodiodes * setup->leds));
}

static void count_missed(pmstsk_receiver *self, uint16_t sequence)
{
    const receive_setup *setup = &self->setup;
    const double shortest = (double)pmstsk_frame_blocks(self->book, 0, false) * setup->slots *
                            setup->samples_per_slot;
    if (self->sequence_known)
        self->status.missed += frames_lost(self->header.sequence, sequence,
                                           (double)(self->start.position - self->heard) / shortest);
    self->sequence_known = true;
    self->heard = self->start.position;
}

static void finish_header(pmstsk_receiver *self)
{
    const uint8_t *bytes = pmstsk_section_decoder_finish(self->decoder);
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
    self->status.received_snr_db = measure_snr(self);
    self->status.snr_db =
        self->status.received_snr_db -
        pmstsk_path_gain_db(self->trained_gains, self->setup.photodiodes, self->setup.leds);
    memcpy(self->status.gains, self->trained_gains, sizeof self->trained_gains);

    /* The end is put a little early, so that it is before the next frame whatever the drift. */
    const frame_section body = pmstsk_body_section(self->book->bits, header);
    const double slots = (double)(self->slot + body.blocks * self->setup.slots);
    self->end = self->start.position +
                (int64_t)((slots * (1 - MAX_DRIFT) - 2) * self->setup.samples_per_slot);
    pmstsk_search_raise(self->search, self->start.score / RIVAL_DIVISOR, self->end);
    begin_section(self, READ_BODY, body);
}

static void finish_body(pmstsk_receiver *self, pmstsk_frame_handler *handler, void *context)
{
    const uint8_t *bytes = pmstsk_section_decoder_finish(self->decoder);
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
                                .sample = (uint64_t)self->start.position,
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
    const int phases = setup->samples_per_slot;
    for (int n = 0; n < setup->photodiodes; n++) {
        for (int slot = 0; slot < setup->slots; slot++) {
            float sum = 0;
            for (int p = 0; p < phases; p++)
                sum += rows[(n * phases + p) * self->rows.stride + slot];
            self->status.block[n * setup->slots + slot] = sum / phases;
        }
    }
}

/* False if it has to wait for samples. */
static bool read_chunk(pmstsk_receiver *self, pmstsk_frame_handler *handler, void *context)
{
    const size_t left = pmstsk_section_decoder_blocks_left(self->decoder);
    const size_t blocks = min_size(self->chunk_blocks, left), slots = blocks * self->setup.slots;
    if (!read_slots(self, self->start.position, &self->timing, (double)self->slot - SLOTS_BEFORE,
                    slots + RESPONSE_SLOTS - 1))
        return false;
    const float *rows = self->rows.samples + SLOTS_BEFORE;
    keep_block(self, rows);
    pmstsk_equaliser_run(self->equaliser, rows, slots, self->signals);
    timing_error measured = pmstsk_section_decoder_take(self->decoder, self->signals, blocks);
    pmstsk_timing_update(&self->timing, self->slot + slots / 2.0, measured.lateness,
                         measured.variance);
    self->slot += slots;

    if (blocks == left && self->part == READ_HEADER)
        finish_header(self);
    else if (blocks == left)
        finish_body(self, handler, context);
    return true;
}

/* Does all that the samples so far allow. The search waits for a header, whose verdict changes
 * what it looks for; otherwise the result would depend on how the stream is cut. */
static void advance(pmstsk_receiver *self, pmstsk_frame_handler *handler, void *context)
{
    for (;;) {
        while (self->part != READ_NOTHING && read_chunk(self, handler, context))
            continue;
        if (self->part == READ_HEADER)
            return;
        if (!self->candidate.score &&
            !pmstsk_search_next(self->search, &self->history, &self->candidate))
            return;
        if (!try_candidate(self))
            return;
    }
}

static int64_t oldest_needed(const pmstsk_receiver *self)
{
    int64_t oldest =
        self->candidate.score ? self->candidate.position : pmstsk_search_oldest(self->search);
    if (self->part != READ_NOTHING) {
        double next = slot_position(self, self->start.position, &self->timing, (double)self->slot);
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
