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
#include <pmstsk/error.h>
#include <pmstsk/sync_word.h>

#include <stddef.h>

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

#endif
