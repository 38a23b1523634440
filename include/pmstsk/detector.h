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
    const double *gains;   /* H times the mean power, photodiodes x LEDs. Only ml decides by it. */
    bool soft;             /* also give LLRs; for ml and adaptive */
    double noise_variance; /* of a sample, to scale the LLRs; 0 to have it estimated */
    bool known_weight;     /* the caller supplies each block's weight, as the paper assumes */
    /* For simulation: accept a codebook whose words `iterative` misreads even without noise,
     * both with no crosstalk and under `gains`. */
    bool allows_floor;
    /* The most blocks to hold back; 0 for the detector's own limit. Under a few hundred, H is
     * learnt poorly. */
    size_t max_backlog;
    /* NULL, or polled during long searches. While it returns true they give up, and the labels
     * mean nothing: reset the detector before it is used again. */
    bool (*cancelled)(void);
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

/* Decides what is held back, at the end of a stream or of a burst. Returns at most backlog. */
PMSTSK_API size_t pmstsk_detector_flush(pmstsk_detector *detector, uint64_t *labels, float *llrs);

/* Call it after each run or flush, before using the labels. It fails, until the next reset, once
 * the detector has had to guess PAM levels: without H, one repeated label fits every level. */
PMSTSK_API bool pmstsk_detector_check_levels(const pmstsk_detector *detector, pmstsk_error *error);

/* Forgets the stream: what it held, learnt and counted. */
PMSTSK_API void pmstsk_detector_reset(pmstsk_detector *detector);

/* A new H of the same shape, from the next block on. Detectors other than ml check it and ignore
 * it. */
PMSTSK_API bool pmstsk_detector_set_gains(pmstsk_detector *detector, const double *gains,
                                          pmstsk_error *error);

/* The same from slot `slot` of the next block on, for a channel that changes within that block.
 * Several calls may precede it, in the order of their slots. `offsets` is NULL, or the steady light
 * at each photodiode: Y = H S + offset + noise. */
PMSTSK_API bool pmstsk_detector_change_channel(pmstsk_detector *detector, int slot,
                                               const double *gains, const double *offsets,
                                               pmstsk_error *error);

/* Whether it is positive and finite, or 0. */
PMSTSK_API bool pmstsk_check_noise_variance(double variance, pmstsk_error *error);

/* A positive variance, or 0 to have it estimated. Estimating holds blocks back, so after a 0 ask
 * for the backlog again. */
PMSTSK_API bool pmstsk_detector_set_noise_variance(pmstsk_detector *detector, double variance,
                                                   pmstsk_error *error);

PMSTSK_API void pmstsk_detector_get_status(const pmstsk_detector *detector,
                                           pmstsk_detector_status *status);

PMSTSK_API void pmstsk_detector_destroy(pmstsk_detector *detector);

#endif
