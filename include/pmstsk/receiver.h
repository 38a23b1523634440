/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds and decodes frames in the samples of N photodiodes, of any scale, offset and polarity.
 *
 * It learns the channel from each frame's preamble and follows the transmitter's clock. Its memory
 * is fixed when it is created, and its results do not depend on how a stream is cut into calls. */
#ifndef PMSTSK_RECEIVER_H
#define PMSTSK_RECEIVER_H

#include <pmstsk/frame.h>

typedef struct pmstsk_receiver pmstsk_receiver;

/* The pointers last until the handler returns. */
typedef struct {
    const uint8_t *payload;
    size_t length;
    uint16_t sequence;
    bool fec;
    bool intact;            /* passed its CRC, as all do unless bad frames were asked for */
    uint64_t sample;        /* where it starts in the stream, to within half a slot */
    double received_snr_db; /* of a slot, with distortion counted as noise */
    double snr_db;          /* the transmit SNR, if the samples are in the units of H */
    double clock_ppm;       /* by how much the receiver's clock is faster */
    const double *gains;    /* H times the mean power, photodiodes x LEDs, in the samples' units */
} pmstsk_frame;

typedef void pmstsk_frame_handler(const pmstsk_frame *frame, void *context);

typedef struct {
    uint64_t good;
    uint64_t bad;         /* a valid header, and then a wrong CRC or an early end */
    uint64_t missed;      /* sequence numbers skipped between two valid headers */
    uint64_t unsupported; /* valid headers with an unknown version or flag */
    int unsupported_version;
    bool locked;                    /* in a frame, or at most 65,536 slots after one */
    double received_snr_db, snr_db; /* at the latest valid header, like the gains; NaN at first */
    double gains[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS];
    float block[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS]; /* recent slot means, photodiodes x T */
} pmstsk_receiver_status;

PMSTSK_API pmstsk_receiver *pmstsk_receiver_create(const pmstsk_codebook *book, int photodiodes,
                                                   int samples_per_slot, pmstsk_error *error);

/* Also hands over the frames whose CRC is wrong, so that their bit errors can be counted. */
PMSTSK_API void pmstsk_receiver_keep_bad(pmstsk_receiver *receiver, bool keep);

/* Takes `count` samples of each photodiode. A frame is handed over about six slots after its end.
 */
PMSTSK_API void pmstsk_receiver_run(pmstsk_receiver *receiver, const float *const *streams,
                                    size_t count, pmstsk_frame_handler *handler, void *context);

/* Ends the stream, which may release a last frame. Later samples begin a new stream at 0. */
PMSTSK_API void pmstsk_receiver_flush(pmstsk_receiver *receiver, pmstsk_frame_handler *handler,
                                      void *context);

/* Belongs to the receiver, which keeps it up to date. */
PMSTSK_API const pmstsk_receiver_status *
pmstsk_receiver_get_status(const pmstsk_receiver *receiver);

PMSTSK_API void pmstsk_receiver_destroy(pmstsk_receiver *receiver);

#endif
