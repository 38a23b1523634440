/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How well a codebook's preamble explains what some photodiodes saw, whatever the channel. */
#ifndef PMSTSK_EVIDENCE_H
#define PMSTSK_EVIDENCE_H

#include <pmstsk/codebook.h>

/* The slots in the codebook's sync word. Its training has twice as many. */
PMSTSK_API size_t pmstsk_sync_slots(const pmstsk_codebook *book);

/* The mean of each of `slots` slots from `start` on, where sample i lasts from i to i + 1. Beyond
 * the `count` samples, the stream is 0. */
PMSTSK_API void pmstsk_slot_means(const float *samples, size_t count, double start,
                                  double samples_per_slot, double *means, size_t slots);

/* `means` has a row of `slots` for each photodiode, from the start of a frame to at least the end
 * of its training. `evidence` gets twice the log-likelihood ratio for the preamble's light against
 * noise, less a penalty for its unknown gains: chance leaves it negative. Only the training counts,
 * unless `with_sync`. */
PMSTSK_API bool pmstsk_preamble_evidence(const pmstsk_codebook *book, const double *means,
                                         int photodiodes, size_t slots, bool with_sync,
                                         double *evidence, pmstsk_error *error);

#endif
