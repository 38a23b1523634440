/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Rate adaptation: chooses the modulation and coding scheme (MCS) with the highest expected
 * throughput. rate_control.c gives the method, and defines the probability P and the error e. */
#ifndef PMSTSK_NET_RATE_CONTROL_H
#define PMSTSK_NET_RATE_CONTROL_H

#include <pmstsk/network.h>

#define ERROR_BINS 200
#define NO_MCS (-1)

typedef struct {
    double bits_per_slot;
    bool sounds_channel; /* whether its LEDs differ, so that a receiver can estimate H */
    bool is_usable;      /* with this far end */
    double threshold_db;
    double success; /* the posterior mean of P, at the latest SNR */
    double prior[ERROR_BINS], posterior[ERROR_BINS];
} mcs_state;

typedef struct {
    pmstsk_mode ladder[PMSTSK_MAX_LADDER];
    mcs_state states[PMSTSK_MAX_LADDER];
    int count;
    int best;               /* the MCS for a full frame */
    int robust;             /* the MCS for a short frame, which has little to gain from a risk */
    int sounding;           /* the first usable one that sounds the channel, or NO_MCS */
    double received_snr_db; /* from the latest report; NaN before it */
    double error_factors[ERROR_BINS]; /* exp(e / 0.2 dB) / 9 */
    /* The H from which the thresholds were predicted, scaled to a mean magnitude of 1. */
    double gains[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS];
    int photodiodes;
    unsigned frames;
} rate_control;

/* Checks the ladder, and sets up a zeroed `rates`. */
bool pmstsk_rates_init(rate_control *rates, const pmstsk_mode *ladder, size_t count,
                       pmstsk_error *error);

/* Sets which MCS may be used. A far end that does not know the preset coded32 would skip its frames
 * without a report. For one that knows it, coded32 replaces mixed32 wherever the ladder has both
 * with the same levels and code. The thresholds, which ignore labels, could not tell them apart. */
void pmstsk_rates_suit_peer(rate_control *rates, bool knows_coded32);

/* Records a report's SNR, and predicts the thresholds again if its H has changed. */
void pmstsk_rates_measure(rate_control *rates, const pmstsk_report *report);

/* Updates the posterior with the outcome of a packet whose frame was found, at the SNR last
 * measured. */
void pmstsk_rates_update(rate_control *rates, int mcs, bool arrived);

/* Sets `best` and `robust`. */
void pmstsk_rates_choose(rate_control *rates);

/* Call it before each full frame. Gives the MCS of a rate probe if one is due, or else NO_MCS. */
int pmstsk_rates_probe(rate_control *rates);

#endif
