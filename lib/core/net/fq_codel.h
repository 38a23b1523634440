/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The transmit queue, after FQ-CoDel (RFC 8290). fq_codel.c gives the method. A "train" is a
 * datagram and the later IP fragments that follow it in its flow. */
#ifndef PMSTSK_NET_FQ_CODEL_H
#define PMSTSK_NET_FQ_CODEL_H

#include "net/datagram.h"

#define FQ_MAX_DATAGRAMS 256
/* A flow that has emptied keeps its place for a while, so flows can outnumber datagrams. */
#define FQ_MAX_FLOWS (2 * FQ_MAX_DATAGRAMS)

typedef struct {
    uint8_t ip_version, protocol, addresses[32], ports[4];
} flow_key;

typedef struct {
    flow_key key;
    datagram *head, *tail;
    size_t bytes;
    int deficit;    /* the bytes that it may still send in this round */
    double drop_at; /* the value of `bytes_sent` at its next drop; +inf while it is short */
    int drops;
    bool is_dropping_train; /* its latest train was dropped, and more fragments of it may come */
} fq_flow;

/* All zeros is an empty queue. */
typedef struct {
    double byte_rate; /* of the link, in bytes a second; the owner keeps it up to date */
    size_t count, bytes;
    uint64_t dropped;
    double bytes_sent;
    fq_flow flows[FQ_MAX_FLOWS]; /* in order of service: the new flows, and then the old */
    size_t flow_count, new_flow_count;
} fq_codel;

/* A flow is two addresses and a protocol, and for TCP two ports. Other protocols send fragments,
 * which have no ports and must not be overtaken. Whatever is not IP is one flow. */
flow_key pmstsk_flow_key(const uint8_t *bytes, size_t length);

/* Copies a datagram of at least one byte. A full queue drops the oldest train of its longest
 * flow. */
void pmstsk_fq_enqueue(fq_codel *queue, const uint8_t *bytes, size_t length);

/* Removes and returns the datagram whose turn it is. NULL if there is none, or it is over `room`
 * bytes. */
datagram *pmstsk_fq_dequeue(fq_codel *queue, double room);

/* Drops everything. */
void pmstsk_fq_clear(fq_codel *queue);

#endif
