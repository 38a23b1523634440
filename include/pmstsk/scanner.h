/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Blind search for sync words in the samples of N photodiodes, when neither the slot rate nor the
 * codebook is known.
 *
 * A bank of correlators covers 1.2 to 160,000 samples per slot, in fixed memory, and each peak is
 * confirmed by a likelihood ratio test. Among the sync words within a few thousand slots, only the
 * strongest is reported. A word may be reported twice, and reports may come out of order. */
#ifndef PMSTSK_SCANNER_H
#define PMSTSK_SCANNER_H

#include <pmstsk/api.h>
#include <pmstsk/codebook.h>
#include <pmstsk/error.h>

#include <stddef.h>

/* A sync word that the scanner has detected, with its estimated parameters. */

typedef struct {
    double start; /* in samples, where sample i covers the interval from i to i + 1 */
    double samples_per_slot;
    int slots;       /* its length: a multiple of 48, up to 384; longer words report 384 */
    double evidence; /* twice the log-likelihood ratio, minus the detection threshold */
    double snr_db;   /* per slot, with the photodiodes combined and distortion counted as noise */
} pmstsk_sync_word;

typedef struct pmstsk_scanner pmstsk_scanner;

/* Called for each detection. `word` is valid only during the call. */
typedef void pmstsk_sync_handler(const pmstsk_sync_word *word, void *context);

/* Creates a scanner.
 *   photodiodes  the number of input streams, from 1 to PMSTSK_MAX_PHOTODIODES
 *   thorough     true to correlate all the photodiodes at all rates. False for a faster search,
 *                which correlates only the photodiode with the most AC power, from 1.8 samples
 *                per slot up */
PMSTSK_API pmstsk_scanner *pmstsk_scanner_create(int photodiodes, bool thorough,
                                                 pmstsk_error *error);

/* Chooses the cell whose sync words it finds, from the next batch on. Returns false if that is out
 * of range.
 *   cell  from 0, the default, to PMSTSK_CELLS - 1 */
PMSTSK_API bool pmstsk_scanner_set_cell(pmstsk_scanner *scanner, int cell, pmstsk_error *error);

/* Searches the next samples of the stream. They are processed in batches, so a word may be
 * reported by a later call.
 *   streams  one array of `count` samples for each photodiode
 *   count    the number of samples in each array; all are consumed
 *   handler  called for each sync word. Must not be NULL
 *   context  passed to `handler` */
PMSTSK_API void pmstsk_scanner_run(pmstsk_scanner *scanner, const float *const *streams,
                                   size_t count, pmstsk_sync_handler *handler, void *context);

/* Ends the stream and searches the samples still buffered. Later samples begin a new stream at
 * position 0.
 *   handler  called for each sync word. Must not be NULL
 *   context  passed to `handler` */
PMSTSK_API void pmstsk_scanner_flush(pmstsk_scanner *scanner, pmstsk_sync_handler *handler,
                                     void *context);

/* Frees the scanner. NULL is allowed. */
PMSTSK_API void pmstsk_scanner_destroy(pmstsk_scanner *scanner);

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

/* Identifies a codebook, by a generalised likelihood ratio test of whether received slots hold its
 * preamble, through an unknown channel. Returns false if a size is out of range or memory runs out.
 *   book         the codebook to test
 *   cell         the cell to test, from 0 to PMSTSK_CELLS - 1
 *   means        slot means, photodiodes x slots, row by row, from the first slot of a frame
 *   photodiodes  the number of rows, from 1 to PMSTSK_MAX_PHOTODIODES
 *   slots        the length of a row: at least 3 * pmstsk_sync_slots(book)
 *   with_sync    true to test the sync word and the training; false for the training alone
 *   evidence     receives twice the log-likelihood ratio of the preamble against noise, minus a
 *                penalty for the fitted channel gains. Noise alone gives a negative value */
PMSTSK_API bool pmstsk_preamble_evidence(const pmstsk_codebook *book, int cell, const double *means,
                                         int photodiodes, size_t slots, bool with_sync,
                                         double *evidence, pmstsk_error *error);

#endif
