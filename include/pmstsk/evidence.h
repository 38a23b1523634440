/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Codebook identification: a generalised likelihood ratio test of whether received slots hold a
 * given codebook's preamble, through an unknown channel. */
#ifndef PMSTSK_EVIDENCE_H
#define PMSTSK_EVIDENCE_H

#include <pmstsk/codebook.h>

/** Returns the length of the sync word in slots. The training sequence is twice as long.
 *
 * @param book The codebook whose preamble is meant. */
PMSTSK_API size_t pmstsk_sync_slots(const pmstsk_codebook *book);

/** Averages a signal over each slot (integrate and dump). Sample i covers the interval from i to i
 * + 1, and the signal is zero outside the array.
 *
 * @param samples The `count` samples of one photodiode.
 * @param count The number of samples.
 * @param start Where the first slot begins, in samples. It may be fractional or negative.
 * @param samples_per_slot The slot length, above 0. It may be fractional.
 * @param means Receives `slots` values.
 * @param slots The number of slots to average. */
PMSTSK_API void pmstsk_slot_means(const float *samples, size_t count, double start,
                                  double samples_per_slot, double *means, size_t slots);

/** Tests received slots for a codebook's preamble.
 *
 * @param book The codebook to test.
 * @param means Slot means, photodiodes x slots, row by row, from the first slot of a frame.
 * @param photodiodes The number of rows, from 1 to PMSTSK_MAX_PHOTODIODES.
 * @param slots The length of a row: at least 3 * pmstsk_sync_slots(book).
 * @param with_sync True to test the sync word and the training; false for the training alone.
 * @param evidence Receives twice the log-likelihood ratio of the preamble against noise, minus a
 *     penalty for the fitted channel gains. Noise alone gives a negative value.
 * @param error Receives the reason for a failure. May be NULL.
 * @return False if a size is out of range or memory runs out. */
PMSTSK_API bool pmstsk_preamble_evidence(const pmstsk_codebook *book, const double *means,
                                         int photodiodes, size_t slots, bool with_sync,
                                         double *evidence, pmstsk_error *error);

#endif
