/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From watts and amperes to the SNR of pmstsk/channel.h. Units are SI. The noise is that of Komine
 * and Nakagawa (2004), with the slot rate for their B. */
#ifndef PMSTSK_BUDGET_H
#define PMSTSK_BUDGET_H

#include <pmstsk/api.h>

/* A photodiode and its FET transimpedance amplifier. Only two of these may be 0. */
typedef struct {
    double responsivity;
    double background; /* the photocurrent of all other light, or 0 */
    double capacitance, temperature, open_loop_gain, transconductance;
    double amplifier_noise; /* A / sqrt(Hz) at the input, in place of those four, unless it is 0 */
} pmstsk_electronics;

typedef struct {
    const pmstsk_electronics *electronics; /* of each photodiode */
    const double *watts;                   /* the mean optical power of each LED */
    const double *gains;                   /* optical, photodiodes x LEDs */
    int photodiodes, leds;
    double slot_rate;
} pmstsk_budget;

/* The variance of a photodiode's current over one slot, from shot and thermal noise. */
PMSTSK_API double pmstsk_budget_noise(const pmstsk_budget *budget, int photodiode);

/* The transmit SNR in dB at which the gains, each times its entry of `weights`, make the same link.
 * The weights are all 1 for LEDs of one power and photodiodes of one responsivity and noise. */
PMSTSK_API double pmstsk_budget_snr(const pmstsk_budget *budget, double *weights);

#endif
