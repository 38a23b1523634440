/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Adds signal-dependent Gaussian noise. channel/shot_noise.h gives its variance. */
#include "channel/shot_noise.h"
#include "math/vector.h"

void SIMD_NAME(pmstsk_add_shot_noise)(shot_model model, const float *light, const float *normal,
                                      float *out, size_t count)
{
    for (size_t i = 0; i < count; i += LANES) {
        const vfloat total = v_max(v_load(light + i) + model.ambient, v_splat(0));
        const vfloat variance = v_fma(total, v_splat(model.shot), v_splat(model.thermal));
        const vfloat deviation = model.scale * v_sqrt(variance);
        v_store(out + i, v_fma(deviation, v_load(normal + i), v_load(out + i)));
    }
}
