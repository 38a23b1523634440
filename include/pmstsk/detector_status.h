/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A detector's counters, lock state and estimates of the channel matrix H and the noise. */
#ifndef PMSTSK_DETECTOR_STATUS_H
#define PMSTSK_DETECTOR_STATUS_H

#include <pmstsk/api.h>
#include <pmstsk/limits.h>

#include <stdbool.h>
#include <stdint.h>

typedef enum {
    PMSTSK_ACQUIRING,  /* there is no estimate yet, or lock was just lost */
    PMSTSK_LOCKED,     /* H is known and tracked */
    PMSTSK_UNSURE,     /* H fits, but the data is too short or repetitive to rule out others */
    PMSTSK_INDISTINCT, /* the minimum distance is too small for this noise or interference */
} pmstsk_lock;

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

#endif
