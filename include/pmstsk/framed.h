/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Monte Carlo simulation of the whole framed link: random frames pass through the transmitter, the
 * channel, the impairments and the receiver. Each frame is simulated as a separate recording
 * between idle blocks, so the receiver carries no estimates over from the previous frame. */
#ifndef PMSTSK_FRAMED_H
#define PMSTSK_FRAMED_H

#include <pmstsk/codebook.h>
#include <pmstsk/fec.h>
#include <pmstsk/frame_counts.h>
#include <pmstsk/impairment_settings.h>

typedef struct pmstsk_framed pmstsk_framed;

/* The arrays are copied. */
typedef struct {
    const double *taps; /* sample-spaced impulse responses: photodiodes x LEDs x tap_count */
    int photodiodes, tap_count;
    int samples_per_slot;
    const pmstsk_fec *code;
    size_t length; /* bytes in each payload, from 1 to PMSTSK_MAX_PAYLOAD */
    /* The LEDs' threshold, saturation and bandwidth are applied before the channel, and the other
     * impairments after its noise. Gaps are not allowed, and the delay is at most 65,536. Each
     * frame has its own seed and its own flicker phase. */
    pmstsk_impairment_settings impairments;
} pmstsk_framed_options;

/* Creates a simulator.
 *   book     the codebook, which must outlive the simulator
 *   options  the settings, with 1 to PMSTSK_MAX_PHOTODIODES photodiodes, 1 to PMSTSK_MAX_TAPS
 *            taps, and PMSTSK_MIN_FRAME_OVERSAMPLING to PMSTSK_MAX_FRAME_OVERSAMPLING samples in
 *            a slot */
PMSTSK_API pmstsk_framed *pmstsk_framed_create(const pmstsk_codebook *book,
                                               const pmstsk_framed_options *options,
                                               pmstsk_error *error);

/* Returns the length of one frame in slots, from its sync word to its CRC. */
PMSTSK_API size_t pmstsk_framed_slots(const pmstsk_framed *framed);

/* Simulates one batch of frames. The result depends only on the arguments, and all the frames of
 * one seed are independent. Returns false on failure.
 *   snr_db  the transmit SNR of a whole slot in dB, at least -100
 *   seed    any value
 *   batch   the index of the batch, below 2^56
 *   frames  the number of frames to send
 *   counts  receives the counts of this batch */
PMSTSK_API bool pmstsk_framed_run(pmstsk_framed *framed, double snr_db, uint64_t seed,
                                  uint64_t batch, uint64_t frames, pmstsk_frame_counts *counts,
                                  pmstsk_error *error);

/* Frees a simulator, which may be NULL. */
PMSTSK_API void pmstsk_framed_destroy(pmstsk_framed *framed);

#endif
