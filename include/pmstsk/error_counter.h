/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A bit error rate tester. It counts the bit and block errors between two streams of packed bytes,
 * until it reaches a given number of errors or of bits. */
#ifndef PMSTSK_ERROR_COUNTER_H
#define PMSTSK_ERROR_COUNTER_H

#include <pmstsk/error.h>
#include <pmstsk/simulator.h>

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

/* Creates a counter.
 *   block_bits  the bits in a block, from 1 to PMSTSK_MAX_BITS
 *   min_errors  counting finishes at the end of the batch in which the bit errors reach this
 *               number; 0 for no such limit
 *   max_bits    counting finishes at the last whole block within this many bits. It must be at
 *               least the bits in one block */
PMSTSK_API pmstsk_error_counter *pmstsk_error_counter_create(int block_bits, uint64_t min_errors,
                                                             uint64_t max_bits,
                                                             pmstsk_error *error);

/* Compares the next part of the two streams. Returns false once counting has finished. Further
 * input is then ignored.
 *   sent      `count` transmitted bytes
 *   received  the corresponding `count` received bytes
 *   count     any number of bytes, which need not make whole blocks */
PMSTSK_API bool pmstsk_error_counter_run(pmstsk_error_counter *counter, const uint8_t *sent,
                                         const uint8_t *received, size_t count);

/* Returns the counts so far, including those of an incomplete batch. */
PMSTSK_API pmstsk_error_tally pmstsk_error_counter_tally(const pmstsk_error_counter *counter);

/* Clears the counts for a new stream, and keeps the limits. */
PMSTSK_API void pmstsk_error_counter_reset(pmstsk_error_counter *counter);

/* Frees a counter, which may be NULL. */
PMSTSK_API void pmstsk_error_counter_destroy(pmstsk_error_counter *counter);

#endif
