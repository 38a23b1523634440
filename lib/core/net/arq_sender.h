/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The sending half of selective-repeat ARQ. It fills frames, and retransmits what was lost.
 *
 * Each packet has a sequence number, counted from 0 as the transmitter counts it. Each datagram has
 * a number of its own, which it keeps when it is retransmitted. Light never reorders packets, so a
 * report that covers a later packet proves that an unacknowledged earlier one was lost. There is
 * therefore no retransmission timer: when no report arrives, the sender polls for one.
 *
 * The far end delivers in order, so a datagram that can never arrive would hold up all the others.
 * After repeated losses it is sent with the most robust MCS, and at the retry limit it is given
 * up. */
#ifndef PMSTSK_NET_ARQ_SENDER_H
#define PMSTSK_NET_ARQ_SENDER_H

#include "net/arq_receiver.h"
#include "net/fq_codel.h"
#include "net/rate_control.h"

#define MAX_FRAME_PACKETS 16
#define LOG_SIZE 4096

typedef struct {
    datagram *datagram; /* NULL once it is acknowledged */
    int64_t sequence;   /* of the packet that last carried it, or -1 if that was lost */
    int mcs;            /* of that packet */
    int losses;         /* how often it has been lost */
} window_entry;

typedef struct {
    int64_t sequence;
    int mcs;
    double end; /* the time at which its frame ends */
} sent_packet;

/* A ring of packets that no report has covered yet. When it is full, the oldest is forgotten. */
typedef struct {
    sent_packet packets[LOG_SIZE];
    uint64_t first, end;
} packet_log;

typedef struct {
    const pmstsk_station_options *options;
    rate_control rates;
    fq_codel queue;

    uint8_t token[PMSTSK_TOKEN_SIZE];
    uint32_t epoch;                         /* 0 until the far end has answered */
    window_entry window[PMSTSK_ARQ_WINDOW]; /* indexed by number, modulo the window's size */
    int64_t oldest_number, next_number;
    int64_t next_sequence, heard_sequence;
    packet_log polls;   /* the last packet of each frame that asked for a report */
    packet_log empties; /* packets without a datagram */

    double free_at, polled_at, sounded_at; /* the end of the latest frame and poll; a sounding */
    double waiting_since;                  /* the end of the oldest unanswered poll */
    double report_delay;                   /* smoothed, from the end of a poll to its answer */
    uint64_t sent, lost, acknowledged_bytes;
    uint8_t *frame_bytes;
} arq_sender;

/* Sets up a zeroed `sender`. Release it even if this fails. `options` must outlive it. */
bool pmstsk_arq_sender_init(arq_sender *sender, const pmstsk_station_options *options,
                            pmstsk_error *error);
void pmstsk_arq_sender_release(arq_sender *sender);

/* False if there is nothing to send. `reverse` is this station's receiver for the opposite
 * direction. If it has a report due, the frame's last packet carries it. */
bool pmstsk_arq_next_frame(arq_sender *sender, arq_receiver *reverse, double now,
                           pmstsk_station_frame *frame);

/* When it will next poll for a report. */
double pmstsk_arq_poll_time(const arq_sender *sender);

/* Whether reports are arriving in time. */
bool pmstsk_arq_is_connected(const arq_sender *sender, double now);

/* False if the report is another link's, or is stale. */
bool pmstsk_arq_take_report(arq_sender *sender, const pmstsk_report *report, double now);

#endif
