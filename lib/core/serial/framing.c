/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Packets are delimited and stuffed as in asynchronous HDLC, with other values for the flag and the
 * escape. Each ends in a CRC-16. A board adds a checksum, which makes all the bytes sum to 0
 * modulo 256.
 *
 * A board has no memory to send a report twice, so the host corrects single errors. If one byte is
 * lost or wrong, the checksum gives the missing amount, and the CRC shows where it belongs. */
#include "serial/framing.h"

#include <string.h>

enum { FLAG = 0xFF, ESCAPE = 0xFE, ESCAPE_XOR = 0x20, CRC_BYTES = 2, CHECK_BYTES = CRC_BYTES + 1 };

/* CRC-16/MCRF4XX. Over bytes that end in their own CRC, low byte first, it gives 0. */
static unsigned crc16(const uint8_t *bytes, size_t count)
{
    unsigned crc = 0xFFFF;
    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0x8408 : 0);
    }
    return crc;
}

/* `packet` has `held` bytes, and should have `length`, which is the same or one more. Adding
 * `deficit` at one place must give it the right CRC, and no other place may give another packet. */
static bool repair(uint8_t *packet, size_t held, size_t length, uint8_t deficit)
{
    uint8_t trial[SERIAL_LONGEST_PACKET], found[SERIAL_LONGEST_PACKET];
    bool is_found = false;
    for (size_t place = 0; place < length; place++) {
        memcpy(trial, packet, held);
        if (held < length) {
            memcpy(trial + place + 1, packet + place, held - place);
            trial[place] = 0;
        }
        trial[place] += deficit;
        if (crc16(trial, length - 1) != 0)
            continue;
        if (is_found && memcmp(found, trial, length) != 0)
            return false;
        memcpy(found, trial, length);
        is_found = true;
    }
    if (is_found)
        memcpy(packet, found, length);
    return is_found;
}

static size_t end_packet(serial_deframer *deframer, size_t usual_length)
{
    const size_t held = deframer->held, usual = usual_length + CHECK_BYTES;
    deframer->held = 0;
    deframer->is_escaped = deframer->was_repaired = false;
    if (held <= CHECK_BYTES || held > SERIAL_LONGEST_PACKET)
        return 0;
    uint8_t deficit = 0;
    for (size_t i = 0; i < held; i++)
        deficit -= deframer->packet[i];
    /* A packet that has lost a zero from the end of its CRC would pass both checks. */
    if (held + 1 != usual && deficit == 0 && crc16(deframer->packet, held - 1) == 0)
        return held - CHECK_BYTES;
    deframer->was_repaired =
        (held == usual || held + 1 == usual) && repair(deframer->packet, held, usual, deficit);
    return deframer->was_repaired ? usual_length : 0;
}

size_t pmstsk_serial_deframe(serial_deframer *deframer, uint8_t byte, size_t usual_length)
{
    if (byte == FLAG)
        return end_packet(deframer, usual_length);
    if (byte != ESCAPE && deframer->held < SERIAL_LONGEST_PACKET)
        deframer->packet[deframer->held++] = deframer->is_escaped ? byte ^ ESCAPE_XOR : byte;
    else if (byte != ESCAPE)
        deframer->held = SERIAL_LONGEST_PACKET + 1;
    deframer->is_escaped = byte == ESCAPE;
    return 0;
}

static uint8_t *stuff(const uint8_t *bytes, size_t count, uint8_t *line)
{
    for (size_t i = 0; i < count; i++) {
        if (bytes[i] >= ESCAPE)
            *line++ = ESCAPE;
        *line++ = bytes[i] >= ESCAPE ? bytes[i] ^ ESCAPE_XOR : bytes[i];
    }
    return line;
}

size_t pmstsk_serial_frame(const uint8_t *command, size_t length, uint8_t *line)
{
    const unsigned crc = crc16(command, length);
    const uint8_t check[CRC_BYTES] = {(uint8_t)crc, (uint8_t)(crc >> 8)};
    line[0] = FLAG;
    uint8_t *end = stuff(check, CRC_BYTES, stuff(command, length, line + 1));
    *end++ = FLAG;
    return (size_t)(end - line);
}
