/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Serialises and parses packets and reports (selective acknowledgements with channel feedback),
 * as docs/network.md specifies them. All fields are big-endian. The parsers treat their input as
 * untrusted. */
#include "support.h"

#include <pmstsk/network.h>

#include <math.h>
#include <string.h>

enum { VERSION = 1, ASKS_FOR_REPORT = 1, HAS_REPORT = 2, REPORT_HEADER = 26, FULL_GAIN = 32767 };

/* Each of these four moves the cursor `at` past its field. */
static uint32_t get_number(const uint8_t **at, int size)
{
    uint32_t value = 0;
    while (size--)
        value = value << 8 | *(*at)++;
    return value;
}

static void get_token(const uint8_t **at, uint8_t *token)
{
    memcpy(token, *at, PMSTSK_TOKEN_SIZE);
    *at += PMSTSK_TOKEN_SIZE;
}

static void put_number(uint8_t **at, int size, uint32_t value)
{
    while (size--)
        *(*at)++ = (uint8_t)(value >> 8 * size);
}

static void put_bytes(uint8_t **at, const uint8_t *bytes, size_t length)
{
    if (length)
        memcpy(*at, bytes, length);
    *at += length;
}

bool pmstsk_packet_parse(const uint8_t *bytes, size_t length, pmstsk_packet *packet)
{
    const uint8_t *at = bytes;
    if (length < PMSTSK_PACKET_HEADER || get_number(&at, 1) != VERSION)
        return false;
    const uint8_t *const end = bytes + length;
    const uint32_t flags = get_number(&at, 1);
    if (flags > (ASKS_FOR_REPORT | HAS_REPORT))
        return false;
    packet->asks_for_report = flags & ASKS_FOR_REPORT;
    get_token(&at, packet->token);
    packet->epoch = get_number(&at, 4);
    packet->number = get_number(&at, 2);
    ptrdiff_t report_length = 0;
    if (flags & HAS_REPORT) {
        report_length = end - at < 2 ? 0 : get_number(&at, 2);
        if (report_length == 0 || report_length > end - at)
            return false;
    }
    packet->report = (pmstsk_payload){at, report_length};
    packet->datagram = (pmstsk_payload){at + report_length, end - at - report_length};
    return true;
}

size_t pmstsk_packet_pack(const pmstsk_packet *packet, uint8_t *bytes)
{
    const bool has_report = packet->report.length > 0;
    uint8_t *at = bytes;
    put_number(&at, 1, VERSION);
    put_number(&at, 1, ASKS_FOR_REPORT * packet->asks_for_report | HAS_REPORT * has_report);
    put_bytes(&at, packet->token, PMSTSK_TOKEN_SIZE);
    put_number(&at, 4, packet->epoch);
    put_number(&at, 2, packet->number);
    if (has_report)
        put_number(&at, 2, packet->report.length);
    put_bytes(&at, packet->report.bytes, packet->report.length);
    put_bytes(&at, packet->datagram.bytes, packet->datagram.length);
    return at - bytes;
}

bool pmstsk_report_parse(const uint8_t *bytes, size_t length, pmstsk_report *report)
{
    const uint8_t *at = bytes;
    if (length < REPORT_HEADER || get_number(&at, 1) != VERSION)
        return false;
    get_token(&at, report->token);
    report->epoch = get_number(&at, 4);
    report->heard = get_number(&at, 2);
    report->failed = get_number(&at, 4);
    report->received_snr_db = (int16_t)get_number(&at, 2) / 100.0;
    report->awaited = get_number(&at, 2);
    const size_t bitmap_size = get_number(&at, 1);
    report->photodiodes = (int)get_number(&at, 1);
    report->leds = (int)get_number(&at, 1);
    const size_t gain_count = (size_t)report->photodiodes * report->leds;
    if (report->epoch == 0 || bitmap_size > PMSTSK_ARQ_WINDOW / 8 ||
        report->photodiodes > PMSTSK_MAX_PHOTODIODES || report->leds > PMSTSK_MAX_LEDS ||
        !report->photodiodes != !report->leds ||
        length != REPORT_HEADER + bitmap_size + 2 * gain_count)
        return false;

    for (size_t i = 0; i < PMSTSK_ARQ_WINDOW; i++)
        /* The bitmap is one big-endian integer, whose bit i says that datagram `awaited` + i has
         * arrived. */
        report->held[i] = i / 8 < bitmap_size && at[bitmap_size - 1 - i / 8] >> i % 8 & 1;
    report->knows_coded32 = bitmap_size > 0 && at[0] == 0;
    at += bitmap_size;
    bool has_light = false;
    for (size_t i = 0; i < gain_count; i++) {
        report->gains[i] = (int16_t)get_number(&at, 2);
        has_light |= report->gains[i] != 0;
    }
    return has_light || gain_count == 0;
}

size_t pmstsk_report_pack(const pmstsk_report *report, uint8_t bytes[PMSTSK_MAX_REPORT])
{
    uint8_t bitmap[PMSTSK_ARQ_WINDOW / 8] = {0};
    size_t bitmap_size = 0;
    for (size_t i = 0; i < PMSTSK_ARQ_WINDOW; i++)
        if (report->held[i]) {
            bitmap[sizeof bitmap - 1 - i / 8] |= 1 << i % 8;
            bitmap_size = i / 8 + 1;
        }
    /* A leading zero byte, which version 1.1.0 accepts and never writes. */
    bitmap_size += report->knows_coded32 && bitmap_size < sizeof bitmap;
    const int gain_count = report->photodiodes * report->leds;
    const double peak = largest_magnitude(report->gains, (size_t)gain_count);

    uint8_t *at = bytes;
    put_number(&at, 1, VERSION);
    put_bytes(&at, report->token, PMSTSK_TOKEN_SIZE);
    put_number(&at, 4, report->epoch);
    put_number(&at, 2, report->heard);
    put_number(&at, 4, report->failed);
    put_number(&at, 2, lrint(100 * fmax(-300, fmin(report->received_snr_db, 300))));
    put_number(&at, 2, report->awaited);
    put_number(&at, 1, bitmap_size);
    put_number(&at, 1, peak > 0 ? report->photodiodes : 0);
    put_number(&at, 1, peak > 0 ? report->leds : 0);
    put_bytes(&at, bitmap + sizeof bitmap - bitmap_size, bitmap_size);
    for (int i = 0; peak > 0 && i < gain_count; i++)
        put_number(&at, 2, lrint(report->gains[i] * (FULL_GAIN / peak)));
    return at - bytes;
}
