/* SPDX-License-Identifier: GPL-3.0-or-later */
/* libFuzzer target for the network's two parsers. What they accept must pack to the same thing. */
#include <pmstsk/network.h>

#include <stdlib.h>
#include <string.h>

static void try_report(const uint8_t *data, size_t size)
{
    pmstsk_report report, again;
    uint8_t packed[PMSTSK_MAX_REPORT];
    if (!pmstsk_report_parse(data, size, &report))
        return;
    /* Packing may shorten the bitmap, rescale H and limit the SNR. */
    const size_t length = pmstsk_report_pack(&report, packed);
    if (length > size || !pmstsk_report_parse(packed, length, &again) ||
        memcmp(packed, data, 19) != 0 || again.awaited != report.awaited ||
        memcmp(again.held, report.held, sizeof report.held) != 0 ||
        again.photodiodes != report.photodiodes || again.leds != report.leds)
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    try_report(data, size);
    pmstsk_packet packet;
    if (!pmstsk_packet_parse(data, size, &packet))
        return 0;
    try_report(packet.report.bytes, packet.report.length);
    uint8_t *packed = malloc(size);
    if (pmstsk_packet_pack(&packet, packed) != size || memcmp(packed, data, size) != 0)
        abort();
    free(packed);
    return 0;
}
