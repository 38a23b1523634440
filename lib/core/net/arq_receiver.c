/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receiving half of selective-repeat ARQ (automatic repeat request). A reorder buffer
 * delivers datagrams in order. Reports to the sender carry cumulative and selective
 * acknowledgements, and exponential moving averages of the SNR and of the channel matrix H.
 *
 * The token is a random value that identifies one run of a sender, and the epoch is a random
 * session number that the receiver draws. A packet is the peer's if it carries both. */
#include "net/arq_receiver.h"

#include <math.h>

/* The weight of a new measurement in a moving average. */
static const double SMOOTHING = 0.2;
/* A larger step in the SNR is a change of the channel, and restarts the averages. */
static const double STEP_DB = 3;
/* H is sent in one of every GAINS_INTERVAL reports, and in each answer to a poll that carried no
 * datagram. */
static const unsigned GAINS_INTERVAL = 8;
/* The peer counts as heard for the longer of these two times after its latest intact packet. That
 * is one and a half times the interval between the polls of an idle sender. */
static const double HOLD_SECONDS = 0.375, HOLD_SLOTS = 150000;
/* A packet that failed its CRC has no token. It is taken for the peer's if its sequence number is
 * at most this far ahead of the last. */
static const unsigned MAX_SEQUENCE_GAP = 64;

static int leds_of(const arq_receiver *receiver)
{
    return pmstsk_codebook_leds(receiver->options->ladder[0].body);
}

/* A frame in which all the LEDs send the same signal gives an estimate of H whose columns are
 * equal. */
static bool columns_differ(const double *gains, int size, int leds)
{
    double spread = 0;
    for (int i = 0; i < size; i++)
        for (int j = i - i % leds; j < i; j++)
            spread = fmax(spread, fabs(gains[i] - gains[j]));
    return spread > 1e-4 * largest_magnitude(gains, (size_t)size);
}

/* H is scaled to a mean magnitude of 1 before it is averaged. The nth estimate after a restart
 * has the weight max(1 / n, SMOOTHING). One whose columns are equal is ignored, unless it is the
 * very first. */
void pmstsk_arq_measure(arq_receiver *receiver, double received_snr_db, const double *gains)
{
    const int leds = leds_of(receiver), size = receiver->options->photodiodes * leds;
    double scale = 0;
    for (int i = 0; i < size; i++)
        scale += fabs(gains[i]) / size;
    if (!isnormal(scale) || isnan(received_snr_db))
        return;

    const double snr_db = fmax(-100, fmin(received_snr_db, 100));
    if (!receiver->has_gains || fabs(snr_db - receiver->received_snr_db) > STEP_DB) {
        receiver->received_snr_db = snr_db;
        receiver->report.failed = 0; /* failures at another SNR would mislead the rate control */
        receiver->estimates = 0;
        receiver->reports = 0;
    }
    receiver->received_snr_db += SMOOTHING * (snr_db - receiver->received_snr_db);
    receiver->report.received_snr_db = receiver->received_snr_db;

    double weight = 1;
    if (receiver->has_gains)
        weight = columns_differ(gains, size, leds) ? fmax(1 / ++receiver->estimates, SMOOTHING) : 0;
    for (int i = 0; i < size; i++)
        receiver->report.gains[i] += weight * (gains[i] / scale - receiver->report.gains[i]);
    receiver->has_gains = true;
}

static datagram **slot_of(arq_receiver *receiver, unsigned number)
{
    return &receiver->window[number % PMSTSK_ARQ_WINDOW];
}

static void draw_offer(arq_receiver *receiver)
{
    uint32_t epoch;
    receiver->options->random((uint8_t *)&epoch, sizeof epoch, receiver->options->context);
    receiver->offer.epoch = epoch ? epoch : 1;
    receiver->offer.is_due = false;
}

void pmstsk_arq_receiver_init(arq_receiver *receiver, const pmstsk_station_options *options)
{
    receiver->options = options;
    receiver->received_snr_db = NAN;
    receiver->peer_heard_at = -INFINITY;
    draw_offer(receiver);
}

static void start_epoch(arq_receiver *receiver, const pmstsk_packet *packet)
{
    pmstsk_report *report = &receiver->report;
    report->epoch = packet->epoch;
    memcpy(report->token, packet->token, PMSTSK_TOKEN_SIZE);
    report->awaited = 0;
    report->failed = 0;
    pmstsk_arq_receiver_clear(receiver);
    draw_offer(receiver);
}

packet_origin pmstsk_arq_identify(arq_receiver *receiver, uint16_t sequence,
                                  const pmstsk_packet *packet, double now)
{
    const pmstsk_report *report = &receiver->report;
    const bool is_peer_heard = now - receiver->peer_heard_at <
                               fmax(HOLD_SECONDS, HOLD_SLOTS / receiver->options->slot_rate);
    const packet_origin other = is_peer_heard ? FROM_NEIGHBOUR : FROM_STRANGER;
    if (!packet)
        return report->epoch && (uint16_t)(sequence - report->heard - 1) < MAX_SEQUENCE_GAP
                   ? FROM_PEER
                   : other;

    if (!is_peer_heard && packet->epoch == receiver->offer.epoch)
        start_epoch(receiver, packet);
    if (!report->epoch || packet->epoch != report->epoch ||
        memcmp(packet->token, report->token, PMSTSK_TOKEN_SIZE) != 0)
        return other;
    if (!is_peer_heard)
        receiver->estimates = 0; /* the average of H may be a stranger's */
    receiver->peer_heard_at = now;
    receiver->offer.is_due = false;
    return FROM_PEER;
}

/* A coin toss settles which of two strangers is answered, so that neither can shut the other
 * out. */
void pmstsk_arq_offer(arq_receiver *receiver, uint16_t sequence, const pmstsk_packet *packet)
{
    uint8_t coin = 1;
    if (receiver->offer.is_due &&
        memcmp(packet->token, receiver->offer.token, PMSTSK_TOKEN_SIZE) != 0)
        receiver->options->random(&coin, 1, receiver->options->context);
    if (packet->asks_for_report && coin % 2) {
        receiver->offer.is_due = true;
        receiver->offer.heard = sequence;
        memcpy(receiver->offer.token, packet->token, PMSTSK_TOKEN_SIZE);
    }
}

static void deliver_in_order(arq_receiver *receiver)
{
    const pmstsk_station_options *options = receiver->options;
    for (datagram **slot; *(slot = slot_of(receiver, receiver->report.awaited));) {
        datagram *next = *slot;
        *slot = NULL;
        receiver->report.awaited++;
        if (!is_filler(next->bytes, next->length)) {
            receiver->delivered_bytes += next->length;
            receiver->dropped += !options->deliver(next->bytes, next->length, options->context);
        }
        pmstsk_free(next);
    }
}

void pmstsk_arq_receive(arq_receiver *receiver, uint16_t sequence, const pmstsk_packet *packet)
{
    pmstsk_report *report = &receiver->report;
    /* Bit i of `failed` is set if packet `heard` - i failed its CRC. */
    const uint16_t step = sequence - report->heard;
    report->failed = (step < FAILURE_HISTORY ? report->failed << step : 0) | !packet;
    report->heard = sequence;
    if (!packet) {
        receiver->is_report_due = true;
        return;
    }

    receiver->is_report_due |= packet->asks_for_report;
    if (packet->asks_for_report && !packet->datagram.length)
        receiver->reports = 0;
    datagram **slot = slot_of(receiver, packet->number);
    /* Keep a datagram only if it is no duplicate, and lies in the window. */
    if (packet->datagram.length && !*slot &&
        (uint16_t)(packet->number - report->awaited) < PMSTSK_ARQ_WINDOW)
        *slot = pmstsk_datagram_copy(packet->datagram.bytes, packet->datagram.length);
    deliver_in_order(receiver);
}

/* An offer is a report that acknowledges nothing. */
static size_t write_offer(arq_receiver *receiver, uint8_t bytes[PMSTSK_MAX_REPORT])
{
    pmstsk_report offer = {.epoch = receiver->offer.epoch,
                           .heard = receiver->offer.heard,
                           .received_snr_db = receiver->report.received_snr_db,
                           .photodiodes = receiver->options->photodiodes,
                           .leds = leds_of(receiver)};
    memcpy(offer.token, receiver->offer.token, sizeof offer.token);
    memcpy(offer.gains, receiver->report.gains, sizeof offer.gains);
    receiver->offer.is_due = false;
    offer.knows_coded32 = true;
    return pmstsk_report_pack(&offer, bytes);
}

size_t pmstsk_arq_write_report(arq_receiver *receiver, uint8_t bytes[PMSTSK_MAX_REPORT])
{
    if (receiver->offer.is_due)
        return write_offer(receiver, bytes);
    if (!receiver->is_report_due)
        return 0;
    receiver->is_report_due = false;
    pmstsk_report *report = &receiver->report;
    const bool with_gains = receiver->reports++ % GAINS_INTERVAL == 0 && receiver->has_gains;
    report->photodiodes = with_gains ? receiver->options->photodiodes : 0;
    report->leds = with_gains ? leds_of(receiver) : 0;
    for (unsigned i = 0; i < PMSTSK_ARQ_WINDOW; i++)
        report->held[i] = *slot_of(receiver, report->awaited + i) != NULL;
    report->knows_coded32 = true;
    return pmstsk_report_pack(report, bytes);
}

void pmstsk_arq_receiver_clear(arq_receiver *receiver)
{
    for (int i = 0; i < PMSTSK_ARQ_WINDOW; i++) {
        pmstsk_free(receiver->window[i]);
        receiver->window[i] = NULL;
    }
}
