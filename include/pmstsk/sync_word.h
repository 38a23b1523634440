/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A sync word that the scanner found. */
#ifndef PMSTSK_SYNC_WORD_H
#define PMSTSK_SYNC_WORD_H

typedef struct {
    double start; /* in the stream, where sample i lasts from i to i + 1 */
    double samples_per_slot;
    int slots;       /* its length: a multiple of 48, up to 384, which also stands for more */
    double evidence; /* twice the log-likelihood ratio, less what chance reaches now and then */
    double snr_db;   /* of a slot, with the photodiodes combined and distortion counted as noise */
} pmstsk_sync_word;

#endif
