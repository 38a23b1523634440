/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector kernel of importance sampling (rare.c): turns Gaussian noise into noise that is
 * conditioned to lie in a given error region, which is a half-space (regions.h). */
#ifndef PMSTSK_SIM_PUSH_H
#define PMSTSK_SIM_PUSH_H

#include "math/dispatch.h"
#include "sim/regions.h"

/* For each block: the region to use, and the coordinate (`depth`) that the noise is to have along
 * that region's normal. Lengths are in standard deviations of the noise. */
typedef struct {
    int32_t region[MAX_LANES];
    float depth[MAX_LANES];
    int32_t multiplicity[MAX_LANES]; /* output: the number of regions that contain the noise */
} push_plan;

/* `noise` is length x MAX_LANES, with one block in each column. Each column z becomes
 *     z + (depth - n.z) n,
 * where n is the unit normal of its region. Region i consists of the z with n.z >= edges[i]. */
typedef void push_kernel(const region_list *regions, const float *edges, size_t length,
                         push_plan *plan, float *noise);
SIMD_DECLARE(push_kernel, pmstsk_push_noise);

#endif
