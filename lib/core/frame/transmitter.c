/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/support.h"
#include "code/codebook.h"
#include "frame/frame.h"
#include "modulate/drive.h"

#include <pmstsk/mapping.h>
#include <pmstsk/transmitter.h>

#include <math.h>
#include <string.h>

enum {
    BATCH_BLOCKS = 64,
    /* Idle after each frame, which keeps the next sync word out of the equaliser's reach. */
    GUARD_BLOCKS = 4,
    GUARD_SLOTS = 8,
    /* Short frames at a regular pace would put spectral lines where eyes see flicker, so a pause
     * of pseudo-random length follows them. */
    SHORT_FRAME_BLOCKS = 1024,
    PAUSE_BITS = 5,
};

_Static_assert(PMSTSK_LONGEST_PAUSE == GUARD_BLOCKS + (1 << PAUSE_BITS) - 1,
               "the pause must be as documented");

typedef enum { SEND_PREAMBLE, SEND_HEADER, SEND_BODY, SEND_IDLE } sending;

struct pmstsk_transmitter {
    const pmstsk_codebook *book;
    int samples_per_slot;
    drive_curve curve;

    sending part;
    frame_header header;
    frame_section section;
    size_t block;        /* the next of the section */
    uint64_t idle_left;  /* blocks */
    uint32_t idle_index; /* in the stream of idle labels */
    uint16_t next_sequence;

    uint8_t *body, *coded;
    size_t body_used; /* bytes, when there is no FEC */
    pmstsk_bit_queue queue;

    /* The light being sent: a row of `stride` slots for each LED, and a range of its samples. */
    float *preamble, *batch;
    const float *light;
    size_t stride, sample, end;
};

pmstsk_transmitter *pmstsk_transmitter_create(const pmstsk_codebook *book, int samples_per_slot,
                                              const pmstsk_drive *drive, pmstsk_error *error)
{
    if (!pmstsk_frame_check(samples_per_slot, error))
        return NULL;
    pmstsk_transmitter *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->book = book;
    self->samples_per_slot = samples_per_slot;
    self->part = SEND_IDLE;
    self->stride = pmstsk_preamble_layout(book).slots;
    self->body = pmstsk_allocate(MAX_BODY_BYTES, 1, error);
    self->coded = pmstsk_allocate(pmstsk_fec_room(MAX_BODY_BYTES).coded_bits, 1, error);
    self->preamble = pmstsk_allocate(book->leds * self->stride, sizeof(float), error);
    self->batch = pmstsk_allocate(book->leds * self->stride, sizeof(float), error);
    if (!self->body || !self->coded || !self->preamble || !self->batch ||
        !pmstsk_transmitter_set_drive(self, drive, error)) {
        pmstsk_transmitter_destroy(self);
        return NULL;
    }
    pmstsk_preamble_light(book, self->preamble);
    return self;
}

bool pmstsk_transmitter_set_drive(pmstsk_transmitter *transmitter, const pmstsk_drive *drive,
                                  pmstsk_error *error)
{
    const pmstsk_codebook *book = transmitter->book;
    double peak = book->peak;
    for (int led = 0; led < book->leds; led++)
        peak = fmax(peak, 2 * book->led_means[led]); /* in the sync word */
    return pmstsk_curve_set(&transmitter->curve, drive, book, peak, error);
}

pmstsk_drive_range pmstsk_transmitter_range(const pmstsk_transmitter *transmitter)
{
    return transmitter->curve.range;
}

bool pmstsk_transmitter_busy(const pmstsk_transmitter *transmitter)
{
    return transmitter->part != SEND_IDLE || transmitter->idle_left > 0 ||
           transmitter->sample < transmitter->end;
}

bool pmstsk_transmitter_load(pmstsk_transmitter *transmitter, const uint8_t *payload, size_t length,
                             bool fec, pmstsk_error *error)
{
    return pmstsk_transmitter_load_coded(transmitter, payload, length, fec_of_flag(fec), error);
}

bool pmstsk_transmitter_load_coded(pmstsk_transmitter *transmitter, const uint8_t *payload,
                                   size_t length, const pmstsk_fec *code, pmstsk_error *error)
{
    if (length > PMSTSK_MAX_PAYLOAD)
        return FAIL(error, "the payload has %zu bytes; a frame holds at most %d", length,
                    PMSTSK_MAX_PAYLOAD);
    if (pmstsk_transmitter_busy(transmitter))
        return FAIL(error, "the transmitter is busy; emit what it holds before loading a frame");

    frame_header header = {code, (uint16_t)length, transmitter->next_sequence++};
    if (length > 0)
        memcpy(transmitter->body, payload, length);
    pmstsk_body_crc(header, transmitter->body, transmitter->body + length);
    transmitter->header = header;
    transmitter->part = SEND_PREAMBLE;
    transmitter->idle_left = GUARD_BLOCKS;
    if (pmstsk_frame_blocks_coded(transmitter->book, header.length, code) < SHORT_FRAME_BLOCKS)
        transmitter->idle_left += random_bits(STREAM_PAUSE, header.sequence, PAUSE_BITS);
    transmitter->idle_left =
        max_size(transmitter->idle_left, GUARD_SLOTS / transmitter->book->slots);
    return true;
}

void pmstsk_transmitter_renumber(pmstsk_transmitter *transmitter, uint16_t sequence)
{
    transmitter->next_sequence = sequence;
}

void pmstsk_transmitter_idle(pmstsk_transmitter *transmitter, uint64_t blocks)
{
    transmitter->idle_left += blocks;
}

static void begin_section(pmstsk_transmitter *self, sending part, frame_section section,
                          const uint8_t *bytes)
{
    self->part = part;
    self->section = section;
    self->block = self->body_used = 0;
    self->queue = (pmstsk_bit_queue){0};
    if (section.coded_bits)
        pmstsk_fec_encode(section.code, bytes, section.bytes, self->coded);
}

static uint64_t coded_label(const pmstsk_transmitter *self, size_t block)
{
    uint32_t places[PMSTSK_MAX_BITS];
    pmstsk_section_places(&self->section, block, places);
    uint64_t label = 0;
    for (int bit = 0; bit < self->section.label_bits; bit++)
        label = label << 1 | self->coded[places[bit]];
    return label;
}

static void plain_labels(pmstsk_transmitter *self, uint64_t *labels, size_t count)
{
    const int bits = self->section.label_bits;
    size_t used;
    size_t whole =
        pmstsk_unpack_labels(&self->queue, bits, self->body + self->body_used,
                             self->section.bytes - self->body_used, &used, labels, count);
    self->body_used += used;
    if (whole < count)
        pmstsk_pad_label(&self->queue, bits, labels + whole);
}

static size_t section_labels(pmstsk_transmitter *self, uint64_t *labels)
{
    size_t count = min_size(BATCH_BLOCKS, self->section.blocks - self->block);
    if (self->section.coded_bits)
        for (size_t i = 0; i < count; i++)
            labels[i] = coded_label(self, self->block + i);
    else
        plain_labels(self, labels, count);
    for (size_t i = 0; i < count; i++)
        labels[i] ^= scrambler(&self->section, self->block++);

    if (self->block < self->section.blocks)
        return count;
    if (self->part == SEND_HEADER)
        begin_section(self, SEND_BODY, pmstsk_body_section(self->book->bits, self->header),
                      self->body);
    else
        self->part = SEND_IDLE;
    return count;
}

static size_t idle_labels(pmstsk_transmitter *self, uint64_t *labels)
{
    size_t count = self->idle_left < BATCH_BLOCKS ? (size_t)self->idle_left : BATCH_BLOCKS;
    for (size_t i = 0; i < count; i++)
        labels[i] = random_bits(STREAM_IDLE, self->idle_index++, self->book->bits);
    self->idle_left -= count;
    return count;
}

static void prepare_light(pmstsk_transmitter *self)
{
    const int leds = self->book->leds, slots = self->book->slots;
    size_t blocks = self->stride / slots;
    if (self->part == SEND_PREAMBLE) {
        uint8_t bytes[HEADER_BYTES];
        pmstsk_header_write(self->header, bytes);
        begin_section(self, SEND_HEADER, pmstsk_header_section(self->book->bits), bytes);
        self->light = self->preamble;
    } else {
        uint64_t labels[BATCH_BLOCKS] = {0};
        float *rows[PMSTSK_MAX_LEDS];
        for (int led = 0; led < leds; led++)
            rows[led] = self->batch + led * self->stride;
        blocks = self->part == SEND_IDLE ? idle_labels(self, labels) : section_labels(self, labels);
        pmstsk_modulate(self->book, labels, blocks, rows, slots);
        self->light = self->batch;
    }
    self->sample = 0;
    self->end = blocks * slots * self->samples_per_slot;
}

size_t pmstsk_transmitter_emit(pmstsk_transmitter *transmitter, float *const *streams, size_t room)
{
    size_t written = 0;
    while (written < room && pmstsk_transmitter_busy(transmitter)) {
        if (transmitter->sample == transmitter->end)
            prepare_light(transmitter);
        size_t count = min_size(room - written, transmitter->end - transmitter->sample);
        for (int led = 0; led < transmitter->book->leds; led++)
            pmstsk_curve_hold(&transmitter->curve, led,
                              transmitter->light + led * transmitter->stride,
                              (size_t)transmitter->samples_per_slot, transmitter->sample,
                              streams[led] + written, count);
        transmitter->sample += count;
        written += count;
    }
    return written;
}

void pmstsk_transmitter_destroy(pmstsk_transmitter *transmitter)
{
    if (!transmitter)
        return;
    pmstsk_free(transmitter->body);
    pmstsk_free(transmitter->coded);
    pmstsk_free(transmitter->preamble);
    pmstsk_free(transmitter->batch);
    pmstsk_free(transmitter);
}
