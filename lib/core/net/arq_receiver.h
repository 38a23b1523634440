/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receiving half of selective-repeat ARQ. It buffers datagrams that arrive early, and delivers
 * them in order. Its reports carry a cumulative and a selective acknowledgement, and exponential
 * moving averages of the SNR and of H.
 *
 * The peer is the sender whose datagrams it accepts. Any other is a stranger: the far end after a
 * restart, or a station of another link. Strangers are ignored while the peer is heard. Otherwise
 * the receiver offers them a new epoch (a session number), and the first to send that epoch back
 * becomes the peer. A station that cannot hear this one therefore never displaces the peer, and
 * no datagram from before a restart can be delivered twice. */
#ifndef PMSTSK_NET_ARQ_RECEIVER_H
#define PMSTSK_NET_ARQ_RECEIVER_H

#include "net/datagram.h"

#include <pmstsk/network.h>

typedef struct {
    const pmstsk_station_options *options;
    pmstsk_report report; /* the next one, kept up to date; its epoch is 0 before any peer */
    bool is_report_due;
    double peer_heard_at; /* the time of its latest intact packet */
    struct {
        uint32_t epoch;
        bool is_due;
        uint8_t token[PMSTSK_TOKEN_SIZE]; /* of the stranger to answer */
        uint16_t heard;                   /* the sequence number of its packet */
    } offer;
    unsigned reports;                    /* counts reports; 0 puts H in the next one */
    datagram *window[PMSTSK_ARQ_WINDOW]; /* indexed by number, modulo the window's size */
    double received_snr_db;
    bool has_gains;
    double estimates; /* how many estimates of H are in its average */
    uint64_t delivered_bytes, dropped;
} arq_receiver;

/* Who sent a packet. One that failed its CRC is the peer's if it continues the peer's sequence
 * numbers. */
typedef enum {
    FROM_PEER,
    FROM_STRANGER, /* while the peer is silent, or there is none */
    FROM_NEIGHBOUR /* a stranger, while the peer is heard */
} packet_origin;

/* Sets up a zeroed `receiver`. `options` must outlive it. */
void pmstsk_arq_receiver_init(arq_receiver *receiver, const pmstsk_station_options *options);

/* Call this first for each packet. `packet` is NULL if it failed its CRC. A stranger that has
 * taken up the offered epoch becomes the peer here. */
packet_origin pmstsk_arq_identify(arq_receiver *receiver, uint16_t sequence,
                                  const pmstsk_packet *packet, double now);

/* Adds a frame's SNR and H to the averages, whether or not its packets pass their CRCs. */
void pmstsk_arq_measure(arq_receiver *receiver, double received_snr_db, const double *gains);

/* Processes the peer's packet with this sequence number. `packet` is NULL if it failed its CRC. */
void pmstsk_arq_receive(arq_receiver *receiver, uint16_t sequence, const pmstsk_packet *packet);

/* Answers a stranger's poll with the offer of an epoch, in the next report. */
void pmstsk_arq_offer(arq_receiver *receiver, uint16_t sequence, const pmstsk_packet *packet);

/* Writes the report that is due, and returns its length, or 0. */
size_t pmstsk_arq_write_report(arq_receiver *receiver, uint8_t bytes[PMSTSK_MAX_REPORT]);

/* Releases the buffered datagrams. */
void pmstsk_arq_receiver_clear(arq_receiver *receiver);

#endif
