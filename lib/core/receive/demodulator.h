/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Decides the blocks of a frame, a chunk at a time.
 *
 * On a plain channel that is one pass of the equaliser and of the `ml` detector. Cancelling echoes
 * and reading the level both need decisions, so there the passes repeat until none changes. */
#ifndef PMSTSK_RECEIVE_DEMODULATOR_H
#define PMSTSK_RECEIVE_DEMODULATOR_H

#include "detect/rules/lists.h"
#include "receive/equaliser.h"

typedef struct chunk_demodulator chunk_demodulator;

chunk_demodulator *pmstsk_demodulator_create(const pmstsk_codebook *book,
                                             const mmse_equaliser *equaliser, pmstsk_error *error);
void pmstsk_demodulator_destroy(chunk_demodulator *demodulator);

/* Begins a frame with the rows that the equaliser was just trained on, which extend SLOTS_AFTER
 * beyond the preamble. */
void pmstsk_demodulator_begin(chunk_demodulator *demodulator, const float *rows);

/* The pointers last until the next chunk. */
typedef struct {
    uint64_t *labels;
    const label_lists *lists; /* NULL unless they were wanted */
    timing_error timing;
} chunk_decisions;

/* The next `blocks` blocks, at most a chunk, in rows as for pmstsk_equaliser_filter. */
chunk_decisions pmstsk_demodulator_run(chunk_demodulator *demodulator, const float *rows,
                                       size_t blocks, bool wants_lists);

#endif
