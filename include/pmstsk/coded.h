/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Monte Carlo simulation of coded packets with an ideal receiver, which knows the timing, the
 * channel matrix H and the noise variance. Packets are encoded, interleaved and decoded in the same
 * way as the body of a frame. */
#ifndef PMSTSK_CODED_H
#define PMSTSK_CODED_H

#include <pmstsk/codebook.h>
#include <pmstsk/fec.h>
#include <pmstsk/frame_counts.h>

typedef struct pmstsk_coded pmstsk_coded;

/**
 * Creates a simulator.
 * @param book The codebook, which must outlive the simulator.
 * @param gains H: photodiodes x LEDs finite values, row by row. It is copied.
 * @param photodiodes From 1 to PMSTSK_MAX_PHOTODIODES.
 * @param code The error-correcting code, or NULL for none.
 * @param length The bytes in each payload, from 1 to PMSTSK_MAX_PAYLOAD.
 * @param error Receives the reason for a failure; may be NULL.
 * @return The simulator, or NULL on failure.
 */
PMSTSK_API pmstsk_coded *pmstsk_coded_create(const pmstsk_codebook *book, const double *gains,
                                             int photodiodes, const pmstsk_fec *code, size_t length,
                                             pmstsk_error *error);

/** Returns the length of one coded packet in slots, including its CRC. */
PMSTSK_API size_t pmstsk_coded_slots(const pmstsk_coded *coded);

/**
 * Simulates one batch of packets. The result depends only on the arguments, and all the packets of
 * one seed are independent.
 * @param coded The simulator.
 * @param snr_db The transmit SNR in dB, at least -100.
 * @param seed Any value.
 * @param batch The index of the batch, below 2^56.
 * @param frames The number of packets to send.
 * @param counts Receives the counts of this batch.
 * @param error Receives the reason for a failure; may be NULL.
 * @return False if an argument is invalid.
 */
PMSTSK_API bool pmstsk_coded_run(pmstsk_coded *coded, double snr_db, uint64_t seed, uint64_t batch,
                                 uint64_t frames, pmstsk_frame_counts *counts, pmstsk_error *error);

/** Frees a simulator, which may be NULL. */
PMSTSK_API void pmstsk_coded_destroy(pmstsk_coded *coded);

#endif
