/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Direct-form FIR filtering for several outputs at once. channel/convolve.h gives the sum. */
#include "channel/convolve.h"
#include "math/vector.h"

/* Vectors per output row, chosen so that all the accumulators fit in registers. */
#if defined(__AVX512F__) || defined(SIMD_NEON)
enum { VECTORS = 4 };
#else
enum { VECTORS = 2 };
#endif

void SIMD_NAME(pmstsk_convolve)(const float *base, sum_terms terms, float (*out)[CONVOLVED_SAMPLES],
                                size_t count)
{
    for (size_t i = 0; i < count; i += VECTORS * LANES) {
        vfloat sums[CONVOLVED_ROWS][VECTORS] = {{{0}}};
        for (int term = 0; term < terms.count; term++) {
            const float *weights = terms.weights + term * CONVOLVED_ROWS;
            for (int v = 0; v < VECTORS; v++) {
                const vfloat light = v_load(base + terms.offsets[term] + i + v * LANES);
                for (int r = 0; r < CONVOLVED_ROWS; r++)
                    sums[r][v] = v_fma(v_splat(weights[r]), light, sums[r][v]);
            }
        }
        for (int r = 0; r < CONVOLVED_ROWS; r++)
            for (int v = 0; v < VECTORS; v++)
                v_store(out[r] + i + v * LANES, sums[r][v]);
    }
}
