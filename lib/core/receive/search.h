/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds where frames may start.
 *
 * For each photodiode it takes the sign of one slot's light minus the next one's, and correlates
 * those signs with the sync word. The score is the sum of the squares, so that level, offset and
 * polarity do not matter. */
#ifndef PMSTSK_RECEIVE_SEARCH_H
#define PMSTSK_RECEIVE_SEARCH_H

#include "receive/history.h"

typedef struct sync_search sync_search;

typedef struct {
    int64_t position;
    int32_t score;
} sync_peak;

sync_search *pmstsk_search_create(const receive_setup *setup, pmstsk_error *error);
void pmstsk_search_destroy(sync_search *search);

/* Starts again at position 0. */
void pmstsk_search_restart(sync_search *search);

/* The next peak with no better one within a sync word after it. False when samples run out. */
bool pmstsk_search_next(sync_search *search, const sample_history *history, sync_peak *peak);

/* The sample nearest the start of a peak's sync word, which is within two slots of the peak. */
int64_t pmstsk_search_refine(sync_search *search, const sample_history *history, int64_t position);

/* No peak will be found before this position. */
int64_t pmstsk_search_oldest(const sync_search *search);

/* The most samples by which the search reads ahead of pmstsk_search_oldest. */
size_t pmstsk_search_span(const sync_search *search);

#endif
