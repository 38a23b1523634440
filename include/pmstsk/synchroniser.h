/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Blind symbol and block synchronisation, for a continuous stream with no preamble.
 *
 * The input is the oversampled signal of N photodiodes. The output has one value per slot, aligned
 * to the start of a block: the mean of that slot, in the input's units and with the input's offset.
 * Slot timing comes from the slot-rate spectral line, and block alignment from the constant total
 * light of each block. The clock may be up to 1000 ppm from nominal if a block has at most 8
 * slots, and up to 500 ppm if it is longer.
 *
 * Read until nothing is returned, write more samples, and repeat. After the last sample, end the
 * stream and read again. Memory is fixed at creation, and the output does not depend on how the
 * stream is divided into calls. */
#ifndef PMSTSK_SYNCHRONISER_H
#define PMSTSK_SYNCHRONISER_H

#include <pmstsk/codebook.h>

typedef struct pmstsk_synchroniser pmstsk_synchroniser;

typedef struct {
    /* "searching", "locked", or "ambiguous" if there is a slot clock but no clear block boundary */
    const char *state;
    uint64_t blocks;        /* blocks that have been read or are ready to be read */
    uint64_t locks, losses; /* how often lock was acquired, and how often it was lost */
    uint64_t lock_sample;   /* the input sample at which the latest lock's first block starts */
    double clock_ppm;       /* the slot length's excess over nominal, in ppm; NaN unless locked */
    float block[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_SLOTS]; /* the latest block, photodiodes x T */
} pmstsk_synchroniser_status;

/* Creates a synchroniser.
 *   book              a flicker-free codebook in which only the true block boundary gives
 *                     constant sums of light. Any other is refused. It is read only during this
 *                     call
 *   photodiodes       the number of input streams, from 1 to PMSTSK_MAX_PHOTODIODES
 *   samples_per_slot  the nominal oversampling factor, from 2 to 32. It may be fractional */
PMSTSK_API pmstsk_synchroniser *pmstsk_synchroniser_create(const pmstsk_codebook *book,
                                                           int photodiodes, double samples_per_slot,
                                                           pmstsk_error *error);

/* Buffers input samples. Returns how many were taken from each array. If the last read returned 0
 * and the stream has not ended, at least one of those offered is taken.
 *   streams  one array of `count` samples for each photodiode
 *   count    the number of samples offered in each array */
PMSTSK_API size_t pmstsk_synchroniser_write(pmstsk_synchroniser *synchroniser,
                                            const float *const *streams, size_t count);

/* Reads synchronised slots. Those of one call all belong to the same lock. The total output of a
 * lock is a whole number of blocks, but one call may end inside a block. Returns the number of
 * slots written to each array.
 *   streams   one array for each photodiode, with room for `room` values
 *   room      the most slots to write to each array
 *   new_lock  set to whether these are the first slots of a lock. Must not be NULL */
PMSTSK_API size_t pmstsk_synchroniser_read(pmstsk_synchroniser *synchroniser, float *const *streams,
                                           size_t room, bool *new_lock);

/* Marks the end of the input, so that the slots still buffered can be read. */
PMSTSK_API void pmstsk_synchroniser_end(pmstsk_synchroniser *synchroniser);

/* Clears the buffers, the lock and the counters, for a new stream. */
PMSTSK_API void pmstsk_synchroniser_reset(pmstsk_synchroniser *synchroniser);

/* Returns the status, which the synchroniser owns and keeps up to date. */
PMSTSK_API const pmstsk_synchroniser_status *
pmstsk_synchroniser_get_status(const pmstsk_synchroniser *synchroniser);

/* Frees the synchroniser. NULL is allowed. */
PMSTSK_API void pmstsk_synchroniser_destroy(pmstsk_synchroniser *synchroniser);

#endif
