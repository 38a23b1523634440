/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the ray tracer's vector kernels share, with one ray in each lane: ray-box intersection by
 * the slab method, and the sampling of directions. */
#ifndef PMSTSK_ROOM_LANES_H
#define PMSTSK_ROOM_LANES_H

#include "math/vector.h"
#include "room/rays.h"
#include "support.h"

/* Added to squared distances in m^2, since a device may lie on the surface that it faces. */
static const float SOFTENING = 1e-12F;

typedef struct {
    vfloat at[3], distance, reflectance;
    vint side, patch;
} hit;

INLINE float sum_lanes(const float sums[MAX_LANES])
{
    float sum = 0;
    for (int lane = 0; lane < MAX_LANES; lane++)
        sum += sums[lane];
    return sum;
}

/* Selects x in the lanes of the mask on[0], y in those of on[1], and z in the others. */
INLINE vfloat by_axis(const vint on[2], vfloat x, vfloat y, vfloat z)
{
    return v_select(on[0], x, v_select(on[1], y, z));
}

INLINE vfloat clamp(vfloat x, float least, float most)
{
    return v_min(v_max(x, v_splat(least)), v_splat(most));
}

/* The entries of a face_table for one vector of rays. */
typedef struct {
    vint low[3], high[3], origin, stride[3], reflectance; /* the bits of floats, or integers */
} face_rows;

/* Looks up the faces from number `first` onwards. A permutation is faster than a gather, but covers
 * only LANES faces, and is used only if those hold a whole solid. */
INLINE void look_up(const void *row, int first, vint face, vint *found)
{
    if (LANES < FACES_PER_SOLID) {
        *found = (vint)v_gather(row, face);
        return;
    }
    const vint entries = v_permute(v_load_int((const int32_t *)row + first), face);
    *found = first ? v_select_int(face >= first, entries, *found) : entries;
}

INLINE void look_up_rows(const face_table *table, int first, vint face, face_rows *rows)
{
    UNROLLED
    for (int a = 0; a < 3; a++) {
        look_up(table->low[a], first, face, &rows->low[a]);
        look_up(table->high[a], first, face, &rows->high[a]);
        look_up(table->stride[a], first, face, &rows->stride[a]);
    }
    look_up(table->origin, first, face, &rows->origin);
    look_up(table->reflectance, first, face, &rows->reflectance);
}

/* Most rooms of the literature are empty, and get loops that are compiled for that case. */
INLINE bool has_plain_mesh(const surfaces *room)
{
    const strip_axis *axes = room->axes;
    return room->solid_count == 1 && axes[0].cut_count + axes[1].cut_count + axes[2].cut_count == 0;
}

/* The distance to the face that a ray hits, and that face's number. */
typedef struct {
    vfloat distance;
    vint face;
} crossing;

/* Finds the nearest face for one vector of rays: first the room's own faces from inside, then each
 * box from outside. `inverse` holds the reciprocals of their directions. `is_plain` promises a mesh
 * with no boxes and no cuts. */
INLINE crossing nearest_face(const surfaces *room, const vfloat from[3], const vfloat inverse[3],
                             bool is_plain)
{
    const int solid_count = is_plain ? 1 : room->solid_count;
    vfloat reach[3];
    vint facing[3], face = {0};
    UNROLLED
    for (int a = 0; a < 3; a++) {
        /* A ray hits a face whose normal is against it. */
        const vint backward = (vint)inverse[a] >> 31;
        facing[a] = 2 * a + 1 + backward;
        reach[a] =
            ((vfloat)(~backward & (vint)v_splat(room->solids->high[a])) - from[a]) * inverse[a];
    }
    vfloat distance = v_min(reach[0], v_min(reach[1], reach[2]));
    for (int s = 1; s < solid_count; s++) {
        vfloat near[3], far[3];
        UNROLLED
        for (int a = 0; a < 3; a++) {
            const vfloat low = (room->solids[s].low[a] - from[a]) * inverse[a];
            const vfloat high = (room->solids[s].high[a] - from[a]) * inverse[a];
            near[a] = v_min(low, high);
            far[a] = v_max(low, high);
        }
        const vfloat enters = v_max(near[0], v_max(near[1], near[2]));
        const vfloat leaves = v_min(far[0], v_min(far[1], far[2]));
        const vint hits_box = (v_max(enters, v_splat(0)) < leaves) & (enters < distance);
        distance = v_select(hits_box, enters, distance);
        face = v_select_int(hits_box, v_splat_int(FACES_PER_SOLID * s), face);
        for (int a = 0; a < 2; a++)
            reach[a] = v_select(hits_box, near[a], reach[a]);
    }
    /* The face that was hit is normal to the axis whose `reach` equals the distance. */
    face += v_select_int(reach[0] == distance, facing[0],
                         v_select_int(reach[1] == distance, facing[1], facing[2]));
    return (crossing){v_max(distance, v_splat(0)), face};
}

/* The point, the patch and the reflectance where the rays land on that face. */
INLINE hit land(const surfaces *room, const vfloat from[3], const vfloat unit_vector[3],
                crossing nearest, bool is_plain)
{
    const int solid_count = is_plain ? 1 : room->solid_count;
    const vint face = nearest.face;
    hit end; /* with an initialiser, GCC clears all of it in memory for every ray */
    end.distance = nearest.distance;
    end.side = is_plain ? face : face & (FACES_PER_SOLID - 1);
    face_rows rows;
    look_up_rows(&room->faces, 0, face, &rows);
    for (int first = LANES; LANES >= FACES_PER_SOLID && first < FACES_PER_SOLID * solid_count;
         first += LANES)
        if (v_byte_signs((face & -LANES) == first))
            look_up_rows(&room->faces, first, face, &rows);
    end.reflectance = (vfloat)rows.reflectance;
    end.patch = rows.origin;
    UNROLLED
    for (int a = 0; a < 3; a++) {
        const strip_axis *axis = &room->axes[a];
        const vfloat at = from[a] + unit_vector[a] * end.distance;
        /* Snap the point to the face, so that the next ray cannot start behind it. */
        end.at[a] = v_min(v_max(at, (vfloat)rows.low[a]), (vfloat)rows.high[a]);
        /* A plain mesh finds the patch from the unsnapped point, which is ready sooner. */
        vint strip = v_to_int(
            is_plain ? v_min(at * axis->per_metre, v_splat((float)(room->solids->count[a] - 1)))
                     : end.at[a] * axis->per_metre);
        for (int c = 0; !is_plain && c < axis->cut_count; c++)
            strip -= end.at[a] > axis->cuts[c];
        end.patch += strip * rows.stride[a];
    }
    return end;
}

INLINE vfloat reciprocal(vfloat component)
{
    return 1 / (component + TINY_COMPONENT);
}

INLINE hit cast(const surfaces *room, const vfloat from[3], const vfloat unit_vector[3])
{
    const vfloat inverse[3] = {reciprocal(unit_vector[0]), reciprocal(unit_vector[1]),
                               reciprocal(unit_vector[2])};
    return land(room, from, unit_vector, nearest_face(room, from, inverse, false), false);
}

INLINE vfloat along_normal(vint side, const vfloat vector[3])
{
    const vint on[2] = {side < 2, side >> 1 == 1};
    return (vfloat)((vuint)by_axis(on, vector[0], vector[1], vector[2]) ^ ((vuint)side << 31));
}

/* Steradians per unit area of the surface that a ray has hit. */
INLINE vfloat spread_at(const hit *end, const vfloat along[3])
{
    return v_abs(along_normal(end->side, along)) / (end->distance * end->distance + SOFTENING);
}

/* The direction with the given sine and cosine of its angle from the z axis. The top 16 bits of
 * `turn` give its azimuth: one selects a half turn, and 15 an angle within it. */
INLINE void polar_direction(vfloat sine, vfloat cosine, vuint turn, vfloat local[3])
{
    const vfloat t = (v_from_int((vint)(turn >> 16 & 0x7fff)) - 16383.5F) * (float)(PI / 0x8000);
    const vfloat t2 = t * t;
    const vfloat x =
        t * (1 + t2 * (-1.F / 6 + t2 * (1.F / 120 + t2 * (-1.F / 5040 + t2 * (1.F / 362880)))));
    const vfloat y = 1 + t2 * (-1.F / 2 + t2 * (1.F / 24 + t2 * (-1.F / 720 + t2 * (1.F / 40320))));
    const vuint half = turn >> 31 << 31;
    local[0] = (vfloat)((vuint)(sine * x) ^ half);
    local[1] = (vfloat)((vuint)(sine * y) ^ half);
    local[2] = cosine;
}

/* Malley's method: a uniform point on a disc, projected up onto the hemisphere, is a
 * cosine-weighted direction. `squared` is the square of the point's radius. */
INLINE void sample_cosine(vfloat squared, vuint turn, vfloat local[3])
{
    polar_direction(v_sqrt(squared), v_sqrt(1 - squared), turn, local);
}

/* Turns a direction about the z axis into one about the surface normal `side`. */
INLINE void about_normal(vint side, const vfloat local[3], vfloat along[3])
{
    const vint on[2] = {side < 2, side >> 1 == 1};
    const vfloat u = local[0], v = local[1], w = (vfloat)((vuint)local[2] ^ ((vuint)side << 31));
    along[0] = by_axis(on, w, v, u);
    along[1] = by_axis(on, u, w, v);
    along[2] = by_axis(on, v, u, w);
}

#endif
