/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The sending half of selective-repeat ARQ (automatic repeat request), with frame aggregation.
 * It keeps a sliding window of unacknowledged datagrams, and fills each frame with
 * retransmissions first. rate_control.c chooses the modulation and coding scheme (MCS).
 *
 * A report is the far end's selective acknowledgement, and a poll is a frame that asks for one.
 * Packets are never reordered, so an unacknowledged packet is lost if a report covers a later
 * one. The token identifies this run of the sender, and the epoch is the session number that the
 * far end chose for it. */
#include "net/arq_sender.h"

#include <math.h>

/* A time that is the longer of `seconds` and `slots` / slot_rate. */
typedef struct {
    double seconds, slots;
} duration;

/* The limit on the airtime of a frame's packets. A single packet may exceed it. */
static const duration MAX_AIRTIME = {0.005, 42000};
/* The time between polls: while an answer is missing, and while the link is idle. */
static const duration POLL_RETRY = {0.01, 10000}, KEEP_ALIVE = {0.25, 100000};
/* How late an answer may be before data is held back, and before all data is dropped. */
static const duration REPORT_TIMEOUT = {0.1, 100000}, LINK_TIMEOUT = {30, 2000000};
/* With fewer bytes than this waiting, a frame is sent with the robust MCS, which has an extra
 * SNR margin. */
static const size_t SHORT_FRAME_BYTES = 400;

/* A datagram that has been lost FALLBACK_LOSSES times is sent with MCS 0 from then on, and one that
 * has been lost RETRY_LIMIT times is given up. */
enum { FALLBACK_LOSSES = 8, RETRY_LIMIT = 32 };

static double seconds(const arq_sender *sender, duration time)
{
    return fmax(time.seconds, time.slots / sender->options->slot_rate);
}

static double byte_rate(const arq_sender *sender, int mcs)
{
    return sender->rates.states[mcs].bits_per_slot * sender->options->slot_rate / 8;
}

static bool is_empty(const packet_log *log)
{
    return log->first == log->end;
}

static void append(packet_log *log, sent_packet packet)
{
    log->first += log->end - log->first == LOG_SIZE;
    log->packets[log->end++ % LOG_SIZE] = packet;
}

/* Removes the oldest packet, if its sequence number is at most `heard`. Otherwise gives NULL. */
static const sent_packet *pop_heard(packet_log *log, int64_t heard)
{
    if (is_empty(log) || log->packets[log->first % LOG_SIZE].sequence > heard)
        return NULL;
    return &log->packets[log->first++ % LOG_SIZE];
}

static window_entry *entry_of(arq_sender *sender, int64_t number)
{
    return &sender->window[number % PMSTSK_ARQ_WINDOW];
}

static bool is_lost(const window_entry *entry)
{
    return entry->datagram && entry->sequence < 0;
}

static bool holds_data(const window_entry *entry)
{
    return entry->datagram && !is_filler(entry->datagram->bytes, entry->datagram->length);
}

static bool is_window_open(const arq_sender *sender)
{
    return sender->next_number - sender->oldest_number < PMSTSK_ARQ_WINDOW;
}

/* Drops the window. The far end may have delivered any of it, and could not detect a duplicate. */
static void enter_epoch(arq_sender *sender, uint32_t epoch)
{
    for (int i = 0; i < PMSTSK_ARQ_WINDOW; i++) {
        sender->queue.dropped += holds_data(&sender->window[i]);
        pmstsk_free(sender->window[i].datagram);
        sender->window[i].datagram = NULL;
    }
    sender->epoch = epoch;
    sender->oldest_number = sender->next_number = 0;
}

static void reset_link(arq_sender *sender)
{
    sender->options->random(sender->token, sizeof sender->token, sender->options->context);
    sender->polls.first = sender->polls.end;
    pmstsk_fq_clear(&sender->queue);
    enter_epoch(sender, 0);
}

bool pmstsk_arq_sender_init(arq_sender *sender, const pmstsk_station_options *options,
                            pmstsk_error *error)
{
    sender->options = options;
    if (!pmstsk_rates_init(&sender->rates, options->ladder, options->ladder_size, error))
        return false;
    sender->queue.byte_rate = byte_rate(sender, 0);
    sender->heard_sequence = -1;
    sender->free_at = sender->polled_at = sender->sounded_at = -INFINITY;
    reset_link(sender);
    sender->frame_bytes = pmstsk_allocate_uncleared(MAX_FRAME_PACKETS, PMSTSK_MAX_PAYLOAD, error);
    return sender->frame_bytes != NULL;
}

void pmstsk_arq_sender_release(arq_sender *sender)
{
    pmstsk_fq_clear(&sender->queue);
    enter_epoch(sender, 0);
    pmstsk_free(sender->frame_bytes);
}

bool pmstsk_arq_is_connected(const arq_sender *sender, double now)
{
    const double overdue = now - sender->waiting_since - 2 * sender->report_delay;
    return sender->epoch && (is_empty(&sender->polls) || overdue < seconds(sender, REPORT_TIMEOUT));
}

/* When the next channel sounding is due. If the robust MCS sends the same signal from every LED,
 * the far end cannot estimate H from it. A frame is then sent periodically with an MCS whose
 * LEDs differ. */
static double sounding_time(const arq_sender *sender)
{
    const rate_control *rates = &sender->rates;
    if (rates->sounding == NO_MCS || rates->states[rates->robust].sounds_channel)
        return INFINITY;
    return sender->sounded_at + seconds(sender, KEEP_ALIVE);
}

double pmstsk_arq_poll_time(const arq_sender *sender)
{
    const double keep_alive = seconds(sender, KEEP_ALIVE);
    if (sender->epoch && is_empty(&sender->polls))
        return fmin(sender->polled_at + keep_alive, sounding_time(sender));
    return sender->polled_at +
           fmin(2 * sender->report_delay + seconds(sender, POLL_RETRY), keep_alive);
}

static size_t sendable_bytes(const arq_sender *sender)
{
    size_t bytes = is_window_open(sender) ? sender->queue.bytes : 0;
    for (int i = 0; i < PMSTSK_ARQ_WINDOW; i++)
        if (is_lost(&sender->window[i]))
            bytes += sender->window[i].datagram->length;
    return bytes;
}

/* The most losses of any datagram that waits for retransmission. */
static int most_losses(const arq_sender *sender)
{
    int most = 0;
    for (int i = 0; i < PMSTSK_ARQ_WINDOW; i++)
        if (is_lost(&sender->window[i]) && sender->window[i].losses > most)
            most = sender->window[i].losses;
    return most;
}

/* Chooses up to `most` datagrams for a frame, retransmissions first, and returns how many. */
static size_t aggregate(arq_sender *sender, int mcs, size_t most, int64_t *numbers)
{
    double room = seconds(sender, MAX_AIRTIME) * byte_rate(sender, mcs);
    size_t count = 0;
    for (int64_t number = sender->oldest_number; count < most; number++) {
        const double longest = count ? room - PMSTSK_PACKET_HEADER : INFINITY;
        window_entry *entry = entry_of(sender, number);
        if (number == sender->next_number) {
            if (!is_window_open(sender))
                break;
            entry->datagram = pmstsk_fq_dequeue(&sender->queue, longest);
            if (!entry->datagram)
                break;
            entry->losses = 0;
            sender->next_number++;
        } else if (!is_lost(entry)) {
            continue;
        } else if (entry->datagram->length > longest) {
            break;
        }
        entry->sequence = sender->next_sequence + (int64_t)count;
        entry->mcs = mcs;
        room -= PMSTSK_PACKET_HEADER + entry->datagram->length;
        numbers[count++] = number;
    }
    sender->sent += count;
    return count;
}

/* Packs the `count` datagrams of `numbers` into the first of the frame's packets. The last packet
 * carries the report. */
static void pack_frame(arq_sender *sender, const int64_t *numbers, size_t count, bool polls,
                       pmstsk_payload report, pmstsk_station_frame *frame)
{
    uint8_t *at = sender->frame_bytes;
    for (size_t i = 0; i < frame->count; i++) {
        pmstsk_packet packet = {.epoch = sender->epoch, .asks_for_report = polls};
        memcpy(packet.token, sender->token, sizeof packet.token);
        if (i < count) {
            const datagram *carried = entry_of(sender, numbers[i])->datagram;
            packet.number = (uint16_t)numbers[i];
            packet.datagram = (pmstsk_payload){carried->bytes, carried->length};
        }
        if (i == frame->count - 1)
            packet.report = report;
        frame->packets[i] = (pmstsk_payload){at, pmstsk_packet_pack(&packet, at)};
        at += frame->packets[i].length;
    }
}

/* Numbers the frame's packets, estimates when it will end, and describes its last packet. */
static sent_packet schedule(arq_sender *sender, const pmstsk_station_frame *frame, double now)
{
    const pmstsk_mode *ladder = sender->rates.ladder;
    const size_t slots =
        pmstsk_frame_slots(ladder[0].body, ladder[frame->mcs], frame->packets, frame->count, NULL);
    /* A frame waits for one other at most, so an error in the slot rate cannot accumulate. */
    const double start = fmin(fmax(now, sender->free_at), now + seconds(sender, MAX_AIRTIME));
    sender->free_at = start + slots / sender->options->slot_rate;
    sender->next_sequence += (int64_t)frame->count;
    return (sent_packet){sender->next_sequence - 1, (int)frame->mcs, sender->free_at};
}

/* Chooses the MCS and the contents of the next frame. Until the link is connected, it sends no
 * data and uses MCS 0. After that it uses the sounding MCS if a sounding is due, MCS 0 for a
 * datagram that keeps failing, the robust MCS if little data is waiting, and otherwise the best MCS
 * or a rate probe. */
bool pmstsk_arq_next_frame(arq_sender *sender, arq_receiver *reverse, double now,
                           pmstsk_station_frame *frame)
{
    if (!is_empty(&sender->polls) && now - sender->waiting_since > seconds(sender, LINK_TIMEOUT))
        reset_link(sender);

    int mcs = 0, probe = NO_MCS;
    size_t waiting = 0;
    const int losses = most_losses(sender);
    if (pmstsk_arq_is_connected(sender, now)) {
        mcs = sender->rates.robust;
        if (now >= sounding_time(sender)) {
            probe = sender->rates.sounding;
            sender->sounded_at = now;
        } else if ((waiting = sendable_bytes(sender)) && losses >= FALLBACK_LOSSES) {
            mcs = 0;
        } else if (waiting >= SHORT_FRAME_BYTES) {
            mcs = sender->rates.best;
            probe = pmstsk_rates_probe(&sender->rates);
        }
    }
    /* A probe may well fail, so it risks one datagram at most, and no report. */
    const bool is_probe = probe != NO_MCS;
    mcs = is_probe ? probe : mcs;
    int64_t numbers[MAX_FRAME_PACKETS];
    uint8_t report[PMSTSK_MAX_REPORT];
    const size_t report_length = is_probe ? 0 : pmstsk_arq_write_report(reverse, report);
    /* While datagrams are being lost, the report gets a short packet of its own. If it were lost
     * with them every time, the opposite direction would stall. */
    const bool is_report_apart = report_length && losses;
    const size_t most = is_probe ? 1 : MAX_FRAME_PACKETS - is_report_apart;
    const size_t count = waiting ? aggregate(sender, mcs, most, numbers) : 0;
    const bool polls = count || is_probe || now >= pmstsk_arq_poll_time(sender);
    if (!polls && !report_length)
        return false;

    frame->mcs = mcs;
    frame->count = max_size(count + is_report_apart, 1);
    pack_frame(sender, numbers, count, polls, (pmstsk_payload){report, report_length}, frame);
    const sent_packet last = schedule(sender, frame, now);
    if (!count)
        append(&sender->empties, last);
    if (polls) {
        if (is_empty(&sender->polls))
            sender->waiting_since = last.end;
        append(&sender->polls, last);
        sender->polled_at = last.end;
    }
    return true;
}

/* Compares in constant time, so that the timing reveals nothing about the token. */
static bool tokens_match(const uint8_t *first, const uint8_t *second)
{
    volatile uint8_t difference = 0;
    for (int i = 0; i < PMSTSK_TOKEN_SIZE; i++)
        difference |= first[i] ^ second[i];
    return difference == 0;
}

/* Whether the report shows that packet `report->heard` - `age` failed its CRC. */
static bool has_failed(const pmstsk_report *report, int64_t age)
{
    return age < FAILURE_HISTORY && report->failed >> age & 1;
}

/* Removes the polls that have been answered, and updates `report_delay`. The delay is smoothed
 * with a gain of 1/8, as TCP smooths its round-trip time (RFC 6298). */
static void retire_polls(arq_sender *sender, double now)
{
    packet_log *polls = &sender->polls;
    for (const sent_packet *poll; (poll = pop_heard(polls, sender->heard_sequence));)
        if (poll->sequence == sender->heard_sequence) {
            const double delay = fmax(now - poll->end, 0);
            sender->report_delay += (delay - sender->report_delay) / (sender->epoch ? 8 : 1);
        }
    if (!is_empty(polls))
        sender->waiting_since = polls->packets[polls->first % LOG_SIZE].end;
}

/* Tells the rate control what became of packets without a datagram. Otherwise a station that
 * sends only reports would never leave an MCS that fails. */
static void retire_empties(arq_sender *sender, const pmstsk_report *report)
{
    for (const sent_packet *empty; (empty = pop_heard(&sender->empties, sender->heard_sequence));) {
        const int64_t age = sender->heard_sequence - empty->sequence;
        if (age == 0 || has_failed(report, age))
            pmstsk_rates_update(&sender->rates, empty->mcs, !has_failed(report, age));
    }
}

/* Marks a datagram for retransmission. At the retry limit, a filler takes its place. */
static void note_loss(arq_sender *sender, window_entry *entry)
{
    entry->sequence = -1;
    sender->lost++;
    if (entry->losses < RETRY_LIMIT && ++entry->losses == RETRY_LIMIT) {
        entry->datagram->length = 1;
        entry->datagram->bytes[0] = 0;
        sender->queue.dropped++;
    }
}

/* Applies a report to the window. A datagram has arrived if its number is below `awaited` (the
 * cumulative acknowledgement) or is marked in `held` (the selective one). Otherwise it is lost
 * if the report covers its packet, which is when `age` >= 0. The window then slides forward. */
static void acknowledge(arq_sender *sender, const pmstsk_report *report, int64_t awaited)
{
    for (int64_t number = sender->oldest_number; number < sender->next_number; number++) {
        window_entry *entry = entry_of(sender, number);
        if (!entry->datagram)
            continue;
        const int64_t offset = number - awaited;
        const bool arrived = offset < 0 || (offset < PMSTSK_ARQ_WINDOW && report->held[offset]);
        const int64_t age = is_lost(entry) ? -1 : sender->heard_sequence - entry->sequence;
        /* A packet whose frame was never found says nothing about its MCS. */
        if (age >= 0 && age < FAILURE_HISTORY && (arrived || has_failed(report, age)))
            pmstsk_rates_update(&sender->rates, entry->mcs, arrived);
        if (arrived) {
            sender->acknowledged_bytes += holds_data(entry) ? entry->datagram->length : 0;
            pmstsk_free(entry->datagram);
            entry->datagram = NULL;
        } else if (age >= 0) {
            note_loss(sender, entry);
        }
    }
    while (sender->oldest_number < sender->next_number &&
           !entry_of(sender, sender->oldest_number)->datagram)
        sender->oldest_number++;
}

static bool acknowledges_any(const pmstsk_report *report)
{
    return report->awaited || memchr(report->held, true, sizeof report->held);
}

bool pmstsk_arq_take_report(arq_sender *sender, const pmstsk_report *report, double now)
{
    const int64_t heard = unwrap(report->heard, sender->next_sequence);
    const int64_t awaited = unwrap(report->awaited, sender->oldest_number);
    const bool is_new_epoch = report->epoch != sender->epoch;
    /* Reject a report that is for another sender, is stale, or acknowledges what was never sent. */
    if (!tokens_match(report->token, sender->token) ||
        heard < sender->heard_sequence + is_new_epoch || heard >= sender->next_sequence ||
        (is_new_epoch ? acknowledges_any(report) : awaited > sender->next_number))
        return false;

    sender->heard_sequence = heard;
    retire_polls(sender, now);
    pmstsk_rates_measure(&sender->rates, report);
    /* Not every report can say what the far end knows, but the first of an epoch always can. */
    if (is_new_epoch)
        pmstsk_rates_suit_peer(&sender->rates, report->knows_coded32);
    if (is_new_epoch)
        enter_epoch(sender, report->epoch);
    else
        acknowledge(sender, report, awaited);
    retire_empties(sender, report);
    pmstsk_rates_choose(&sender->rates);
    sender->queue.byte_rate = byte_rate(sender, sender->rates.best);
    return true;
}
