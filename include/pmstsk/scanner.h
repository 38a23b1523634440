/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds sync words in the samples of N photodiodes, knowing neither the slot rate nor the codebook.
 *
 * It covers 1.2 to 160,000 samples a slot, in fixed memory. Of the words in a few thousand slots it
 * reports only the clearest, perhaps twice, and not always in the order of the stream. */
#ifndef PMSTSK_SCANNER_H
#define PMSTSK_SCANNER_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <pmstsk/sync_word.h>

#include <stddef.h>

typedef struct pmstsk_scanner pmstsk_scanner;

typedef void pmstsk_sync_handler(const pmstsk_sync_word *word, void *context);

/* Unless it is `thorough`, it searches only the liveliest photodiode, from 1.8 samples a slot up.
 */
PMSTSK_API pmstsk_scanner *pmstsk_scanner_create(int photodiodes, bool thorough,
                                                 pmstsk_error *error);

/* Takes `count` samples of each photodiode. */
PMSTSK_API void pmstsk_scanner_run(pmstsk_scanner *scanner, const float *const *streams,
                                   size_t count, pmstsk_sync_handler *handler, void *context);

/* Ends the stream, and reports the words near its end. Later samples begin a new stream at 0. */
PMSTSK_API void pmstsk_scanner_flush(pmstsk_scanner *scanner, pmstsk_sync_handler *handler,
                                     void *context);

PMSTSK_API void pmstsk_scanner_destroy(pmstsk_scanner *scanner);

#endif
