/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Detection: decides which label each received block carries, and can give LLRs for its bits.
 *
 * The model is Y = H S + offset + noise, where Y is the received block (photodiodes x slots), H the
 * channel matrix and S the light sent (LEDs x slots). Detector "ml" minimises |Y - H S - offset|^2
 * with perfect channel state information, and "adaptive" does so with a blind estimate of H. "zf"
 * and "mmse" are given H too, and equalise linearly. "differential" compares each block with the
 * one before, so the first block of a stream gives no label. The other detectors are blind, and
 * choose the word from Y alone. docs/detectors.md compares them.
 *
 * A detector processes a stream. One that estimates the channel or the noise buffers blocks until
 * it has seen enough, and outputs them later, in order. The output does not depend on how the
 * stream is divided into calls. */
#ifndef PMSTSK_DETECTOR_H
#define PMSTSK_DETECTOR_H

#include <pmstsk/api.h>
#include <pmstsk/codebook.h>
#include <pmstsk/detector_table.h>
#include <pmstsk/limits.h>

#include <stdbool.h>
#include <stdint.h>

/* The lock state of a detector that estimates the channel. */
typedef enum {
    PMSTSK_ACQUIRING,  /* there is no estimate yet, or lock was just lost */
    PMSTSK_LOCKED,     /* H is known and tracked */
    PMSTSK_UNSURE,     /* H fits, but the data is too short or repetitive to rule out others */
    PMSTSK_INDISTINCT, /* the minimum distance is too small for this noise or interference */
} pmstsk_lock;

/* A detector's counters, lock state and estimates of the channel matrix H and the noise. */
typedef struct {
    uint64_t blocks;   /* decided so far */
    uint64_t erasures; /* decisions outside the codebook, which are output as label 0 */
    uint64_t overruns; /* searches that were cut short by their limit on work */
    bool learns;       /* whether the fields below are valid */
    pmstsk_lock lock;
    uint64_t losses; /* times that lock was lost */
    double noise_variance;
    double snr_db; /* transmit SNR, if the samples are in the units of H */
    double received_snr_db;
    double gains[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS]; /* photodiodes x LEDs */
} pmstsk_detector_status;

/* Returns the name of a state: "acquiring", "locked", "unsure" or "indistinct". */
PMSTSK_API const char *pmstsk_lock_name(pmstsk_lock lock);

typedef struct pmstsk_detector pmstsk_detector;

typedef struct {
    const char *name; /* a name from pmstsk_detector_at */
    int photodiodes;
    const double *gains;   /* H times the mean power, photodiodes x LEDs; for ml, zf and mmse */
    bool soft;             /* also give LLRs; see PMSTSK_OFFERS_LLRS */
    double noise_variance; /* of a sample, for LLRs and mmse; 0 to have it estimated */
    bool known_weight;     /* the caller supplies each block's weight (LEDs lit in a slot) */
    /* For simulation: accept a codebook for which `iterative` has an error floor, that is, misreads
     * words without noise, both with no crosstalk and under `gains`. */
    bool allows_floor;
    /* The most blocks to buffer; 0 for the detector's own limit. With fewer than a few hundred, the
     * estimate of H is poor. */
    size_t max_backlog;
    /* NULL, or polled during long searches. While it returns true the searches stop early and the
     * labels are invalid, so reset the detector before using it again. */
    bool (*cancelled)(void);
} pmstsk_detector_options;

/* Received blocks. The samples of photodiode n in block b, one for each slot, start at
 *     rows[n] + b * stride. */
typedef struct {
    const float *const *rows;
    size_t stride;
    size_t count;
    const uint8_t *weights; /* `count` weights, read only with `known_weight` */
} pmstsk_blocks;

/* Creates a detector.
 *   book     the codebook, which must outlive the detector
 *   options  the settings, with 1 to PMSTSK_MAX_PHOTODIODES photodiodes. The gains are copied */
PMSTSK_API pmstsk_detector *pmstsk_detector_create(const pmstsk_codebook *book,
                                                   const pmstsk_detector_options *options,
                                                   pmstsk_error *error);

/* Returns the most blocks that the detector can buffer; 0 if it decides every block at once. */
PMSTSK_API size_t pmstsk_detector_backlog(const pmstsk_detector *detector);

/* Consumes all the given blocks, and outputs the decisions that are ready. Returns the number of
 * labels written.
 *   blocks  any number of blocks, with a row for each photodiode
 *   labels  receives the labels. It needs room for blocks->count + pmstsk_detector_backlog()
 *   llrs    with `soft`, receives a max-log LLR for each bit of each label, most significant
 *           first and positive for 1. It needs room for the bits of as many labels. Otherwise
 *           pass NULL */
PMSTSK_API size_t pmstsk_detector_run(pmstsk_detector *detector, const pmstsk_blocks *blocks,
                                      uint64_t *labels, float *llrs);

/* As pmstsk_detector_run, with a different channel for each block and no offsets. The detector must
 * be one that is given H, and its backlog must be 0. The last channel stays set. Returns false if
 * the detector is of another kind, or a channel is invalid.
 *   gains   blocks->count x photodiodes x LEDs finite values: H times the mean power
 *   labels  receives blocks->count labels
 *   llrs    as for pmstsk_detector_run */
PMSTSK_API bool pmstsk_detector_run_varying(pmstsk_detector *detector, const pmstsk_blocks *blocks,
                                            const double *gains, uint64_t *labels, float *llrs,
                                            pmstsk_error *error);

/* Decides the buffered blocks, at the end of a stream or of a burst. Returns the number of
 * labels written.
 *   labels  receives the labels. It needs room for pmstsk_detector_backlog()
 *   llrs    as for pmstsk_detector_run */
PMSTSK_API size_t pmstsk_detector_flush(pmstsk_detector *detector, uint64_t *labels, float *llrs);

/* Checks that the detector has not had to guess PAM levels. Without H, a single repeated label
 * fits every level equally well. Call this after each run or flush, before using the labels.
 * Returns false from the first such guess until the next reset. */
PMSTSK_API bool pmstsk_detector_check_levels(const pmstsk_detector *detector, pmstsk_error *error);

/* Starts a new stream: discards the buffered blocks, the estimates and the counts. */
PMSTSK_API void pmstsk_detector_reset(pmstsk_detector *detector);

/* Sets a new channel with no offsets, from the next block on. Detectors that are not given H
 * validate it and then ignore it. Returns false if the gains are invalid.
 *   gains  H times the mean power: photodiodes x LEDs finite values, row by row */
PMSTSK_API bool pmstsk_detector_set_gains(pmstsk_detector *detector, const double *gains,
                                          pmstsk_error *error);

/* As pmstsk_detector_set_gains, for a channel that changes within the next block or has offsets.
 * Several calls may precede one block, in the order of their slots. Returns false if an argument
 * is invalid. zf and mmse filter a whole block with the last channel set before it.
 *   slot     the slot of the next block at which the change takes effect, from 0 to slots - 1
 *   gains    H times the mean power: photodiodes x LEDs finite values, row by row
 *   offsets  NULL, or the steady light at each photodiode, at most 1e30 in magnitude */
PMSTSK_API bool pmstsk_detector_change_channel(pmstsk_detector *detector, int slot,
                                               const double *gains, const double *offsets,
                                               pmstsk_error *error);

/* Validates a noise variance.
 *   variance  valid if it is positive and finite, or 0 */
PMSTSK_API bool pmstsk_check_noise_variance(double variance, pmstsk_error *error);

/* Sets the noise variance, for LLRs and for mmse. Returns false if the variance is invalid.
 *   variance  the variance of one sample, positive and finite; or 0 to have it estimated.
 *             Estimation buffers blocks, so call pmstsk_detector_backlog again after passing 0 */
PMSTSK_API bool pmstsk_detector_set_noise_variance(pmstsk_detector *detector, double variance,
                                                   pmstsk_error *error);

/* Reads the detector's counts and estimates.
 *   status  receives them */
PMSTSK_API void pmstsk_detector_get_status(const pmstsk_detector *detector,
                                           pmstsk_detector_status *status);

/* Frees a detector, which may be NULL. */
PMSTSK_API void pmstsk_detector_destroy(pmstsk_detector *detector);

#endif
