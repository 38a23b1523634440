/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Codebook design: chooses words and their bit labels for a detector and a set of channels, by
 * simulated annealing on the union bound. */
#ifndef PMSTSK_DESIGN_H
#define PMSTSK_DESIGN_H

#include <pmstsk/construct.h>
#include <pmstsk/fec.h>

#define PMSTSK_MAX_DESIGN_BITS 10

/* The goal of a codebook design: to reach a target bit error rate at the lowest SNR. */
typedef struct {
    const double *gains; /* channels x photodiodes x LEDs */
    size_t channels;
    int photodiodes, leds;
    int bits; /* per block, with one level: 1 to PMSTSK_MAX_DESIGN_BITS */
    const char *detector;
    double target_ber; /* averaged over the channels: 1e-9 to 1e-2 */
    uint64_t seed;
    uint32_t weights; /* bit w allows words of weight w, from 1 to LEDs - 1; 0 allows them all */
    /* NULL or "none" for an uncoded link. With a code, the words stay the same, but their labels
     * are chosen for the SNR at which that code works. The detector must then give LLRs. */
    const pmstsk_fec *code;
} pmstsk_design_goal;

/* Designs a codebook. The effort is a fixed number of steps, so the same goal always gives the same
 * words.
 *   goal     the channels, the detector and the size
 *   sink     is called with each of the 2^bits words, in label order
 *   context  is passed to `sink`
 *   snr_db   receives the transmit SNR at which the detector's union bound meets the target; NaN
 *            for branch-and-bound, which has no such bound */
PMSTSK_API bool pmstsk_design(const pmstsk_design_goal *goal, pmstsk_word_sink *sink, void *context,
                              double *snr_db, const pmstsk_interrupt *interrupt,
                              pmstsk_error *error);

#endif
