/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The frame receiver: finds and decodes frames in the samples of N photodiodes.
 *
 * The samples may have any scale, offset and polarity. The receiver detects each frame by its sync
 * word, estimates the channel from its training sequence, and tracks the transmitter's clock. An
 * MMSE decision-feedback equaliser and a maximum-likelihood detector feed the FEC decoder.
 *
 * While running, it allocates memory only when a header names a new codebook, and it caches at most
 * 12 of those. Its results do not depend on how the stream is divided into calls. */
#ifndef PMSTSK_RECEIVER_H
#define PMSTSK_RECEIVER_H

#include <pmstsk/bound.h>
#include <pmstsk/codebook.h>
#include <pmstsk/fec.h>
#include <pmstsk/frame.h>

/* One received packet. The packets of one frame are reported separately. The pointers are valid
 * until the handler returns. */
typedef struct {
    const uint8_t *payload;
    size_t length;
    uint16_t sequence;
    bool intact;            /* the CRC is correct; always true unless failures were requested */
    uint64_t sample;        /* the sample at which its frame starts, to within half a slot */
    double received_snr_db; /* per slot, with distortion counted as noise */
    double snr_db;          /* the transmit SNR, if the samples are in the units of H */
    double clock_ppm;       /* how much faster the receiver's clock is than the sender's */
    const double *gains;    /* H times the mean power, photodiodes x LEDs, in the samples' units */

    /* From the header of its frame. */
    int version; /* of the frame format */
    const pmstsk_fec *code;
    char codebook[PMSTSK_IDENTITY_SIZE]; /* the body's, as pmstsk_codebook_identity gives it */
    int levels;                          /* the body's PAM levels */
    int packets, index;                  /* the packets in the frame, and this one's place from 0 */
} pmstsk_frame;

typedef void pmstsk_frame_handler(const pmstsk_frame *frame, void *context);

/* The counts so far, and the latest estimates. */
typedef struct {
    uint64_t good;        /* packets with a correct CRC */
    uint64_t bad;         /* packets with a valid header, but a wrong CRC or an early end */
    uint64_t missed;      /* sequence numbers skipped between two valid headers */
    uint64_t unsupported; /* valid headers with an unknown version, code or preset */
    int unsupported_version;
    uint64_t unknown; /* packets in a user's own codebook that the receiver was not given */
    char unknown_codebook[PMSTSK_IDENTITY_SIZE]; /* the identity of the latest such codebook */
    bool locked;                                 /* in a frame, or at most 65,536 slots after one */
    /* The SNRs and the channel gains (photodiodes x LEDs) of the latest frame with a valid header.
     * The SNRs are NaN before the first. */
    double received_snr_db, snr_db;
    double gains[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS];
    float block[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_SLOTS]; /* recent slot means, photodiodes x T */
} pmstsk_receiver_status;

typedef struct pmstsk_receiver pmstsk_receiver;

/* Creates a receiver.
 *   book              the link's base codebook, which must outlive the receiver
 *   photodiodes       the number of input streams, from 1 to PMSTSK_MAX_PHOTODIODES
 *   samples_per_slot  the nominal oversampling factor, from 2 to 32 */
PMSTSK_API pmstsk_receiver *pmstsk_receiver_create(const pmstsk_codebook *book, int photodiodes,
                                                   int samples_per_slot, pmstsk_error *error);

/* Chooses the cell whose frames it receives. It treats those of other cells as interference. A
 * change discards any frame under way, and later samples begin a new stream at position 0. The
 * counts and the other settings stay. Returns false on failure, in which case nothing changes.
 *   cell  from 0, the default, to PMSTSK_CELLS - 1 */
PMSTSK_API bool pmstsk_receiver_set_cell(pmstsk_receiver *receiver, int cell, pmstsk_error *error);

/* Registers a user-defined codebook, so that bodies in it can be decoded at any number of PAM
 * levels. Presets need no registration. At most 64 codebooks can be registered. Returns false on
 * failure.
 *   body  a codebook with as many LEDs as the base codebook. It must outlive the receiver */
PMSTSK_API bool pmstsk_receiver_add_body(pmstsk_receiver *receiver, const pmstsk_codebook *body,
                                         pmstsk_error *error);

/* Chooses whether lost packets are reported. A lost packet is one that a valid header announced
 * and that is not otherwise delivered. Its report gives rate adaptation the SNR and the channel
 * at which it failed.
 *   keep  true to pass lost packets to the handler, with a NULL payload. The default is false */
PMSTSK_API void pmstsk_receiver_keep_lost(pmstsk_receiver *receiver, bool keep);

/* Chooses whether packets with a wrong CRC are delivered, so that bit errors can be counted.
 *   keep  true to pass them to the handler, with `intact` false. The default is false */
PMSTSK_API void pmstsk_receiver_keep_bad(pmstsk_receiver *receiver, bool keep);

/* Processes the next samples of the stream. A packet is delivered about six slots after its end.
 *   streams  one array of `count` samples for each photodiode
 *   count    the number of samples in each array; all are consumed
 *   handler  called for each packet. Must not be NULL
 *   context  passed to `handler` */
PMSTSK_API void pmstsk_receiver_run(pmstsk_receiver *receiver, const float *const *streams,
                                    size_t count, pmstsk_frame_handler *handler, void *context);

/* Ends the stream, which may complete a last frame. Later samples begin a new stream at position
 * 0.
 *   handler  called for each packet. Must not be NULL
 *   context  passed to `handler` */
PMSTSK_API void pmstsk_receiver_flush(pmstsk_receiver *receiver, pmstsk_frame_handler *handler,
                                      void *context);

/* Returns the status, which the receiver owns and keeps up to date. */
PMSTSK_API const pmstsk_receiver_status *
pmstsk_receiver_get_status(const pmstsk_receiver *receiver);

/* Returns the SNR margin (see pmstsk_margin_db) at the equaliser's output, and what crosstalk and
 * ISI cost. They are those of the latest frame with a valid header, for the codebook of its body.
 * Distortion counts as noise. They are NaN before the first frame, and for a codebook that is
 * unknown or too large for pmstsk_margin_db.
 *
 * They are computed on request, and not kept in the status, because that compares all pairs of
 * labels. It takes microseconds at 5 bits per block, and four times as long for each further bit.
 */
PMSTSK_API pmstsk_margin_budget pmstsk_receiver_margin_budget(const pmstsk_receiver *receiver);

/* Frees the receiver. NULL is allowed. */
PMSTSK_API void pmstsk_receiver_destroy(pmstsk_receiver *receiver);

#endif
