/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/rules/point.h"
#include "math/transpose.h"

void SIMD_NAME(pmstsk_nearest_point)(const float *points, int point_count, const block_view *y,
                                     size_t count, uint64_t *labels)
{
    for (size_t first = 0; first < count; first += LANES) {
        vfloat received[PMSTSK_MAX_PHOTODIODES], least = v_splat(INFINITY);
        vint choice = {0};
        for (int n = 0; n < y->photodiodes; n++) {
            const float *row = y->rows[n] + first * y->stride;
            if (y->stride == 1 && count - first >= LANES)
                received[n] = v_load(row);
            else
                load_slots(row, y->stride, 1, count - first, &received[n]);
        }
        for (int label = 0; label < point_count; label++) {
            vfloat distance = {0};
            for (int n = 0; n < y->photodiodes; n++) {
                vfloat gap = received[n] - points[label * y->photodiodes + n];
                distance += gap * gap;
            }
            choice = v_select_int(distance < least, v_splat_int(label), choice);
            least = v_min(distance, least);
        }
        for (size_t b = 0; b < LANES && first + b < count; b++)
            labels[first + b] = (uint32_t)choice[b];
    }
}
