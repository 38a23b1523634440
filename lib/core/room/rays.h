/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vector kernels of the Monte Carlo ray tracer (see room/tracer.h), with one ray in each lane.
 *
 * They use no fused multiply-add and always sum in the same order, so all instruction sets give
 * identical results. A difference in rounding would otherwise grow with each bounce. */
#ifndef PMSTSK_ROOM_RAYS_H
#define PMSTSK_ROOM_RAYS_H

#include "math/dispatch.h"
#include "room/optics.h"
#include "room/surfaces.h"

/* The number of rays in a set, and the most photons in a batch. Every count that is passed to a
 * kernel is a multiple of MAX_LANES. */
enum { RAYS = 4096 };
/* Rows are padded so that a whole vector can be stored at any index. The padding also keeps the
 * rows from mapping to the same cache sets. */
enum { RAY_ROW = RAYS + 2 * MAX_LANES };

/* Added to a component of a direction, so that it can be divided by. */
#define TINY_COMPONENT 1e-30F

/* The directions of a set of rays: one row each for x, y and z. */
typedef struct {
    float unit_vector[3][RAY_ROW];
} ray_set;

typedef struct {
    float at[3][RAY_ROW];
    /* Distance travelled in metres, and power as a fraction of the LED's. */
    float path[RAY_ROW], power[RAY_ROW];
    int32_t side[RAY_ROW]; /* surface normal: 2 * axis, plus 1 if it is negative */
} photons;

/* Rotates directions from the device axes `facing` into the room's axes. */
typedef void rotate_rays_kernel(const ray_set *local, const basis *facing, ray_set *aimed);
SIMD_DECLARE(rotate_rays_kernel, pmstsk_rotate_rays);

/* The rays of a photodiode's view, which are cast from many points. */
typedef struct {
    ray_set rays;
    float inverse[3][RAY_ROW]; /* the reciprocals of their components */
    float density[RAY_ROW];    /* each one's probability per steradian */
} view_rays;

/* Casts them from one point, and writes the surface patch that each one hits. Returns the effective
 * number of patches in view, which is 1 / (the mean share of the rays that fall in a ray's own
 * patch).
 */
typedef float cast_rays_kernel(const surfaces *room, const double from[3], const view_rays *view,
                               int32_t *patches);
SIMD_DECLARE(cast_rays_kernel, pmstsk_cast_rays);

/* Moves each photon along its ray to the next surface, writes the patch that it hits, and
 * multiplies its power by the reflectance. Returns the total reflected power. */
typedef float propagate_kernel(const surfaces *room, photons *batch, const ray_set *rays,
                               int32_t *patches, int count);
SIMD_DECLARE(propagate_kernel, pmstsk_propagate);

/* Systematic resampling, as in a particle filter. It draws `kept` photons with probability
 * proportional to their power, and gives each the power total / kept. Power is conserved, and no
 * lane is wasted on an absorbed photon. */
typedef void resample_kernel(const photons *from, int count, float total, photons *to, int kept);
SIMD_DECLARE(resample_kernel, pmstsk_resample);

/* Diffuse reflection: draws a cosine-weighted direction about each photon's surface normal. They
 * are the terms from `start` onwards of a low-discrepancy sequence if `is_even`, and otherwise of a
 * random one. */
typedef void scatter_kernel(const photons *batch, uint32_t start, bool is_even, ray_set *rays,
                            int count);
SIMD_DECLARE(scatter_kernel, pmstsk_scatter);

/* Accumulates the impulse response from one LED to one photodiode. */
typedef struct {
    float position[3], taps_per_metre;
    const float *patch_gains; /* DC gain from each patch to the photodiode */
    /* The length of the path from each patch to the photodiode, or NULL if it is straight. */
    const float *patch_paths;
    double *taps;
    int last; /* index of the last tap, which also collects all later arrivals */
} tap_recorder;

/* For photons that have just hit `patches`, adds power times the patch's gain to the tap nearest to
 * the total delay: from the LED to the surface, and on to the photodiode. */
typedef void record_taps_kernel(const photons *batch, const int32_t *patches, int count,
                                const tap_recorder *target);
SIMD_DECLARE(record_taps_kernel, pmstsk_record_taps);

/* The sum of values[patches[i]] over all RAYS rays. */
typedef float sum_patches_kernel(const float *values, const int32_t *patches);
SIMD_DECLARE(sum_patches_kernel, pmstsk_sum_patches);

/* Wellons's lowbias32 integer hash, in place, on a uint32_t or a vector of them. */
#define HASH32(x)                                                                                  \
    ((x) ^= (x) >> 16, (x) *= 0x7feb352dU, (x) ^= (x) >> 15, (x) *= 0x846ca68bU, (x) ^= (x) >> 16)

#endif
