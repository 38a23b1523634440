/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vector kernels that slice Gray-coded PAM for each LED (slicer.h). Each lane handles one block,
 * and the first LED has a label's highest bits. */
#include "codebook/codebook.h"
#include "detect/rules/slicer.h"
#include "math/vector.h"
#include "support.h"

void SIMD_NAME(pmstsk_slice)(const pam_slicer *slicer, const block_view *x, size_t count,
                             uint64_t *labels)
{
    const vfloat highest = v_splat((float)((1 << slicer->led_bits) - 1));
    for (size_t first = 0; first < count; first += LANES) {
        vint label = {0};
        for (int led = 0; led < slicer->leds; led++) {
            const vfloat position = v_load(x->rows[led] + first) * slicer->inverses[led];
            const vint level = v_to_int(v_min(v_max(position + 0.5f, v_splat(0)), highest)) &
                               v_is_finite(position);
            label = label << slicer->led_bits | (level ^ level >> 1);
        }
        for (size_t b = 0; b < min_size(LANES, count - first); b++)
            labels[first + b] = (uint32_t)label[b];
    }
}

/* The least (position - k)^2 over the levels k with this bit 0, minus the least with it 1. */
INLINE vfloat distance_gap(vfloat position, int levels, int bit)
{
    vfloat with_zero = v_splat(INFINITY), with_one = with_zero;
    for (int k = 0; k < levels; k++) {
        const vfloat distance = (position - (float)k) * (position - (float)k);
        if (gray_encode((uint32_t)k) >> bit & 1)
            with_one = v_min(distance, with_one);
        else
            with_zero = v_min(distance, with_zero);
    }
    return with_zero - with_one;
}

void SIMD_NAME(pmstsk_slice_llrs)(const pam_slicer *slicer, const block_view *x, size_t count,
                                  double noise_variance, float *llrs)
{
    const int led_bits = slicer->led_bits, bits = slicer->leds * led_bits;
    for (int led = 0; led < slicer->leds; led++) {
        const double spacing = slicer->inverses[led] != 0 ? slicer->spacings[led] : 0;
        const float gain =
            (float)fmin(spacing * spacing / (2 * fmax(noise_variance, 1e-300)), 1e30);
        for (size_t first = 0; first < count; first += LANES) {
            const vfloat position = v_load(x->rows[led] + first) * slicer->inverses[led];
            for (int bit = 0; bit < led_bits; bit++) {
                const vfloat llr = gain * distance_gap(position, 1 << led_bits, bit);
                const vfloat finite = v_select(v_is_finite(llr), llr, v_splat(0));
                float *out = llrs + first * bits + (led + 1) * led_bits - 1 - bit;
                for (size_t b = 0; b < min_size(LANES, count - first); b++)
                    out[b * bits] = finite[b];
            }
        }
    }
}
