/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Random packets, and the count of their errors. */
#ifndef PMSTSK_SIM_PACKETS_H
#define PMSTSK_SIM_PACKETS_H

#include "math/noise.h"
#include "math/random.h"

#include <pmstsk/frame_counts.h>

typedef struct {
    size_t length;  /* of a payload */
    uint8_t *bytes; /* the payload, then at least as many more as a CRC has */
    uint16_t sequence;
    random_sequence random; /* of the batch, for whatever else is drawn */
    random_kernel *random_words;
} packet_source;

bool pmstsk_packets_init(packet_source *packets, size_t length, pmstsk_error *error);
void pmstsk_packets_release(packet_source *packets);

bool pmstsk_packets_start(packet_source *packets, uint64_t seed, uint64_t batch,
                          pmstsk_error *error);
void pmstsk_packets_draw(packet_source *packets);

/* Counts the packet last drawn. `payload` is NULL if it was lost; `intact` is its CRC's verdict. */
void pmstsk_packets_count(const packet_source *packets, const uint8_t *payload, bool intact,
                          pmstsk_frame_counts *counts);

#endif
