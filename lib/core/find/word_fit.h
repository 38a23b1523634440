/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Fits a sync word's start, rate and length to the samples, from a rough guess. */
#ifndef PMSTSK_FIND_WORD_FIT_H
#define PMSTSK_FIND_WORD_FIT_H

#include <pmstsk/error.h>
#include <pmstsk/limits.h>
#include <pmstsk/sync_word.h>

#include <stddef.h>

enum {
    FIT_MOST_CHIPS = 192, /* eight LEDs' */
    FIT_BEFORE = 32,      /* samples that are read before the guessed start */
    FIT_SPAN = 2048,      /* and from there on, which is enough for 5 samples a slot */
};

typedef struct {
    int photodiodes;
    double signs[FIT_MOST_CHIPS];
    double *sums; /* for each photodiode, a row of running sums of its samples */
    int summed;   /* samples */
    /* Of the latest trial: each photodiode's correlation with the word, and its weight. */
    double totals[PMSTSK_MAX_PHOTODIODES], weights[PMSTSK_MAX_PHOTODIODES];
} word_fit;

bool pmstsk_word_fit_init(word_fit *fit, int photodiodes, pmstsk_error *error);
void pmstsk_word_fit_release(word_fit *fit);

/* `samples` has a row of `stride` for each photodiode, and `word` comes with the guessed start and
 * rate. False if there is no sync word. */
bool pmstsk_word_fit_run(word_fit *fit, const float *samples, size_t stride,
                         pmstsk_sync_word *word);

#endif
