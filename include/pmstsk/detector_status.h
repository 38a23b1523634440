/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a detector has counted and learnt. */
#ifndef PMSTSK_DETECTOR_STATUS_H
#define PMSTSK_DETECTOR_STATUS_H

#include <pmstsk/api.h>
#include <pmstsk/limits.h>

#include <stdbool.h>
#include <stdint.h>

typedef enum {
    PMSTSK_ACQUIRING,  /* nothing learnt yet, or lock was just lost */
    PMSTSK_LOCKED,     /* H is known and tracked */
    PMSTSK_UNSURE,     /* H fits, but the data is too short or too uniform to rule out others */
    PMSTSK_INDISTINCT, /* under this H and noise, some words cannot be told apart */
} pmstsk_lock;

typedef struct {
    uint64_t blocks;   /* decided so far */
    uint64_t erasures; /* results outside the codebook, given out as label 0 */
    uint64_t overruns; /* searches that ran out of budget */
    bool learns;       /* whether the fields below mean anything */
    pmstsk_lock lock;
    uint64_t losses; /* of lock */
    double noise_variance;
    double snr_db; /* transmit SNR, if the samples are in the units of H */
    double received_snr_db;
    double gains[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS]; /* photodiodes x LEDs */
} pmstsk_detector_status;

/* "acquiring", "locked", "unsure" or "indistinct". */
PMSTSK_API const char *pmstsk_lock_name(pmstsk_lock lock);

#endif
