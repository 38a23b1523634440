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

/* Creates a simulator.
 *   book         the codebook, which must outlive the simulator
 *   gains        H: photodiodes x LEDs finite values, row by row. It is copied
 *   photodiodes  from 1 to PMSTSK_MAX_PHOTODIODES
 *   code         the error-correcting code, or NULL for none
 *   length       the bytes in each payload, from 1 to PMSTSK_MAX_PAYLOAD */
PMSTSK_API pmstsk_coded *pmstsk_coded_create(const pmstsk_codebook *book, const double *gains,
                                             int photodiodes, const pmstsk_fec *code, size_t length,
                                             pmstsk_error *error);

/* Returns the length of one coded packet in slots, including its CRC. */
PMSTSK_API size_t pmstsk_coded_slots(const pmstsk_coded *coded);

/* Simulates one batch of packets. The result depends only on the arguments, and all the packets
 * of one seed are independent. Returns false if an argument is invalid.
 *   snr_db  the transmit SNR in dB, at least -100
 *   seed    any value
 *   batch   the index of the batch, below 2^56
 *   frames  the number of packets to send
 *   counts  receives the counts of this batch */
PMSTSK_API bool pmstsk_coded_run(pmstsk_coded *coded, double snr_db, uint64_t seed, uint64_t batch,
                                 uint64_t frames, pmstsk_frame_counts *counts, pmstsk_error *error);

/* Frees a simulator, which may be NULL. */
PMSTSK_API void pmstsk_coded_destroy(pmstsk_coded *coded);

#endif
