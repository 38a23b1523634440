/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the frame receiver reports: each packet, and running statistics. The packets of one frame
 * are reported and counted separately. */
#ifndef PMSTSK_RECEPTION_H
#define PMSTSK_RECEPTION_H

#include <pmstsk/codebook.h>
#include <pmstsk/fec.h>

/* One received packet. The pointers are valid until the handler returns. */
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

typedef struct {
    /* Packets with a correct CRC. */
    uint64_t good;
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
    float block[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS]; /* recent slot means, photodiodes x T */
} pmstsk_receiver_status;

#endif
