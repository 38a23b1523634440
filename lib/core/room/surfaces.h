/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The surface mesh: the faces of the room and of its boxes, divided into rectangular patches.
 *
 * All faces are divided by the same planes: a uniform grid, plus the planes of every box's faces,
 * which are called cuts. No patch is then partly covered by a box, so light cannot leak past a
 * partition through a patch that spans it. More cuts refine the mesh around an LED in a corner. */
#ifndef PMSTSK_ROOM_SURFACES_H
#define PMSTSK_ROOM_SURFACES_H

#include "math/dispatch.h"

#include <pmstsk/scene.h>

#include <stdint.h>

enum { MAX_UNIFORM_STRIPS = 1024, MAX_CUTS = 2 * PMSTSK_MAX_BOXES + 10 * PMSTSK_MAX_SCENE_LEDS };

/* The planes divide an axis into strips. The strip of a coordinate is its index in the uniform
 * grid, plus the number of cuts below it. */
typedef struct {
    float per_metre, cuts[MAX_CUTS];
    int cut_count;
    float edges[MAX_UNIFORM_STRIPS + 1 + MAX_CUTS]; /* of all the strips, in order */
} strip_axis;

typedef struct {
    float low[3], high[3];
    int32_t first[3], count[3]; /* the range of strips that it spans on each axis */
    /* The index of each face's first patch. The patches of a face normal to axis a are row-major,
     * with rows indexed along axis a + 1 and columns along axis a + 2, modulo 3. */
    int32_t first_patch[6];
} solid;

/* A face's number is FACES_PER_SOLID times its solid's, plus its normal: 2 * axis, plus 1 if it is
 * negative. The rows are padded to whole vectors. */
enum { FACES_PER_SOLID = 8, FACE_ROW = FACES_PER_SOLID * PMSTSK_MAX_BOXES + MAX_LANES };

/* What the kernels look up about the face that a ray hits. */
typedef struct {
    /* Bounds on its points, which keep them in its plane and within its strips. */
    float low[3][FACE_ROW], high[3][FACE_ROW];
    /* A point's patch is `origin`, plus `stride` times its strip on each axis. */
    int32_t origin[FACE_ROW], stride[3][FACE_ROW];
    float reflectance[FACE_ROW];
} face_table;

typedef struct {
    face_table faces;
    strip_axis axes[3];
    solid solids[1 + PMSTSK_MAX_BOXES]; /* the room comes first */
    int solid_count, patch_count;
    float patch_area;    /* of a patch that no cut divides, roughly */
    float *inverse_area; /* 1 / area of each patch; the owner of the mesh frees it */
} surfaces;

/* Builds the mesh for a room and its boxes. */
bool pmstsk_surfaces_mesh(surfaces *self, const pmstsk_scene_parts *parts, pmstsk_error *error);

/* Writes the point that lies at the fractions `within` of a patch's two sides. Returns the patch's
 * normal: 2 * axis, plus 1 if it is negative. */
int pmstsk_surfaces_point(const surfaces *self, int patch, const double within[2], float point[3]);

#endif
