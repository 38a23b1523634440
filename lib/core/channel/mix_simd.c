/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One photodiode's samples on the flat MIMO channel. channel/mix.h gives the sum. */
#include "channel/mix.h"
#include "math/vector.h"

#include <pmstsk/limits.h>

INLINE void mix(const float *gains, const float *const *leds, int led_count, size_t first,
                const float *noise, float sigma, float *restrict out, size_t count)
{
    for (size_t i = 0; i < count; i += LANES) {
        vfloat sum = sigma * v_load(noise + i);
        for (int l = 0; l < led_count; l++)
            sum = v_fma(v_splat(gains[l]), v_load(leds[l] + first + i), sum);
        v_store(out + i, sum);
    }
}

void SIMD_NAME(pmstsk_mix)(const float *gains, const float *const *leds, int led_count,
                           size_t first, const float *noise, float sigma, float *out, size_t count)
{
    size_t whole = count - count % LANES, rest = count - whole;
    if (led_count == 4)
        mix(gains, leds, 4, first, noise, sigma, out, whole);
    else
        mix(gains, leds, led_count, first, noise, sigma, out, whole);
    if (rest == 0)
        return;

    /* Pad the last samples to a whole vector. They are then rounded like all the others, and the
     * result does not depend on where a buffer ends. */
    float padded[PMSTSK_MAX_LEDS][LANES] = {{0}}, result[LANES];
    const float *rows[PMSTSK_MAX_LEDS];
    for (int l = 0; l < led_count; l++)
        rows[l] = memcpy(padded[l], leds[l] + first + whole, rest * sizeof(float));
    mix(gains, rows, led_count, 0, noise + whole, sigma, result, LANES);
    memcpy(out + whole, result, rest * sizeof(float));
}
