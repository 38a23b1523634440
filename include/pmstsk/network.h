/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A link layer that carries IP packets ("datagrams") in frames of light.
 *
 * A station is one end of the link. It queues datagrams with FQ-CoDel, delivers them in order and
 * at most once by selective-repeat ARQ, and chooses each frame's modulation and coding scheme (MCS)
 * from a list called the ladder. docs/network.md specifies its packets and its feedback reports.
 *
 * A station has no clock, thread or socket. `now` is the caller's time in seconds, from any origin,
 * and must never decrease. examples/c/network.c joins two stations through a simulated room. */
#ifndef PMSTSK_NETWORK_H
#define PMSTSK_NETWORK_H

#include <pmstsk/frame.h>
#include <pmstsk/receiver.h>

#define PMSTSK_MAX_LADDER 64  /* entries in a ladder */
#define PMSTSK_ARQ_WINDOW 256 /* datagrams that may be unacknowledged */
/* Sizes in bytes. */
#define PMSTSK_TOKEN_SIZE 8
#define PMSTSK_PACKET_HEADER 16
#define PMSTSK_MAX_REPORT                                                                          \
    (26 + PMSTSK_ARQ_WINDOW / 8 + 2 * PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS)
#define PMSTSK_MAX_DATAGRAM (PMSTSK_MAX_PAYLOAD - PMSTSK_PACKET_HEADER - 2 - PMSTSK_MAX_REPORT)

typedef struct pmstsk_station pmstsk_station;

/* With light one way, the caller carries the reports by some other path. */
typedef enum { PMSTSK_LIGHT_BOTH, PMSTSK_LIGHT_SEND, PMSTSK_LIGHT_RECEIVE } pmstsk_light;

typedef struct {
    /* From 1 to PMSTSK_MAX_LADDER modes, each with a body. The first is the MCS to fall back on,
     * and its body is the base codebook of every frame. The array is copied; its codebooks must
     * outlive the station. */
    const pmstsk_mode *ladder;
    size_t ladder_size;
    double slot_rate; /* slots a second, above 0 */
    pmstsk_light light;
    int photodiodes; /* of this end, up to PMSTSK_MAX_PHOTODIODES; 0 for as many as LEDs */
    /* Fills `bytes` with random bytes that nobody can guess, as from /dev/urandom. Required. */
    void (*random)(uint8_t *bytes, size_t count, void *context);
    /* Takes a datagram from the far end, and returns false if it had to drop it. The bytes last
     * until it returns. Required unless the station only sends. */
    bool (*deliver)(const uint8_t *datagram, size_t length, void *context);
    void *context;
} pmstsk_station_options;

/* A frame to transmit. Its bytes last until the next call of pmstsk_station_next_frame. */
typedef struct {
    size_t mcs; /* an index into the ladder */
    size_t count;
    pmstsk_payload packets[PMSTSK_MAX_BUNDLE];
} pmstsk_station_frame;

typedef struct {
    bool active;            /* whether the far end has been heard lately */
    double received_snr_db; /* at the photodiodes; NaN before the first frame */
    double bits_per_second; /* of datagrams that arrived, over about the last second */
    /* Sending: datagrams transmitted, with retransmissions. Receiving: packets whose frames were
     * found. `lost` counts those of them that did not arrive. */
    uint64_t packets, lost;
} pmstsk_direction_status;

typedef struct {
    pmstsk_direction_status sending, receiving;
    size_t mcs;       /* the ladder's entry for full frames */
    size_t queued;    /* datagrams that wait for their first transmission */
    uint64_t dropped; /* datagrams given up: a long queue, the retry limit, a restart, no path */
    uint64_t ignored; /* packets and reports that were malformed, stale or another link's */
} pmstsk_station_status;

/* Creates a station.
 *   options  the settings, which are copied */
PMSTSK_API pmstsk_station *pmstsk_station_create(const pmstsk_station_options *options,
                                                 pmstsk_error *error);

/* Frees a station and the datagrams that it holds. Accepts NULL. */
PMSTSK_API void pmstsk_station_destroy(pmstsk_station *station);

/* Queues a copy of a datagram. The link's MTU is PMSTSK_MAX_DATAGRAM. A longer datagram counts as
 * dropped, as does an empty one, or one that is a single zero byte, which the protocol reserves. */
PMSTSK_API void pmstsk_station_send(pmstsk_station *station, const uint8_t *datagram,
                                    size_t length);

/* Call this whenever the transmitter is about to be free. False if there is nothing to send.
 * Every frame must go, in order, to one transmitter whose sequence numbers began at 0. */
PMSTSK_API bool pmstsk_station_next_frame(pmstsk_station *station, double now,
                                          pmstsk_station_frame *frame);

/* Returns the time at which there will next be a frame, if no datagram, packet or report comes
 * first. */
PMSTSK_API double pmstsk_station_next_time(const pmstsk_station *station);

/* Takes each packet from a receiver that has pmstsk_receiver_keep_lost set, and delivers the
 * datagrams that are then in order. True if the packet was intact and from the far end. */
PMSTSK_API bool pmstsk_station_receive(pmstsk_station *station, const pmstsk_frame *packet,
                                       double now);

/* For light one way. Call the first at the receiving end after each packet: it writes the report
 * that is due and returns its length, or 0. Give those bytes to the second at the sending end. */
PMSTSK_API size_t pmstsk_station_write_report(pmstsk_station *station,
                                              uint8_t report[PMSTSK_MAX_REPORT]);
PMSTSK_API void pmstsk_station_read_report(pmstsk_station *station, const uint8_t *report,
                                           size_t length, double now);

/* Returns the counts and the rates. The rates are measured between calls that are at least a second
 * apart. */
PMSTSK_API pmstsk_station_status pmstsk_station_get_status(pmstsk_station *station, double now);

/* The payload bits in a slot of a frame's body, for packets of 1,500 bytes. 0 on failure. */
PMSTSK_API double pmstsk_mcs_bits_per_slot(pmstsk_mode mcs, pmstsk_error *error);

/* Predicts the transmit SNR that each of `count` modes needs, up to PMSTSK_MAX_LADDER of them.
 * `gains` is H, photodiodes x LEDs. An entry of `snr_db` is +inf if no SNR is enough, and NaN for
 * a codebook of more than 10 bits, which is too large to predict. */
PMSTSK_API bool pmstsk_mcs_thresholds(const pmstsk_mode *ladder, size_t count, const double *gains,
                                      int photodiodes, double *snr_db, pmstsk_error *error);

/* The two wire formats follow. Only a program that inspects a link needs them. */

typedef struct {
    uint8_t token[PMSTSK_TOKEN_SIZE]; /* drawn by the sending end whenever it starts */
    uint32_t epoch;                   /* from the latest report, or 0 before the first */
    bool asks_for_report;
    uint16_t number;         /* of the datagram */
    pmstsk_payload report;   /* on the light that comes the other way; may be empty */
    pmstsk_payload datagram; /* may be empty */
} pmstsk_packet;

typedef struct {
    uint8_t token[PMSTSK_TOKEN_SIZE];
    uint32_t epoch;  /* never 0; drawn whenever the receiving end numbers datagrams from 0 */
    uint16_t heard;  /* the sequence number of the latest packet whose frame was found */
    uint32_t failed; /* bit i is set if packet `heard` - i was found, and failed its CRC */
    double received_snr_db;
    uint16_t awaited;             /* cumulative acknowledgement: the first missing datagram */
    bool held[PMSTSK_ARQ_WINDOW]; /* selective acknowledgement of datagram `awaited` + i */
    int photodiodes, leds;        /* both 0 if H is left out */
    double gains[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS]; /* H, finite and at any scale */
    /* The receiving end knows the preset coded32. A report cannot say so while it acknowledges one
     * of the last eight datagrams of its window. */
    bool knows_coded32;
} pmstsk_report;

/* A parser returns false if the bytes are malformed. A parsed packet points into `bytes`. */
PMSTSK_API bool pmstsk_packet_parse(const uint8_t *bytes, size_t length, pmstsk_packet *packet);
PMSTSK_API bool pmstsk_report_parse(const uint8_t *bytes, size_t length, pmstsk_report *report);

/* These return the length written. A packet takes up to PMSTSK_PACKET_HEADER + 2 bytes, besides
 * its report and its datagram. */
PMSTSK_API size_t pmstsk_packet_pack(const pmstsk_packet *packet, uint8_t *bytes);
PMSTSK_API size_t pmstsk_report_pack(const pmstsk_report *report, uint8_t bytes[PMSTSK_MAX_REPORT]);

#endif
