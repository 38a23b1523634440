/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A sync word that the scanner (scanner.h) has detected, with its estimated parameters. */
#ifndef PMSTSK_SYNC_WORD_H
#define PMSTSK_SYNC_WORD_H

typedef struct {
    double start; /* in samples, where sample i covers the interval from i to i + 1 */
    double samples_per_slot;
    int slots;       /* its length: a multiple of 48, up to 384; longer words report 384 */
    double evidence; /* twice the log-likelihood ratio, minus the detection threshold */
    double snr_db;   /* per slot, with the photodiodes combined and distortion counted as noise */
} pmstsk_sync_word;

#endif
