/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Counts the bit and block errors between two streams of packed bytes, until it has enough. */
#ifndef PMSTSK_ERROR_COUNTER_H
#define PMSTSK_ERROR_COUNTER_H

#include <pmstsk/counts.h>
#include <pmstsk/error.h>

#include <stdbool.h>
#include <stddef.h>

/* The stream is counted in batches of this many blocks, from its start. */
enum { PMSTSK_COUNTER_BATCH = 8192 };

typedef struct pmstsk_error_counter pmstsk_error_counter;

typedef struct {
    pmstsk_counts counts; /* of whole blocks; bytes show no erasures or overruns */
    uint64_t batches;     /* the last of which may be short */
    double scatter;       /* sum over batches of errors^2 / bits, which gives their variance */
    bool finished;
} pmstsk_error_tally;

/* `block_bits` is the number of bits in a block, from 1 to 64. The counter finishes with the first
 * batch that brings the bit errors to `min_errors`, which is 0 for no such limit, or with the last
 * whole block within `max_bits`. */
PMSTSK_API pmstsk_error_counter *pmstsk_error_counter_create(int block_bits, uint64_t min_errors,
                                                             uint64_t max_bits,
                                                             pmstsk_error *error);

/* Compares the next `count` bytes. Returns false once it has finished, and then counts no more. */
PMSTSK_API bool pmstsk_error_counter_run(pmstsk_error_counter *counter, const uint8_t *sent,
                                         const uint8_t *received, size_t count);

PMSTSK_API pmstsk_error_tally pmstsk_error_counter_tally(const pmstsk_error_counter *counter);

PMSTSK_API void pmstsk_error_counter_reset(pmstsk_error_counter *counter);

PMSTSK_API void pmstsk_error_counter_destroy(pmstsk_error_counter *counter);

#endif
