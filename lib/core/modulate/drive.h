/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From the light that is wanted to the value that an LED's DAC gets. */
#ifndef PMSTSK_MODULATE_DRIVE_H
#define PMSTSK_MODULATE_DRIVE_H

#include <pmstsk/codebook.h>
#include <pmstsk/drive.h>

typedef struct {
    float bias, full_scale;
    float swings[PMSTSK_MAX_LEDS]; /* of each LED, for an intensity of 1 */
    int points;                    /* 0 without predistortion */
    float predistortion[PMSTSK_MAX_PREDISTORTION];
    pmstsk_drive_range range;
} drive_curve;

/* For intensities up to `peak`. Changes nothing if it fails. */
bool pmstsk_curve_set(drive_curve *curve, const pmstsk_drive *drive, const pmstsk_codebook *book,
                      double peak, pmstsk_error *error);

/* Holds each slot of `light` for `repeats` samples, and writes `count` of those from `first` on. */
void pmstsk_curve_hold(const drive_curve *curve, int led, const float *light, size_t repeats,
                       size_t first, float *out, size_t count);

float pmstsk_curve_predistort(const drive_curve *curve, float light);

static inline float curve_light(const drive_curve *curve, int led, float intensity)
{
    float light = curve->bias + curve->swings[led] * intensity;
    return light < curve->full_scale ? light : curve->full_scale;
}

static inline float curve_drive(const drive_curve *curve, int led, float intensity)
{
    float light = curve_light(curve, led, intensity);
    return curve->points ? pmstsk_curve_predistort(curve, light) : light;
}

#endif
