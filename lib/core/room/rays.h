/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The tracer's vector kernels, with a ray in each lane. They fuse nothing and sum in one order, so
 * every path gives the same bits: a ray that was rounded otherwise would soon be elsewhere. */
#ifndef PMSTSK_ROOM_RAYS_H
#define PMSTSK_ROOM_RAYS_H

#include "math/dispatch.h"
#include "room/optics.h"
#include "room/surfaces.h"

/* In a fan, and the most in a batch. Every count is a multiple of MAX_LANES. */
enum { RAYS = 4096 };
/* A whole vector can be written at any ray. It also keeps rows from colliding in the cache. */
enum { RAY_ROW = RAYS + 2 * MAX_LANES };

/* Unit vectors. */
typedef struct {
    float way[3][RAY_ROW];
} fan;

typedef struct {
    float at[3][RAY_ROW];
    float path[RAY_ROW], power[RAY_ROW];
    int32_t side[RAY_ROW]; /* of the surface: twice its axis, and 1 if it faces down that axis */
} photons;

/* Turns a fan that is given in the basis into the room's axes. */
typedef void aim_kernel(const fan *local, const basis *facing, fan *aimed);
SIMD_DECLARE(aim_kernel, pmstsk_aim);

/* The cell that each ray of a fan meets. */
typedef void look_kernel(const surfaces *room, const double from[3], const fan *rays,
                         int32_t *cells);
SIMD_DECLARE(look_kernel, pmstsk_look);

/* Takes photons to their next surface and leaves them the power that it reflects. Returns its sum.
 */
typedef float fly_kernel(const surfaces *room, photons *batch, const fan *rays, int32_t *cells,
                         int count);
SIMD_DECLARE(fly_kernel, pmstsk_fly);

/* Systematic resampling: `kept` photons share `total` equally, each a copy of one that was drawn in
 * proportion to its power. No light is lost or made, and no lane carries a dead photon. */
typedef void resample_kernel(const photons *from, int count, float total, photons *to, int kept);
SIMD_DECLARE(resample_kernel, pmstsk_resample);

/* Lambertian directions away from the photons' surfaces. */
typedef void scatter_kernel(const photons *batch, uint32_t seed, fan *rays, int count);
SIMD_DECLARE(scatter_kernel, pmstsk_scatter);

/* A photodiode that records one LED's response. */
typedef struct {
    float position[3], taps_a_metre;
    const float *seen; /* for each cell, the gain from a watt that leaves it */
    double *taps;
    int last; /* which also takes all that comes later */
} listener;

/* Adds the light of photons that have just met `cells`. */
typedef void arrive_kernel(const photons *batch, const int32_t *cells, int count,
                           const listener *eye);
SIMD_DECLARE(arrive_kernel, pmstsk_arrive);

/* The sum of the values of a fan's cells. */
typedef float sum_cells_kernel(const float *values, const int32_t *cells);
SIMD_DECLARE(sum_cells_kernel, pmstsk_sum_cells);

/* Wellons's lowbias32, in place, on a uint32_t or a vector of them. */
#define SCRAMBLE(x)                                                                                \
    ((x) ^= (x) >> 16, (x) *= 0x7feb352dU, (x) ^= (x) >> 15, (x) *= 0x846ca68bU, (x) ^= (x) >> 16)

#endif
