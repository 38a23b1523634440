/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The surface mesh: the faces of the room and of its boxes, divided into rectangular cells.
 *
 * All faces are divided by the same planes: a uniform grid, plus the planes of every box's faces,
 * which are called cuts. No cell is then partly covered by a box, so light cannot leak past a
 * partition through a cell that spans it. */
#ifndef PMSTSK_ROOM_SURFACES_H
#define PMSTSK_ROOM_SURFACES_H

#include <pmstsk/scene.h>

#include <stdint.h>

enum { MAX_UNIFORM_STRIPS = 128, MAX_CUTS = 2 * PMSTSK_MAX_BOXES };

/* The planes divide an axis into strips. The strip of a coordinate is its index in the uniform
 * grid, plus the number of cuts below it. */
typedef struct {
    float per_metre, cuts[MAX_CUTS];
    int cut_count;
} strip_axis;

typedef struct {
    float low[3], high[3], reflectance[6];
    int32_t first[3], count[3]; /* the range of strips that it spans on each axis */
    /* The index of each face's first cell. The cells of a face normal to axis a are row-major, with
     * rows indexed along axis a + 1 and columns along axis a + 2, modulo 3. */
    int32_t first_cell[6];
} solid;

typedef struct {
    strip_axis axes[3];
    solid solids[1 + PMSTSK_MAX_BOXES]; /* the room comes first */
    int solid_count, cell_count;
    float *inverse_area; /* 1 / area of each cell; the owner of the mesh frees it */
} surfaces;

/* Builds the mesh for a room and its boxes. */
bool pmstsk_surfaces_mesh(surfaces *self, const pmstsk_scene_parts *parts, pmstsk_error *error);

#endif
