/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns the samples of N photodiodes into one a slot, from a block's start, with no preamble.
 *
 * An output is the mean of its slot, in the input's units and with the input's offset. Memory is
 * fixed on creation, and the output does not depend on how a stream is cut into calls.
 *
 * Read until nothing comes, write, and repeat. After the last sample, end the stream and read
 * again. */
#ifndef PMSTSK_SYNCHRONISER_H
#define PMSTSK_SYNCHRONISER_H

#include <pmstsk/codebook.h>

typedef struct pmstsk_synchroniser pmstsk_synchroniser;

typedef struct {
    /* "searching"; "ambiguous", if it sees slots but no one start of the blocks; or "locked" */
    const char *state;
    uint64_t blocks;        /* given out, or ready to be */
    uint64_t locks, losses; /* of lock */
    uint64_t lock_sample;   /* where the latest lock's first block starts in the stream */
    double clock_ppm;       /* by how much a slot has more samples than stated; NaN unless locked */
    float block[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_SLOTS]; /* the latest, photodiodes x T */
} pmstsk_synchroniser_status;

/* `samples_per_slot` is from 2 to 32. Refuses a codebook whose light is not steady, or does not
 * show where a block starts. */
PMSTSK_API pmstsk_synchroniser *pmstsk_synchroniser_create(const pmstsk_codebook *book,
                                                           int photodiodes, double samples_per_slot,
                                                           pmstsk_error *error);

/* Takes up to `count` samples of each photodiode, and returns how many. It takes some whenever the
 * last read gave nothing, unless the stream has ended. */
PMSTSK_API size_t pmstsk_synchroniser_write(pmstsk_synchroniser *synchroniser,
                                            const float *const *streams, size_t count);

/* Gives up to `room` slots of each photodiode, all of one lock, and returns how many. `new_lock` is
 * set if they are its first. A lock gives whole blocks in all. */
PMSTSK_API size_t pmstsk_synchroniser_read(pmstsk_synchroniser *synchroniser, float *const *streams,
                                           size_t room, bool *new_lock);

/* No more samples will come, so what is held can be read. */
PMSTSK_API void pmstsk_synchroniser_end(pmstsk_synchroniser *synchroniser);

/* Forgets everything, for a new stream. */
PMSTSK_API void pmstsk_synchroniser_reset(pmstsk_synchroniser *synchroniser);

/* Belongs to the synchroniser, which keeps it up to date. */
PMSTSK_API const pmstsk_synchroniser_status *
pmstsk_synchroniser_get_status(const pmstsk_synchroniser *synchroniser);

PMSTSK_API void pmstsk_synchroniser_destroy(pmstsk_synchroniser *synchroniser);

#endif
