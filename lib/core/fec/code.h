/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a code implements. `count` is a number of bytes before coding. */
#ifndef PMSTSK_FEC_CODE_H
#define PMSTSK_FEC_CODE_H

#include "math/dispatch.h"

#include <stddef.h>
#include <stdint.h>

typedef struct {
    simd_path path;
    const float *llrs; /* one for each coded bit, positive for 1 */
    size_t count;
    void *workspace;
    uint8_t *bytes;
} fec_decoding;

struct pmstsk_fec {
    const char *name;
    uint8_t id; /* in a frame's header, so it can never change */
    size_t (*coded_bits)(const struct pmstsk_fec *code, size_t count);
    void (*encode)(const struct pmstsk_fec *code, const uint8_t *bytes, size_t count,
                   uint8_t *coded);
    /* The bytes of aligned memory that decoding needs. It grows with `count`. */
    size_t (*workspace)(const struct pmstsk_fec *code, size_t count);
    void (*decode)(const struct pmstsk_fec *code, const fec_decoding *job);
    /* NULL, or a part of the work of `decode`. Unless it is the first, it goes on from the one
     * before, with better LLRs. Returns how many checks still fail. If any do, `learnt` gets what
     * the code says of each coded bit beyond that bit's own LLR. */
    size_t (*iterate)(const struct pmstsk_fec *code, const fec_decoding *job, bool first,
                      float *learnt);
    const void *parameters; /* where codes share their functions */
};

static inline unsigned bit_at(const uint8_t *bytes, size_t index)
{
    return bytes[index / 8] >> (7 - index % 8) & 1;
}

#endif
