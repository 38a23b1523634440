/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One end of a link with selective-repeat ARQ (automatic repeat request): a sender, a receiver
 * and the status counters. On a full-duplex link, the receiver's reports (acknowledgements) are
 * piggybacked on the sender's packets. */
#include "net/arq_sender.h"

#include <math.h>

/* Throughput is averaged over at least this long. */
static const double RATE_SECONDS = 1;
/* The far end counts as active after a frame, for the longer of these two times. */
static const double ACTIVE_SECONDS = 1, ACTIVE_SLOTS = 400000;

struct pmstsk_station {
    pmstsk_station_options options;
    arq_sender sender;
    arq_receiver receiver;
    uint64_t packets, failed, ignored;
    uint64_t frame_sample; /* where the latest frame began */
    double heard_at;
    /* The time and the two byte counts at which the rates were last measured, and those rates. */
    double measured_at;
    uint64_t sent_bytes, received_bytes;
    double sending_rate, receiving_rate;
};

static bool sends(const pmstsk_station *station)
{
    return station->options.light != PMSTSK_LIGHT_RECEIVE;
}

static bool check_options(const pmstsk_station_options *options, pmstsk_error *error)
{
    if (!(options->slot_rate > 0 && isfinite(options->slot_rate)))
        return FAIL(error, "slot_rate is %g; it must be finite and above 0", options->slot_rate);
    if ((unsigned)options->light > PMSTSK_LIGHT_RECEIVE)
        return FAIL(error, "light is %d; it must be a value of pmstsk_light", (int)options->light);
    if (options->photodiodes < 0 || options->photodiodes > PMSTSK_MAX_PHOTODIODES)
        return FAIL(error, "photodiodes is %d; it must be from 1 to %d, or 0 for one for each LED",
                    options->photodiodes, PMSTSK_MAX_PHOTODIODES);
    if (!options->random)
        return FAIL(error, "random is NULL; give a source of bytes that nobody can guess");
    if (!options->deliver && options->light != PMSTSK_LIGHT_SEND)
        return FAIL(error, "deliver is NULL; a station that receives needs it");
    return true;
}

pmstsk_station *pmstsk_station_create(const pmstsk_station_options *options, pmstsk_error *error)
{
    if (!check_options(options, error))
        return NULL;
    pmstsk_station *station = pmstsk_allocate(1, sizeof *station, error);
    if (!station)
        return NULL;
    station->options = *options;
    if (!pmstsk_arq_sender_init(&station->sender, &station->options, error)) {
        pmstsk_station_destroy(station);
        return NULL;
    }
    station->options.ladder = station->sender.rates.ladder;
    if (!options->photodiodes)
        station->options.photodiodes = pmstsk_codebook_leds(options->ladder[0].body);
    pmstsk_arq_receiver_init(&station->receiver, &station->options);
    station->measured_at = NAN;
    station->heard_at = -INFINITY;
    return station;
}

void pmstsk_station_destroy(pmstsk_station *station)
{
    if (!station)
        return;
    pmstsk_arq_sender_release(&station->sender);
    pmstsk_arq_receiver_clear(&station->receiver);
    pmstsk_free(station);
}

void pmstsk_station_send(pmstsk_station *station, const uint8_t *datagram, size_t length)
{
    if (sends(station) && length > 0 && length <= PMSTSK_MAX_DATAGRAM &&
        !is_filler(datagram, length))
        pmstsk_fq_enqueue(&station->sender.queue, datagram, length);
    else
        station->sender.queue.dropped++;
}

bool pmstsk_station_next_frame(pmstsk_station *station, double now, pmstsk_station_frame *frame)
{
    return sends(station) &&
           pmstsk_arq_next_frame(&station->sender, &station->receiver, now, frame);
}

double pmstsk_station_next_time(const pmstsk_station *station)
{
    return sends(station) ? pmstsk_arq_poll_time(&station->sender) : INFINITY;
}

/* A packet with the station's own token is a reflection of its own light. */
static bool parse_from_far_end(const pmstsk_station *station, const pmstsk_frame *packet,
                               pmstsk_packet *parsed)
{
    return pmstsk_packet_parse(packet->payload, packet->length, parsed) &&
           !(sends(station) && !memcmp(parsed->token, station->sender.token, PMSTSK_TOKEN_SIZE));
}

bool pmstsk_station_receive(pmstsk_station *station, const pmstsk_frame *packet, double now)
{
    arq_receiver *receiver = &station->receiver;
    pmstsk_packet fields;
    const pmstsk_packet *parsed = packet->intact && packet->payload ? &fields : NULL;
    packet_origin origin = FROM_NEIGHBOUR;
    if (station->options.light != PMSTSK_LIGHT_SEND &&
        (!parsed || parse_from_far_end(station, packet, &fields)))
        origin = pmstsk_arq_identify(receiver, packet->sequence, parsed, now);
    if (origin == FROM_NEIGHBOUR) {
        station->ignored++;
        return false;
    }
    /* The packets of one frame share its SNR and H, so only the first is measured. */
    if (!station->packets || packet->sample != station->frame_sample)
        pmstsk_arq_measure(receiver, packet->received_snr_db, packet->gains);
    station->frame_sample = packet->sample;
    if (parsed && parsed->report.length)
        pmstsk_station_read_report(station, parsed->report.bytes, parsed->report.length, now);
    if (origin == FROM_PEER)
        pmstsk_arq_receive(receiver, packet->sequence, parsed);
    else if (parsed)
        pmstsk_arq_offer(receiver, packet->sequence, parsed);

    /* Once there has been a peer, a stranger must not make the link look alive. */
    if (origin == FROM_STRANGER && parsed && receiver->report.epoch) {
        station->ignored++;
        return false;
    }
    station->heard_at = now;
    station->packets++;
    station->failed += !parsed;
    return parsed != NULL;
}

size_t pmstsk_station_write_report(pmstsk_station *station, uint8_t report[PMSTSK_MAX_REPORT])
{
    return pmstsk_arq_write_report(&station->receiver, report);
}

void pmstsk_station_read_report(pmstsk_station *station, const uint8_t *report, size_t length,
                                double now)
{
    pmstsk_report parsed;
    if (!sends(station) || !pmstsk_report_parse(report, length, &parsed) ||
        !pmstsk_arq_take_report(&station->sender, &parsed, now))
        station->ignored++;
}

static void measure_rates(pmstsk_station *station, double now)
{
    const double elapsed = now - station->measured_at; /* NaN at the first call */
    const uint64_t sent = station->sender.acknowledged_bytes;
    const uint64_t received = station->receiver.delivered_bytes;
    if (elapsed < RATE_SECONDS)
        return;
    if (!isnan(elapsed)) {
        station->sending_rate = 8.0 * (double)(sent - station->sent_bytes) / elapsed;
        station->receiving_rate = 8.0 * (double)(received - station->received_bytes) / elapsed;
    }
    station->measured_at = now;
    station->sent_bytes = sent;
    station->received_bytes = received;
}

pmstsk_station_status pmstsk_station_get_status(pmstsk_station *station, double now)
{
    measure_rates(station, now);
    const arq_sender *sender = &station->sender;
    const double active_time = fmax(ACTIVE_SECONDS, ACTIVE_SLOTS / station->options.slot_rate);
    return (pmstsk_station_status){
        .sending = {pmstsk_arq_is_connected(sender, now), sender->rates.received_snr_db,
                    station->sending_rate, sender->sent, sender->lost},
        .receiving = {now - station->heard_at < active_time, station->receiver.received_snr_db,
                      station->receiving_rate, station->packets, station->failed},
        .mcs = sender->rates.best,
        .queued = sender->queue.count,
        .dropped = sender->queue.dropped + station->receiver.dropped,
        .ignored = station->ignored};
}
