/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Reads what follows a preamble, part by part, hands the packets over and keeps the counts. */
#ifndef PMSTSK_RECEIVE_RECEPTION_H
#define PMSTSK_RECEIVE_RECEPTION_H

#include "frame/frame.h"
#include "frame/section_decoder.h"
#include "receive/bodies.h"

#include <pmstsk/reception.h>

typedef enum { READ_NOTHING, READ_HEADER, READ_TRAINING, READ_DIRECTORY, READ_PACKET } reading;

typedef struct {
    const pmstsk_codebook *book;
    const frame_acquisition *acquisition;
    chunk_demodulator *demodulator;
    float *rows;
    body_shelf bodies;
    section_decoder decoder;

    pmstsk_frame_handler *handler;
    void *context;
    bool keeps_bad, keeps_lost;

    /* The latest frame. */
    reading part;
    int64_t start;
    int64_t end; /* as far as is known; 0 until its header is read */
    size_t slot; /* the next to read */
    slot_timing timing;
    body_stages *body; /* NULL while it is in the base codebook */
    int packet;        /* the next to hand over */

    /* The latest valid header. */
    frame_plan plan;
    char codebook[PMSTSK_IDENTITY_SIZE]; /* the identity of its body */
    int64_t heard;                       /* the start of its frame */

    slot_timing good_timing; /* at the end of the latest good packet */
    bool timing_trusted, sequence_known;
    pmstsk_receiver_status status;
} frame_reader;

bool pmstsk_reader_init(frame_reader *self, const pmstsk_codebook *book,
                        const frame_acquisition *acquisition, pmstsk_error *error);
void pmstsk_reader_release(frame_reader *self);

/* Forgets all but the counts, for a new stream. */
void pmstsk_reader_restart(frame_reader *self);

/* Begins the frame that was just trained on. */
void pmstsk_reader_begin(frame_reader *self);

/* Gives up the frame under way, if there is one. */
void pmstsk_reader_abandon(frame_reader *self);

/* The last position that the next step needs; infinite outside a frame. */
double pmstsk_reader_due(const frame_reader *self);
void pmstsk_reader_step(frame_reader *self);

#endif
