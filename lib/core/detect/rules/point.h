/* SPDX-License-Identifier: GPL-3.0-or-later */
/* ml for any codebook: the nearest of the points H S, one for each label.
 *
 * It sums squared differences. Correlations would be quicker, but lose float32's precision where H
 * is close to rank one. */
#ifndef PMSTSK_DETECT_RULES_POINT_H
#define PMSTSK_DETECT_RULES_POINT_H

#include "detect/rules/rule.h"
#include "math/dispatch.h"

typedef struct {
    int slots, bits;
    float scale;    /* a power of two, which brings samples near 1 */
    float *points;  /* times `scale`: for each label, photodiodes x slots */
    void *received; /* the kernel's working space: a tile for each value of a point */
} point_set;

typedef void nearest_kernel(const point_set *set, const block_view *y, size_t count,
                            uint64_t *labels);
SIMD_DECLARE(nearest_kernel, pmstsk_nearest_point);

/* Writes `gain` times the least squared distance with a 0 in each bit, less that with a 1. */
typedef void point_llrs_kernel(const point_set *set, const block_view *y, size_t count, float gain,
                               float *llrs);
SIMD_DECLARE(point_llrs_kernel, pmstsk_point_llrs);

/* Lists minus `gain` times the squared distances. */
typedef void point_lists_kernel(const point_set *set, const block_view *y, size_t count, float gain,
                                const label_lists *lists);
SIMD_DECLARE(point_lists_kernel, pmstsk_point_lists);

#endif
