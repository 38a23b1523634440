/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How intensities become the values for the LEDs' DACs.
 *
 * With x the intensity at mean power 1, LED l gets
 *     predistortion(bias + dimming * gains[l] * mean_power * x).
 * No value leaves the range from 0 to full_scale. If the undimmed peak would, the swing of all the
 * LEDs is scaled down until it fits. */
#ifndef PMSTSK_DRIVE_H
#define PMSTSK_DRIVE_H

#include <pmstsk/api.h>
#include <pmstsk/limits.h>

#include <stddef.h>

#define PMSTSK_MAX_PREDISTORTION 1024

/* The arrays are copied by whatever takes the settings. */
typedef struct {
    double mean_power;
    double bias;       /* what a dark LED gets */
    double dimming;    /* from 0 (dark) to 1 */
    double full_scale; /* may be INFINITY */
    const double *gains;
    size_t gain_count; /* one for each LED, or 0 */
    /* The DAC values that give light evenly spaced from 0 to full_scale, joined by lines. */
    const double *predistortion;
    size_t predistortion_count; /* 0 for none */
} pmstsk_drive;

typedef struct {
    double peak;       /* the value for the brightest slot of the strongest LED */
    double mean;       /* over time and over the LEDs, before predistortion */
    double scale;      /* below 1 if the swing had to shrink */
    double mean_power; /* as it was set */
    /* For the intensity x, LED l gets biases[l] + swings[l] * x. With predistortion, that is the
     * straight line through its darkest and its brightest value. */
    double biases[PMSTSK_MAX_LEDS], swings[PMSTSK_MAX_LEDS];
} pmstsk_drive_range;

/* The paper's intensities at mean power 1, without a limit. */
PMSTSK_API pmstsk_drive pmstsk_default_drive(void);

#endif
