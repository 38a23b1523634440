/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A photodiode's shot noise, in the Gaussian approximation. It is independent of thermal noise, so
 * one normal sample serves both:
 *
 *     variance = thermal_variance + shot_noise * max(light + ambient, 0) */
#ifndef PMSTSK_CHANNEL_SHOT_NOISE_H
#define PMSTSK_CHANNEL_SHOT_NOISE_H

#include "math/dispatch.h"

#include <math.h>
#include <stddef.h>

/* The standard deviation is scale * sqrt(thermal + shot * max(light + ambient, 0)). Taking out
 * `scale` keeps the variance within the range of a float. */
typedef struct {
    float scale, thermal, shot, ambient;
} shot_model;

/* `shot_noise` is above 0. */
static inline shot_model shot_model_of(double shot_noise, double ambient, double thermal_variance)
{
    const double larger = fmax(shot_noise, thermal_variance);
    return (shot_model){(float)sqrt(larger), (float)(thermal_variance / larger),
                        (float)(shot_noise / larger), (float)ambient};
}

/* out[i] += normal[i] times the standard deviation for light[i]. `out` may be `light`. It works in
 * whole vectors, so all three arrays need room for `count` rounded up to MAX_LANES. */
typedef void shot_noise_kernel(shot_model model, const float *light, const float *normal,
                               float *out, size_t count);
SIMD_DECLARE(shot_noise_kernel, pmstsk_add_shot_noise);

#endif
