/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Counts the errors of random packets, coded, spread and decoded as a frame's body is, where the
 * receiver is told the timing, H and the noise. */
#ifndef PMSTSK_CODED_H
#define PMSTSK_CODED_H

#include <pmstsk/codebook.h>
#include <pmstsk/fec.h>
#include <pmstsk/frame_counts.h>

typedef struct pmstsk_coded pmstsk_coded;

/* H is photodiodes x LEDs. Each payload has `length` bytes, at least one. */
PMSTSK_API pmstsk_coded *pmstsk_coded_create(const pmstsk_codebook *book, const double *gains,
                                             int photodiodes, const pmstsk_fec *code, size_t length,
                                             pmstsk_error *error);

/* The slots of one packet, with its CRC. */
PMSTSK_API size_t pmstsk_coded_slots(const pmstsk_coded *coded);

/* The counts depend on the arguments alone, and all the frames of a seed are independent. `batch`
 * is below 2^56. */
PMSTSK_API bool pmstsk_coded_run(pmstsk_coded *coded, double snr_db, uint64_t seed, uint64_t batch,
                                 uint64_t frames, pmstsk_frame_counts *counts, pmstsk_error *error);

PMSTSK_API void pmstsk_coded_destroy(pmstsk_coded *coded);

#endif
