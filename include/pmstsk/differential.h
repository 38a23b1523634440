/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Differential permutation modulation. The first block is the reference X_0 = I, and a codeword's
 * permutation matrix P then gives X_t = X_(t-1) P. Detector "differential" (pmstsk/detector.h)
 * recovers P from two successive blocks, with no channel state information. */
#ifndef PMSTSK_DIFFERENTIAL_H
#define PMSTSK_DIFFERENTIAL_H

#include <pmstsk/codebook.h>

/* The block last sent, as the lit LED of each slot, from 0. */
typedef struct {
    uint8_t led_of[PMSTSK_MAX_SLOTS];
} pmstsk_differential;

/* Checks that a codebook can be sent differentially: its words must be permutations of weight 1,
 * at one level. The functions below require such a codebook. */
PMSTSK_API bool pmstsk_differential_check(const pmstsk_codebook *book, pmstsk_error *error);

/* Starts a stream.
 *   state    receives the reference block
 *   entries  receives that block too, to be sent first: LEDs x slots, in the form of pmstsk_map */
PMSTSK_API void pmstsk_differential_start(pmstsk_differential *state, const pmstsk_codebook *book,
                                          uint8_t *entries);

/* Encodes `count` blocks.
 *   words    count x LEDs x slots entries, as pmstsk_map writes them
 *   entries  receives as many entries, for pmstsk_modulator_run. It must not overlap `words` */
PMSTSK_API void pmstsk_differential_encode(pmstsk_differential *state, const pmstsk_codebook *book,
                                           const uint8_t *words, size_t count, uint8_t *entries);

/* As pmstsk_modulate, but differentially.
 *   labels  `count` labels; bits beyond the codebook's are ignored
 *   rows    one array for each LED; the slots of block b start at rows[l] + b * stride
 *   stride  in floats, at least the number of slots */
PMSTSK_API void pmstsk_differential_modulate(pmstsk_differential *state,
                                             const pmstsk_codebook *book, const uint64_t *labels,
                                             size_t count, float *const *rows, size_t stride);

#endif
