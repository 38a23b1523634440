/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Codebook identification: a generalised likelihood ratio test of whether received slots hold a
 * given codebook's preamble, through an unknown channel. */
#ifndef PMSTSK_EVIDENCE_H
#define PMSTSK_EVIDENCE_H

#include <pmstsk/codebook.h>

/* Returns the length of the sync word in slots. The training sequence is twice as long.
 *   book  the codebook whose preamble is meant */
PMSTSK_API size_t pmstsk_sync_slots(const pmstsk_codebook *book);

/* Averages a signal over each slot (integrate and dump). Sample i covers the interval from i to
 * i + 1, and the signal is zero outside the array.
 *   samples           the `count` samples of one photodiode
 *   count             the number of samples
 *   start             where the first slot begins, in samples. It may be fractional or negative
 *   samples_per_slot  the slot length, above 0. It may be fractional
 *   means             receives `slots` values
 *   slots             the number of slots to average */
PMSTSK_API void pmstsk_slot_means(const float *samples, size_t count, double start,
                                  double samples_per_slot, double *means, size_t slots);

/* Tests received slots for a codebook's preamble. Returns false if a size is out of range or
 * memory runs out.
 *   book         the codebook to test
 *   means        slot means, photodiodes x slots, row by row, from the first slot of a frame
 *   photodiodes  the number of rows, from 1 to PMSTSK_MAX_PHOTODIODES
 *   slots        the length of a row: at least 3 * pmstsk_sync_slots(book)
 *   with_sync    true to test the sync word and the training; false for the training alone
 *   evidence     receives twice the log-likelihood ratio of the preamble against noise, minus a
 *                penalty for the fitted channel gains. Noise alone gives a negative value */
PMSTSK_API bool pmstsk_preamble_evidence(const pmstsk_codebook *book, const double *means,
                                         int photodiodes, size_t slots, bool with_sync,
                                         double *evidence, pmstsk_error *error);

#endif
