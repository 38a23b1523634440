/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The transmit queue: flow queueing with controlled delay, after FQ-CoDel (RFC 8290). Each flow
 * has its own queue, and the queues are served by deficit round robin, new flows first. CoDel
 * (RFC 8289) keeps each one short: after n drops, a flow that stays above its target loses its
 * next datagram an interval / sqrt(n + 1) later.
 *
 * Unlike the RFCs, it measures delay as the airtime of the waiting bytes, and intervals in bytes
 * sent. An outage therefore drops nothing, and TCP resumes as soon as the light does.
 *
 * An IP packet is lost if any of its fragments is, so a train of them is kept or dropped whole. */
#include "net/fq_codel.h"

#include <math.h>

enum { QUANTUM = 1500, TCP = 6, IPV6_FRAGMENT = 44 };

/* TARGET is CoDel's target for one flow's backlog, and LIMIT is the cap on all flows together.
 * Each is an airtime, with a floor in bytes for slow links. */
static const double TARGET_SECONDS = 0.08, MIN_TARGET_BYTES = 3 * QUANTUM;
static const double LIMIT_SECONDS = 0.5, MIN_LIMIT_BYTES = 16 * QUANTUM;
/* CoDel's interval, as a multiple of its target. */
static const double INTERVAL_TARGETS = 3;

flow_key pmstsk_flow_key(const uint8_t *bytes, size_t length)
{
    flow_key key = {0};
    size_t header;
    bool is_fragment;
    if (length >= 20 && bytes[0] >> 4 == 4) {
        header = 4 * (size_t)(bytes[0] & 15);
        is_fragment = bytes[6] & 63 || bytes[7];
        key.protocol = bytes[9];
        memcpy(key.addresses, bytes + 12, 8);
    } else if (length > 40 && bytes[0] >> 4 == 6) {
        header = 40;
        is_fragment = bytes[6] == IPV6_FRAGMENT;
        key.protocol = bytes[is_fragment ? header : 6];
        memcpy(key.addresses, bytes + 8, 32);
    } else {
        return key;
    }
    key.ip_version = bytes[0] >> 4;
    if (key.protocol == TCP && !is_fragment && length >= header + sizeof key.ports)
        memcpy(key.ports, bytes + header, sizeof key.ports);
    return key;
}

/* Whether the fragment offset of an IPv4 or IPv6 packet is above 0. */
static bool is_later_fragment(const uint8_t *bytes, size_t length)
{
    if (length >= 20 && bytes[0] >> 4 == 4)
        return bytes[6] & 31 || bytes[7];
    return length >= 48 && bytes[0] >> 4 == 6 && bytes[6] == IPV6_FRAGMENT &&
           (bytes[42] || bytes[43] >> 3);
}

/* The bytes of the train at the head of a flow that is not empty. */
static size_t head_train_bytes(const fq_flow *flow)
{
    size_t bytes = flow->head->length;
    for (const datagram *next = flow->head->next; next && next->is_later_fragment;
         next = next->next)
        bytes += next->length;
    return bytes;
}

static void remove_flow(fq_codel *queue, fq_flow *flow)
{
    const size_t index = flow - queue->flows;
    queue->new_flow_count -= index < queue->new_flow_count;
    memmove(flow, flow + 1, (--queue->flow_count - index) * sizeof *flow);
}

/* Moves the flow that is being served to the end of the old flows. */
static void rotate(fq_codel *queue)
{
    const fq_flow first = queue->flows[0];
    remove_flow(queue, queue->flows);
    queue->flows[queue->flow_count++] = first;
}

static fq_flow *find_or_add_flow(fq_codel *queue, flow_key key)
{
    fq_flow *empty = NULL;
    for (fq_flow *flow = queue->flows; flow < queue->flows + queue->flow_count; flow++) {
        if (memcmp(&flow->key, &key, sizeof key) == 0)
            return flow;
        empty = flow->head ? empty : flow;
    }
    if (empty && queue->flow_count == COUNT(queue->flows))
        remove_flow(queue, empty);
    fq_flow *flow = &queue->flows[queue->new_flow_count];
    memmove(flow + 1, flow, (queue->flow_count++ - queue->new_flow_count++) * sizeof *flow);
    *flow = (fq_flow){.key = key, .deficit = QUANTUM, .drop_at = INFINITY};
    return flow;
}

/* Unlinks the datagram that `link` points to. */
static datagram *take_out(fq_codel *queue, fq_flow *flow, datagram **link)
{
    datagram *taken = *link;
    *link = taken->next;
    flow->bytes -= taken->length;
    queue->bytes -= taken->length;
    queue->count--;
    return taken;
}

/* Drops a flow's oldest train. One that is partly sent goes only if the flow has no other. */
static void drop_train(fq_codel *queue, fq_flow *flow)
{
    datagram *before = NULL, *first = flow->head;
    for (; first && first->is_later_fragment; first = first->next)
        before = first;
    datagram **link = first && before ? &before->next : &flow->head;
    do {
        pmstsk_free(take_out(queue, flow, link));
        queue->dropped++;
    } while (*link && (*link)->is_later_fragment);
    if (!*link) {
        flow->tail = before;
        flow->is_dropping_train = true;
    }
}

/* The limit on bytes leaves out the longest flow's head train, so that an IP packet of any size
 * can cross an idle link. */
static void enforce_limits(fq_codel *queue)
{
    const double limit = fmax(MIN_LIMIT_BYTES, LIMIT_SECONDS * queue->byte_rate);
    while (queue->count > FQ_MAX_DATAGRAMS || queue->bytes > limit) {
        fq_flow *longest = queue->flows;
        for (size_t i = 1; i < queue->flow_count; i++)
            if (queue->flows[i].bytes > longest->bytes)
                longest = &queue->flows[i];
        if (!longest->head ||
            (queue->count <= FQ_MAX_DATAGRAMS && queue->bytes - head_train_bytes(longest) <= limit))
            return;
        drop_train(queue, longest);
    }
}

void pmstsk_fq_enqueue(fq_codel *queue, const uint8_t *bytes, size_t length)
{
    fq_flow *flow = find_or_add_flow(queue, pmstsk_flow_key(bytes, length));
    const bool is_later = is_later_fragment(bytes, length);
    flow->is_dropping_train &= is_later;
    datagram *copy = flow->is_dropping_train ? NULL : pmstsk_datagram_copy(bytes, length);
    if (!copy) {
        queue->dropped++;
        return;
    }
    copy->is_later_fragment = is_later;
    *(flow->head ? &flow->tail->next : &flow->head) = copy;
    flow->tail = copy;
    flow->bytes += length;
    queue->bytes += length;
    queue->count++;
    enforce_limits(queue);
}

/* CoDel's control law. While a flow stays above the target, its next drop is due after interval
 * / sqrt(drops + 1) more bytes are sent. It never drops a flow's last train, or one that is partly
 * sent. */
static void control_delay(fq_codel *queue, fq_flow *flow)
{
    const double target = fmax(MIN_TARGET_BYTES, TARGET_SECONDS * queue->byte_rate);
    if (flow->head->is_later_fragment)
        return;
    if (flow->bytes <= target || flow->bytes == head_train_bytes(flow)) {
        flow->drop_at = INFINITY;
        flow->drops -= flow->drops > 0;
        return;
    }
    if (queue->bytes_sent >= flow->drop_at) {
        drop_train(queue, flow);
        flow->drops++;
    } else if (isfinite(flow->drop_at)) {
        return;
    }
    flow->drop_at = queue->bytes_sent + INTERVAL_TARGETS * target / sqrt(flow->drops + 1);
}

/* Deficit round robin. The flow at the front sends until its deficit is used up, and then gets
 * another QUANTUM bytes and moves to the back. */
datagram *pmstsk_fq_dequeue(fq_codel *queue, double room)
{
    fq_flow *const flow = queue->flows;
    while (queue->flow_count) {
        if (flow->deficit <= 0) {
            flow->deficit += QUANTUM;
            rotate(queue);
        } else if (flow->head) {
            control_delay(queue, flow);
            if (flow->head->length > room)
                return NULL;
            flow->deficit -= (int)flow->head->length;
            queue->bytes_sent += flow->head->length;
            return take_out(queue, flow, &flow->head);
        } else if (queue->new_flow_count && queue->new_flow_count < queue->flow_count) {
            /* An empty new flow joins the old flows. If it were removed, it could return as a
             * new flow and starve the old ones. */
            rotate(queue);
        } else {
            remove_flow(queue, flow);
        }
    }
    return NULL;
}

void pmstsk_fq_clear(fq_codel *queue)
{
    for (size_t i = 0; i < queue->flow_count; i++)
        while (queue->flows[i].head)
            drop_train(queue, &queue->flows[i]);
    queue->flow_count = queue->new_flow_count = 0;
}
