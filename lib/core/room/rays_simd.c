/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "math/vector.h"
#include "room/rays.h"

typedef struct {
    vfloat at[3], distance, reflectance;
    vint side, cell;
} hit;

INLINE float sum_lanes(const float sums[MAX_LANES])
{
    float sum = 0;
    for (int lane = 0; lane < MAX_LANES; lane++)
        sum += sums[lane];
    return sum;
}

INLINE vfloat by_axis(const vint on[2], vfloat x, vfloat y, vfloat z)
{
    return v_select(on[0], x, v_select(on[1], y, z));
}

INLINE vfloat clamp(vfloat x, float least, float most)
{
    return v_min(v_max(x, v_splat(least)), v_splat(most));
}

/* Fills in the lanes of `mine`, whose rays end on `owner`. Those of `upper` met a high face. Cells
 * number under 2^24, so floats count them exactly. */
INLINE void land(const solid *owner, vint mine, const vint on[2], vint upper, const vfloat strip[3],
                 hit *end)
{
    vfloat own[3], cell[3], reflectance[3];
    const vint across[3] = {on[0], on[1], ~(on[0] | on[1])};
    for (int a = 0; a < 3; a++)
        own[a] = clamp(strip[a] - (float)owner->first[a], 0, (float)(owner->count[a] - 1));
    for (int a = 0; a < 3; a++) {
        const int low = 2 * a, high = low + 1, u = (a + 1) % 3, v = (a + 2) % 3;
        cell[a] = v_select(upper, v_splat((float)owner->first_cell[high]),
                           v_splat((float)owner->first_cell[low])) +
                  own[u] * (float)owner->count[v] + own[v];
        reflectance[a] =
            v_select(upper, v_splat(owner->reflectance[high]), v_splat(owner->reflectance[low]));
        /* Exactly on the face, so that the next ray cannot start behind it. */
        const vfloat face = v_select(upper, v_splat(owner->high[a]), v_splat(owner->low[a]));
        const vfloat at =
            v_select(across[a], face, clamp(end->at[a], owner->low[a], owner->high[a]));
        end->at[a] = v_select(mine, at, end->at[a]);
    }
    end->cell = v_select_int(mine, v_to_int(by_axis(on, cell[0], cell[1], cell[2])), end->cell);
    end->reflectance = v_select(mine, by_axis(on, reflectance[0], reflectance[1], reflectance[2]),
                                end->reflectance);
}

INLINE hit cast(const surfaces *room, const vfloat from[3], const fan *rays, int i)
{
    vfloat way[3], inverse[3], reach[3], strip[3];
    vint forward[3], owner = {0};
    for (int a = 0; a < 3; a++) {
        way[a] = v_load(rays->way[a] + i);
        inverse[a] = 1 / (way[a] + 1e-30F); /* never infinite */
        forward[a] = inverse[a] > 0;
        reach[a] = (v_select(forward[a], v_splat(room->solids->high[a]), v_splat(0)) - from[a]) *
                   inverse[a];
    }
    hit end; /* with an initialiser, GCC clears all of it in memory for every ray */
    end.cell = owner;
    end.reflectance = v_splat(0);
    end.distance = v_min(reach[0], v_min(reach[1], reach[2]));
    for (int s = 1; s < room->solid_count; s++) {
        vfloat near[3], leaves = v_splat(INFINITY);
        for (int a = 0; a < 3; a++) {
            const vfloat low = (room->solids[s].low[a] - from[a]) * inverse[a];
            const vfloat high = (room->solids[s].high[a] - from[a]) * inverse[a];
            near[a] = v_min(low, high);
            leaves = v_min(leaves, v_max(low, high));
        }
        const vfloat enters = v_max(near[0], v_max(near[1], near[2]));
        const vint meets = (v_max(enters, v_splat(0)) < leaves) & (enters < end.distance);
        end.distance = v_select(meets, enters, end.distance);
        owner = v_select_int(meets, v_splat_int(s), owner);
        for (int a = 0; a < 2; a++)
            reach[a] = v_select(meets, near[a], reach[a]);
    }
    const vint on_x = reach[0] == end.distance, on[2] = {on_x, (reach[1] == end.distance) & ~on_x};
    const vint onward =
        v_select_int(on[0], forward[0], v_select_int(on[1], forward[1], forward[2]));
    end.side = 4 + (on[0] & -4) + (on[1] & -2) - onward;
    end.distance = v_max(end.distance, v_splat(0));
#pragma GCC unroll 3
    for (int a = 0; a < 3; a++) {
        const strip_axis *axis = &room->axes[a];
        end.at[a] = from[a] + way[a] * end.distance;
        vint index = v_to_int(end.at[a] * axis->per_metre);
        for (int c = 0; c < axis->cut_count; c++)
            index -= end.at[a] > axis->cuts[c];
        strip[a] = v_from_int(index);
    }
    land(room->solids, owner == 0, on, onward, strip, &end);
    for (int s = 1; s < room->solid_count; s++)
        if (v_byte_signs(owner == s))
            land(&room->solids[s], owner == s, on, ~onward, strip, &end);
    return end;
}

void SIMD_NAME(pmstsk_aim)(const fan *local, const basis *facing, fan *aimed)
{
    for (int a = 0; a < 3; a++) {
        const float x = (float)facing->axis[0][a], y = (float)facing->axis[1][a],
                    z = (float)facing->axis[2][a];
        for (int i = 0; i < RAYS; i += LANES)
            v_store(aimed->way[a] + i, v_load(local->way[0] + i) * x +
                                           v_load(local->way[1] + i) * y +
                                           v_load(local->way[2] + i) * z);
    }
}

void SIMD_NAME(pmstsk_look)(const surfaces *restrict room, const double from[3], const fan *rays,
                            int32_t *restrict cells)
{
    const vfloat start[3] = {v_splat((float)from[0]), v_splat((float)from[1]),
                             v_splat((float)from[2])};
    for (int i = 0; i < RAYS; i += LANES)
        v_store_int(cells + i, cast(room, start, rays, i).cell);
}

float SIMD_NAME(pmstsk_fly)(const surfaces *restrict room, photons *restrict batch, const fan *rays,
                            int32_t *restrict cells, int count)
{
    float sums[MAX_LANES] = {0};
    for (int i = 0; i < count; i += LANES) {
        const vfloat from[3] = {v_load(batch->at[0] + i), v_load(batch->at[1] + i),
                                v_load(batch->at[2] + i)};
        const hit end = cast(room, from, rays, i);
        const vfloat power = v_load(batch->power + i) * end.reflectance;
        for (int a = 0; a < 3; a++)
            v_store(batch->at[a] + i, end.at[a]);
        v_store(batch->path + i, v_load(batch->path + i) + end.distance);
        v_store(batch->power + i, power);
        v_store_int(batch->side + i, end.side);
        v_store_int(cells + i, end.cell);
        v_store(sums + i % MAX_LANES, v_load(sums + i % MAX_LANES) + power);
    }
    return sum_lanes(sums);
}

INLINE vint running_sums(vint x)
{
#pragma GCC unroll 4
    for (int step = 1; step < LANES; step *= 2)
        x += v_permute(x, v_lanes() - step) & (v_lanes() >= step);
    return x;
}

/* For each place, the first lane whose end is past it, or else the last. `ends` must rise. */
INLINE vint owners(vint ends, vint places)
{
    vint lanes = {0};
#pragma GCC unroll 4
    for (int step = LANES / 2; step; step /= 2)
        lanes += step & (v_permute(ends, lanes + (step - 1)) <= places);
    return lanes;
}

INLINE vfloat copies(const float *row, vint lanes)
{
    return (vfloat)v_permute((vint)v_load(row), lanes);
}

/* A photon's copies start where the last one's end. Ends are counted in 65,536ths. */
void SIMD_NAME(pmstsk_resample)(const photons *restrict from, int count, float total,
                                photons *restrict to, int kept)
{
    const float scale = 65536 * (float)kept, inverse = 1 / total;
    for (int32_t i = 0, filled = 32768; i < count; i += LANES) {
        const vint sums = running_sums(v_to_int(v_load(from->power + i) * inverse * scale));
        const vint ends = (filled + sums) >> 16;
        int next = filled >> 16;
        filled += sums[LANES - 1];
        for (const int end = i + LANES < count ? filled >> 16 : kept; next < end; next += LANES) {
            const vint lanes = owners(ends, next + v_lanes());
            for (int a = 0; a < 3; a++)
                v_store(to->at[a] + next, copies(from->at[a] + i, lanes));
            v_store(to->path + next, copies(from->path + i, lanes));
            v_store_int(to->side + next, v_permute(v_load_int(from->side + i), lanes));
        }
    }
    for (int i = 0; i < kept; i += LANES)
        v_store(to->power + i, v_splat(total / (float)kept));
}

void SIMD_NAME(pmstsk_scatter)(const photons *batch, uint32_t seed, fan *rays, int count)
{
    vuint counter = seed + (vuint)v_lanes();
    for (int i = 0; i < count; i += LANES, counter += LANES) {
        vuint bits = counter;
        SCRAMBLE(bits);
        /* A point of the unit disc: 16 bits for its radius, 15 for half a turn, 1 for which half.
         */
        const vfloat squared = (v_from_int((vint)(bits & 0xffff)) + 0.5F) * 0x1p-16F;
        const vfloat t =
            (v_from_int((vint)(bits >> 16 & 0x7fff)) - 16383.5F) * (float)(PI / 0x8000);
        const vfloat t2 = t * t, radius = v_sqrt(squared);
        const vfloat sine =
            t * (1 + t2 * (-1.F / 6 + t2 * (1.F / 120 + t2 * (-1.F / 5040 + t2 * (1.F / 362880)))));
        const vfloat cosine =
            1 + t2 * (-1.F / 2 + t2 * (1.F / 24 + t2 * (-1.F / 720 + t2 * (1.F / 40320))));
        const vint side = v_load_int(batch->side + i), on[2] = {side < 2, side >> 1 == 1};
        const vfloat u = radius * sine, v = (vfloat)((vuint)(radius * cosine) ^ (bits >> 31 << 31));
        const vfloat w = (vfloat)((vuint)v_sqrt(1 - squared) ^ ((vuint)side << 31));
        v_store(rays->way[0] + i, by_axis(on, w, v, u));
        v_store(rays->way[1] + i, by_axis(on, u, w, v));
        v_store(rays->way[2] + i, by_axis(on, v, u, w));
    }
}

void SIMD_NAME(pmstsk_arrive)(const photons *batch, const int32_t *cells, int count,
                              const listener *eye)
{
    int32_t taps[RAYS];
    const listener own = *eye;
    for (int i = 0; i < count; i += LANES) {
        vfloat squared = {0};
        for (int a = 0; a < 3; a++) {
            const vfloat apart = v_load(batch->at[a] + i) - own.position[a];
            squared += apart * apart;
        }
        const vfloat tap = (v_load(batch->path + i) + v_sqrt(squared)) * own.taps_a_metre + 0.5F;
        v_store_int(taps + i, v_to_int(v_min(tap, v_splat((float)own.last))));
    }
#pragma GCC unroll 8
    for (int i = 0; i < count; i++)
        own.taps[taps[i]] += batch->power[i] * own.seen[cells[i]];
}

float SIMD_NAME(pmstsk_sum_cells)(const float *values, const int32_t *cells)
{
    float sums[MAX_LANES] = {0};
    for (int i = 0; i < RAYS; i += MAX_LANES)
        for (int j = 0; j < MAX_LANES; j += LANES)
            v_store(sums + j, v_load(sums + j) + v_gather(values, v_load_int(cells + i + j)));
    return sum_lanes(sums);
}
