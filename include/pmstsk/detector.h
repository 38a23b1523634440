/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Decides which label each received block carries. docs/detectors.md describes the rules.
 *
 * A detector is a stream: one that learns holds blocks back until it has seen enough, and gives
 * them out later, in order. Its output does not depend on how the stream is cut into calls. */
#ifndef PMSTSK_DETECTOR_H
#define PMSTSK_DETECTOR_H

#include <pmstsk/codebook.h>
#include <pmstsk/detector_status.h>
#include <pmstsk/detector_table.h>

typedef struct pmstsk_detector pmstsk_detector;

typedef struct {
    const char *name; /* one of pmstsk/detector_table.h */
    int photodiodes;
    const double *gains;   /* H times the mean power, photodiodes x LEDs. Only ml reads it. */
    bool soft;             /* also give LLRs; for ml and adaptive */
    double noise_variance; /* of a sample, to scale the LLRs; 0 to have it estimated */
    bool known_weight;     /* for simulation: the caller supplies each block's weight */
} pmstsk_detector_options;

/* Photodiode n of block b starts at rows[n] + b * stride. */
typedef struct {
    const float *const *rows;
    size_t stride;
    size_t count;
    const uint8_t *weights; /* one a block, with `known_weight` */
} pmstsk_blocks;

PMSTSK_API pmstsk_detector *pmstsk_detector_create(const pmstsk_codebook *book,
                                                   const pmstsk_detector_options *options,
                                                   pmstsk_error *error);

/* The most blocks it ever holds back. 0 for a detector that answers at once. */
PMSTSK_API size_t pmstsk_detector_backlog(const pmstsk_detector *detector);

/* Takes all the blocks, and returns how many labels it wrote: at most count + backlog.
 * With `soft`, `llrs` gets a max-log LLR for each of their bits, positive for 1; else pass NULL. */
PMSTSK_API size_t pmstsk_detector_run(pmstsk_detector *detector, const pmstsk_blocks *blocks,
                                      uint64_t *labels, float *llrs);

/* Decides what is held back, at the end of a stream. Returns at most backlog. */
PMSTSK_API size_t pmstsk_detector_flush(pmstsk_detector *detector, uint64_t *labels, float *llrs);

/* Forgets the stream: what it held, learnt and counted. */
PMSTSK_API void pmstsk_detector_reset(pmstsk_detector *detector);

/* A new H of the same shape. Detectors other than ml check it and ignore it. */
PMSTSK_API bool pmstsk_detector_set_gains(pmstsk_detector *detector, const double *gains,
                                          pmstsk_error *error);

/* A positive variance, or 0 to have it estimated. Estimating holds blocks back, so after a 0 ask
 * for the backlog again. */
PMSTSK_API bool pmstsk_detector_set_noise_variance(pmstsk_detector *detector, double variance,
                                                   pmstsk_error *error);

PMSTSK_API void pmstsk_detector_get_status(const pmstsk_detector *detector,
                                           pmstsk_detector_status *status);

PMSTSK_API void pmstsk_detector_destroy(pmstsk_detector *detector);

#endif
