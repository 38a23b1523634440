/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The faces of the room and its boxes, cut into cells.
 *
 * One set of planes cuts them all: an even grid, and the planes of every box's faces. So no cell is
 * partly hidden, and none carries light past a partition. */
#ifndef PMSTSK_ROOM_SURFACES_H
#define PMSTSK_ROOM_SURFACES_H

#include <pmstsk/scene_parts.h>

#include <stdint.h>

enum { MAX_EVEN_STRIPS = 128, MAX_CUTS = 2 * PMSTSK_MAX_BOXES };

/* A coordinate's strip is its place in the even grid, plus the number of cuts below it. */
typedef struct {
    float per_metre, cuts[MAX_CUTS];
    int cut_count;
} strip_axis;

typedef struct {
    float low[3], high[3], reflectance[6];
    int32_t first[3], count[3]; /* its strips */
    /* A face on axis a has a row of cells for each strip of axis a + 1, along axis a + 2. */
    int32_t first_cell[6];
} solid;

typedef struct {
    strip_axis axes[3];
    solid solids[1 + PMSTSK_MAX_BOXES]; /* the room comes first */
    int solid_count, cell_count;
    float *per_area; /* of each cell; the owner frees it */
} surfaces;

bool pmstsk_surfaces_cut(surfaces *self, const pmstsk_scene_parts *parts, pmstsk_error *error);

#endif
