/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Link budget: from optical power and receiver electronics to the SNR of pmstsk/channel.h. Units
 * are SI. Shot and thermal noise follow Komine and Nakagawa (2004), with the slot rate as their
 * bandwidth B. */
#ifndef PMSTSK_BUDGET_H
#define PMSTSK_BUDGET_H

#include <pmstsk/api.h>

/* A photodiode and its FET transimpedance amplifier. `background` and `amplifier_noise` may be 0;
 * the other values must be positive. */
typedef struct {
    double responsivity;
    double background; /* the photocurrent of all other light, or 0 */
    double capacitance, temperature, open_loop_gain, transconductance;
    double amplifier_noise; /* input noise in A / sqrt(Hz); if not 0, replaces the four above */
} pmstsk_electronics;

typedef struct {
    const pmstsk_electronics *electronics; /* of each photodiode */
    const double *watts;                   /* the mean optical power of each LED */
    const double *gains;                   /* optical, photodiodes x LEDs */
    int photodiodes, leds;
    double slot_rate;
} pmstsk_budget;

/* Returns the variance of a photodiode's current over one slot, in A^2, from shot and thermal
 * noise.
 *   budget      the link; its values are not checked
 *   photodiode  from 0 to photodiodes - 1 */
PMSTSK_API double pmstsk_budget_noise(const pmstsk_budget *budget, int photodiode);

/* Reduces the link to the model of pmstsk/channel.h, in which all LEDs have the same power and all
 * photodiodes the same noise. Returns the transmit SNR of that model, in dB.
 *   budget   the link; its values are not checked
 *   weights  receives photodiodes x LEDs factors. Multiply each gain by its factor to get the
 *            model's H. They are all 1 if the LEDs are alike in power, and the photodiodes in
 *            responsivity and noise. */
PMSTSK_API double pmstsk_budget_snr(const pmstsk_budget *budget, double *weights);

#endif
