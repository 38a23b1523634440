/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a code implements. `count` is a number of bytes before coding. */
#ifndef PMSTSK_FEC_CODE_H
#define PMSTSK_FEC_CODE_H

#include "math/dispatch.h"

#include <stddef.h>
#include <stdint.h>

struct pmstsk_fec {
    const char *name;
    uint8_t id; /* in a frame's header, so it can never change */
    size_t (*coded_bits)(size_t count);
    void (*encode)(const uint8_t *bytes, size_t count, uint8_t *coded);
    /* The bytes of aligned memory that `decode` needs. It grows with `count`. */
    size_t (*workspace)(size_t count);
    void (*decode)(simd_path path, const float *llrs, size_t count, void *workspace,
                   uint8_t *bytes);
};

static inline unsigned bit_at(const uint8_t *bytes, size_t index)
{
    return bytes[index / 8] >> (7 - index % 8) & 1;
}

#endif
