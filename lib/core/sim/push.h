/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Pushes blocks of noise into regions of error. */
#ifndef PMSTSK_SIM_PUSH_H
#define PMSTSK_SIM_PUSH_H

#include "math/dispatch.h"
#include "sim/regions.h"

/* Lengths are in deviations of the noise. */
typedef struct {
    int32_t region[MAX_LANES];
    float depth[MAX_LANES];
    int32_t holders[MAX_LANES]; /* the result: how many regions hold the block */
} push_plan;

/* `noise` is length x MAX_LANES, a block in each column. Its part along the normal of its region
 * becomes its depth. The regions begin at `edges`. */
typedef void push_kernel(const region_list *regions, const float *edges, size_t length,
                         push_plan *plan, float *noise);
SIMD_DECLARE(push_kernel, pmstsk_push_noise);

#endif
