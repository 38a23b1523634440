/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Screens the pairs of a received constellation in single precision, with one label in each lane,
 * so that few of them need their exact distance. */
#include "codebook/distance.h"
#include "math/vector.h"

size_t SIMD_NAME(pmstsk_screen_pairs)(const float *columns, size_t stride, size_t length,
                                      size_t label, float limit, uint32_t *near)
{
    enum { VECTORS = SCREENED_TOGETHER / LANES };
    size_t count = 0;
    for (size_t first = 0; first < label; first += SCREENED_TOGETHER) {
        vfloat sums[VECTORS] = {{0}};
        for (const float *row = columns; row < columns + length * stride; row += stride) {
            UNROLLED
            for (int v = 0; v < VECTORS; v++) {
                const vfloat gap = v_load(row + first + v * LANES) - row[label];
                sums[v] = v_fma(gap, gap, sums[v]);
            }
        }
        UNROLLED
        for (int v = 0; v < VECTORS; v++) {
            /* A lane's mask has four bytes, and one bit of them is enough. */
            uint64_t lanes = v_byte_signs(sums[v] <= limit) & UINT64_C(0x1111111111111111);
            for (; lanes; lanes &= lanes - 1) {
                const size_t other = first + v * LANES + __builtin_ctzll(lanes) / 4;
                if (other < label)
                    near[count++] = (uint32_t)other;
            }
        }
    }
    return count;
}
