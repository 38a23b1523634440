/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/support.h"

#include <pmstsk/budget.h>

#include <math.h>

static const double CHARGE = 1.602176634e-19, BOLTZMANN = 1.380649e-23;
/* Personick's noise-bandwidth factors, and the noise factor of a FET's channel. */
static const double I2 = 0.562, I3 = 0.0868, GAMMA = 1.5;

static double thermal_noise(const pmstsk_electronics *part, double rate)
{
    if (part->amplifier_noise > 0)
        return part->amplifier_noise * part->amplifier_noise * I2 * rate;
    const double admittance = 2 * PI * part->capacitance * rate;
    const double feedback = I2 * admittance / part->open_loop_gain;
    const double channel = GAMMA * I3 * admittance * admittance / part->transconductance;
    return 4 * BOLTZMANN * part->temperature * (feedback + channel) * rate;
}

double pmstsk_budget_noise(const pmstsk_budget *budget, int photodiode)
{
    const pmstsk_electronics *part = &budget->electronics[photodiode];
    double received = 0;
    for (int l = 0; l < budget->leds; l++)
        received += budget->gains[photodiode * budget->leds + l] * budget->watts[l];
    const double current = part->responsivity * received + I2 * part->background;
    return 2 * CHARGE * current * budget->slot_rate + thermal_noise(part, budget->slot_rate);
}

double pmstsk_budget_snr(const pmstsk_budget *budget, double *weights)
{
    const int leds = budget->leds;
    double total = 0, sensitivity = 0; /* the mean of responsivity / sigma */
    for (int l = 0; l < leds; l++)
        total += budget->watts[l];
    for (int n = 0; n < budget->photodiodes; n++) {
        const double own =
            budget->electronics[n].responsivity / sqrt(pmstsk_budget_noise(budget, n));
        sensitivity += own / budget->photodiodes;
        for (int l = 0; l < leds; l++)
            weights[n * leds + l] = own * (total > 0 ? budget->watts[l] * leds / total : 1);
    }
    for (int i = 0; i < budget->photodiodes * leds; i++)
        weights[i] /= sensitivity;
    /* I^2 / N0, where N0 is twice the variance. */
    return 20 * log10(total * sensitivity) - 10 * log10(2);
}
