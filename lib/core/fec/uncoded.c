/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/uncoded.h"

#include <string.h>

static size_t coded_bits(const struct pmstsk_fec *code, size_t count)
{
    (void)code;
    return 8 * count;
}

static void encode(const struct pmstsk_fec *code, const uint8_t *bytes, size_t count,
                   uint8_t *coded)
{
    (void)code;
    for (size_t i = 0; i < 8 * count; i++)
        coded[i] = (uint8_t)bit_at(bytes, i);
}

static size_t workspace(const struct pmstsk_fec *code, size_t count)
{
    (void)code, (void)count;
    return 0;
}

static void decode(const struct pmstsk_fec *code, const fec_decoding *job)
{
    (void)code;
    memset(job->bytes, 0, job->count);
    for (size_t i = 0; i < 8 * job->count; i++)
        job->bytes[i / 8] |= (job->llrs[i] > 0) << (7 - i % 8);
}

const struct pmstsk_fec pmstsk_uncoded = {"none",    0,      coded_bits, encode,
                                          workspace, decode, NULL,       NULL};
