/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Frame synchronisation: finds candidate frame starts by correlating with the sync word. */
#ifndef PMSTSK_RECEIVE_SEARCH_H
#define PMSTSK_RECEIVE_SEARCH_H

#include "receive/history.h"

typedef struct sync_search sync_search;

/* A clock drift stretches the sync word about its middle. `position` is where the word would start
 * without that stretch. */
typedef struct {
    int64_t position;
    int32_t score;
    double drift; /* the trial clock drift that gave this score */
} sync_peak;

/* The result belongs to the setup's arena. */
sync_search *pmstsk_search_create(const receive_setup *setup, pmstsk_error *error);

/* Starts a new stream. */
void pmstsk_search_restart(sync_search *search);

/* Finds the next peak above the threshold that has no higher one within a sync word's length after
 * it. Returns false when it needs more samples. */
bool pmstsk_search_next(sync_search *search, const sample_history *history, sync_peak *peak);

/* No peak will be found before this position. */
int64_t pmstsk_search_oldest(const sync_search *search);

/* The most samples by which the search reads ahead of pmstsk_search_oldest. */
size_t pmstsk_search_span(const sync_search *search);

/* Hard-limits new samples ahead of the search, as far as its buffer has room. This changes no
 * result, but is quicker while the samples are still in the first-level cache. */
void pmstsk_search_take_in(sync_search *search, const sample_history *history);

/* The number of new samples that are best taken in at a time. */
size_t pmstsk_search_piece(const sync_search *search);

#endif
