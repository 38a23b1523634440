/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Ray tracing kernels: propagation, systematic resampling and Lambertian
 * scattering. Each vector lane traces one ray. A patch is a rectangle of the surface
 * mesh. room/rays.h specifies each kernel. */
#include "room/lanes.h"
#include "room/rays.h"

void SIMD_NAME(pmstsk_rotate_rays)(const ray_set *local, const basis *facing, ray_set *aimed)
{
    for (int a = 0; a < 3; a++) {
        const float x = (float)facing->axis[0][a], y = (float)facing->axis[1][a],
                    z = (float)facing->axis[2][a];
        for (int i = 0; i < RAYS; i += LANES)
            v_store(aimed->unit_vector[a] + i, v_load(local->unit_vector[0] + i) * x +
                                                   v_load(local->unit_vector[1] + i) * y +
                                                   v_load(local->unit_vector[2] + i) * z);
    }
}

INLINE void load_rows(const float rows[3][RAY_ROW], int i, vfloat vector[3])
{
#pragma GCC unroll 3
    for (int a = 0; a < 3; a++)
        vector[a] = v_load(rows[a] + i);
}

/* Tracing a ray is one long chain of dependent operations. This loop and that of `propagate`
 * therefore find the next rays' faces while the last rays land, which keeps the processor busy. */
INLINE void cast_view(const surfaces *restrict room, const vfloat from[3], const view_rays *view,
                      bool is_plain, int32_t *restrict patches)
{
    vfloat along[3], inverse[3];
    load_rows(view->inverse, 0, inverse);
    crossing next = nearest_face(room, from, inverse, is_plain);
    for (int i = 0; i < RAYS; i += LANES) {
        const crossing nearest = next;
        load_rows(view->inverse, (i + LANES) % RAYS, inverse);
        next = nearest_face(room, from, inverse, is_plain);
        load_rows(view->rays.unit_vector, i, along);
        v_store_int(patches + i, land(room, from, along, nearest, is_plain).patch);
    }
}

INLINE float cast_rays(const surfaces *restrict room, const double from[3], const view_rays *view,
                       bool is_plain, int32_t *restrict patches)
{
    enum { STRIDE = 32 }; /* one ray in so many is enough to count the patches */
    const vfloat start[3] = {v_splat((float)from[0]), v_splat((float)from[1]),
                             v_splat((float)from[2])};
    cast_view(room, start, view, is_plain, patches);
    float sums[MAX_LANES] = {0};
    for (int first = STRIDE / 2 * MAX_LANES; first < RAYS; first += STRIDE * MAX_LANES) {
        for (int j = 0, i = first; j < MAX_LANES; j += LANES, i += LANES) {
            vfloat along[3], inverse[3];
            load_rows(view->rays.unit_vector, i, along);
            load_rows(view->inverse, i, inverse);
            const hit end =
                land(room, start, along, nearest_face(room, start, inverse, is_plain), is_plain);
            const vfloat share =
                v_load(view->density + i) * spread_at(&end, along) * room->patch_area;
            v_store(sums + j, v_load(sums + j) + v_min(share, v_splat(1)));
        }
    }
    return (float)RAYS / STRIDE / sum_lanes(sums);
}

float SIMD_NAME(pmstsk_cast_rays)(const surfaces *restrict room, const double from[3],
                                  const view_rays *view, int32_t *restrict patches)
{
    return has_plain_mesh(room) ? cast_rays(room, from, view, true, patches)
                                : cast_rays(room, from, view, false, patches);
}

INLINE crossing face_ahead(const surfaces *room, const photons *batch, const ray_set *rays, int i,
                           bool is_plain)
{
    vfloat from[3], along[3];
    load_rows(batch->at, i, from);
    load_rows(rays->unit_vector, i, along);
    const vfloat inverse[3] = {reciprocal(along[0]), reciprocal(along[1]), reciprocal(along[2])};
    return nearest_face(room, from, inverse, is_plain);
}

INLINE float propagate(const surfaces *restrict room, photons *restrict batch, const ray_set *rays,
                       bool is_plain, int32_t *restrict patches, int count)
{
    float sums[MAX_LANES] = {0};
    crossing next = face_ahead(room, batch, rays, 0, is_plain);
    for (int i = 0; i < count; i += LANES) {
        const crossing nearest = next;
        next = face_ahead(room, batch, rays, i + LANES < count ? i + LANES : i, is_plain);
        vfloat from[3], along[3];
        load_rows(((const photons *)batch)->at, i, from);
        load_rows(rays->unit_vector, i, along);
        const hit end = land(room, from, along, nearest, is_plain);
        const vfloat power = v_load(batch->power + i) * end.reflectance;
        for (int a = 0; a < 3; a++)
            v_store(batch->at[a] + i, end.at[a]);
        v_store(batch->path + i, v_load(batch->path + i) + end.distance);
        v_store(batch->power + i, power);
        v_store_int(batch->side + i, end.side);
        v_store_int(patches + i, end.patch);
        v_store(sums + i % MAX_LANES, v_load(sums + i % MAX_LANES) + power);
    }
    return sum_lanes(sums);
}

float SIMD_NAME(pmstsk_propagate)(const surfaces *restrict room, photons *restrict batch,
                                  const ray_set *rays, int32_t *restrict patches, int count)
{
    return has_plain_mesh(room) ? propagate(room, batch, rays, true, patches, count)
                                : propagate(room, batch, rays, false, patches, count);
}

INLINE vint prefix_sums(vint x)
{
#pragma GCC unroll 4
    for (int step = 1; step < LANES; step *= 2)
        x += v_permute(x, v_lanes() - step) & (v_lanes() >= step);
    return x;
}

/* Binary search across lanes: for each of `places`, the first lane whose end exceeds it, or the
 * last lane if none does. `ends` must not decrease. */
INLINE vint source_lanes(vint ends, vint places)
{
    vint lanes = {0};
#pragma GCC unroll 4
    for (int step = LANES / 2; step; step /= 2)
        lanes += step & (v_permute(ends, lanes + (step - 1)) <= places);
    return lanes;
}

INLINE vfloat copy_lanes(const float *row, vint lanes)
{
    return (vfloat)v_permute((vint)v_load(row), lanes);
}

/* The cumulative power, scaled to run from 0 to `kept`, gives the output index at which each
 * photon's copies end. It is held in 16.16 fixed point, and starts at one half. */
void SIMD_NAME(pmstsk_resample)(const photons *restrict from, int count, float total,
                                photons *restrict to, int kept)
{
    const float scale = 65536 * (float)kept, inverse = 1 / total;
    for (int32_t i = 0, filled = 32768; i < count; i += LANES) {
        const vint sums = prefix_sums(v_to_int(v_load(from->power + i) * inverse * scale));
        const vint ends = (filled + sums) >> 16;
        int next = filled >> 16;
        filled += sums[LANES - 1];
        for (const int end = i + LANES < count ? filled >> 16 : kept; next < end; next += LANES) {
            const vint lanes = source_lanes(ends, next + v_lanes());
            for (int a = 0; a < 3; a++)
                v_store(to->at[a] + next, copy_lanes(from->at[a] + i, lanes));
            v_store(to->path + next, copy_lanes(from->path + i, lanes));
            v_store_int(to->side + next, v_permute(v_load_int(from->side + i), lanes));
        }
    }
    for (int i = 0; i < kept; i += LANES)
        v_store(to->power + i, v_splat(total / (float)kept));
}

/* The steps of the R2 sequence, which are the inverse powers of the plastic number, times 2^32. */
static const uint32_t R2_STEPS[2] = {0xc13fa9a9U, 0x91e10da5U};

void SIMD_NAME(pmstsk_scatter)(const photons *batch, uint32_t start, bool is_even, ray_set *rays,
                               int count)
{
    vuint counter = start + (vuint)v_lanes();
    for (int i = 0; i < count; i += LANES, counter += LANES) {
        vuint bits = counter;
        if (is_even)
            bits = counter * R2_STEPS[0] >> 16 | (counter * R2_STEPS[1] & 0xffff0000U);
        else
            HASH32(bits);
        vfloat local[3], along[3];
        sample_cosine((v_from_int((vint)(bits & 0xffff)) + 0.5F) * 0x1p-16F, bits, local);
        about_normal(v_load_int(batch->side + i), local, along);
        for (int a = 0; a < 3; a++)
            v_store(rays->unit_vector[a] + i, along[a]);
    }
}

void SIMD_NAME(pmstsk_record_taps)(const photons *batch, const int32_t *patches, int count,
                                   const tap_recorder *target)
{
    int32_t taps[RAYS];
    const tap_recorder own = *target;
    for (int i = 0; i < count; i += LANES) {
        vfloat squared = {0};
        for (int a = 0; a < 3; a++) {
            const vfloat apart = v_load(batch->at[a] + i) - own.position[a];
            squared += apart * apart;
        }
        const vfloat onward =
            own.patch_paths ? v_gather(own.patch_paths, v_load_int(patches + i)) : v_sqrt(squared);
        const vfloat tap = (v_load(batch->path + i) + onward) * own.taps_per_metre + 0.5F;
        v_store_int(taps + i, v_to_int(v_min(tap, v_splat((float)own.last))));
    }
#pragma GCC unroll 8
    for (int i = 0; i < count; i++)
        own.taps[taps[i]] += batch->power[i] * own.patch_gains[patches[i]];
}

float SIMD_NAME(pmstsk_sum_patches)(const float *values, const int32_t *patches)
{
    float sums[MAX_LANES] = {0};
    for (int i = 0; i < RAYS; i += MAX_LANES)
        for (int j = 0; j < MAX_LANES; j += LANES)
            v_store(sums + j, v_load(sums + j) + v_gather(values, v_load_int(patches + i + j)));
    return sum_lanes(sums);
}
