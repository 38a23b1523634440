/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Builds a non-uniform rectilinear mesh of patches on the faces of the room and of its boxes. Each
 * axis is divided into strips by a uniform grid, and by a cut at every face of a box. No patch is
 * then partly covered by a box, so light cannot leak past a partition. */
#include "room/surfaces.h"

#include "support.h"

#include <math.h>
#include <stdlib.h>

/* The target number of patches in an empty room. They are 0.15 m wide if it is 5 x 5 x 3 m. */
enum { UNIFORM_PATCHES = 4950 };
/* Reflected light varies over about the distance between opposite surfaces. A hall or a corridor
 * therefore gets more patches, so that its shortest side has this many. */
enum { MIN_STRIPS = 6 };
/* This bounds the memory: an LED takes 24 bytes for each patch while it is traced. */
enum { MAX_PATCHES = 1 << 24 };

typedef struct {
    double at[MAX_UNIFORM_STRIPS + 1 + MAX_CUTS];
    int count;
} edges;

static int nearest(const edges *list, double place)
{
    int best = 0;
    for (int i = 1; i < list->count; i++)
        if (fabs(list->at[i] - place) < fabs(list->at[best] - place))
            best = i;
    return best;
}

static void add_cut(strip_axis *axis, edges *list, double cut, double least_gap)
{
    if (fabs(list->at[nearest(list, cut)] - cut) > least_gap) {
        list->at[list->count++] = cut;
        axis->cuts[axis->cut_count++] = (float)cut;
    }
}

/* How far a point is from being between two perpendicular faces: the second least of its distances
 * to a face on each axis. Only boxes within `reach` count. */
static double corner_distance(const pmstsk_scene_parts *parts, const double point[3], double reach)
{
    double least[3];
    for (int a = 0; a < 3; a++)
        least[a] = fmin(point[a], parts->room.high[a] - point[a]);
    for (int b = 0; b < parts->box_count; b++) {
        double gap[3];
        for (int a = 0; a < 3; a++)
            gap[a] = fmax(parts->boxes[b].low[a] - point[a], point[a] - parts->boxes[b].high[a]);
        for (int a = 0; a < 3 && fmax(gap[0], fmax(gap[1], gap[2])) < reach; a++)
            least[a] = fmin(least[a], fabs(gap[a]));
    }
    qsort(least, 3, sizeof *least, compare_doubles);
    return least[1];
}

/* Light from an LED in a corner bounces there several times, within a patch or two. The cuts lie on
 * each side of the LED at up to five distances, each half the last. */
static void refine_corner(strip_axis *axis, edges *list, const pmstsk_scene_parts *parts, int a,
                          const double led[3], double width)
{
    const double distance = corner_distance(parts, led, 2 * width), size = parts->room.high[a];
    for (int halvings = 0; halvings < 5 && distance < ldexp(3 * width, -halvings); halvings++) {
        const double offset = ldexp(width, -halvings);
        for (int sign = -1; sign <= 1; sign += 2) {
            const double cut = led[a] + sign * offset;
            if (cut > 0 && cut < size)
                add_cut(axis, list, cut, offset / 4);
        }
    }
}

/* Divides axis `a` into uniform strips about `width` wide, and cuts it at the faces of the
 * boxes and around LEDs in corners. `list` receives all the edges, in order. */
static void cut_axis(strip_axis *axis, edges *list, const pmstsk_scene_parts *parts, int a,
                     double width)
{
    const double size = parts->room.high[a];
    const int strips = (int)fmin(ceil(size / width - 1e-6), MAX_UNIFORM_STRIPS);
    axis->per_metre = (float)(strips / size);
    axis->cut_count = 0;
    for (list->count = 0; list->count <= strips; list->count++)
        list->at[list->count] = size * list->count / strips;
    for (int i = 0; i < 2 * parts->box_count; i++) {
        const double cut = (i % 2 ? parts->boxes[i / 2].high : parts->boxes[i / 2].low)[a];
        /* Skip a cut so close to an existing edge that floats could not tell the two apart. */
        add_cut(axis, list, cut, 4e-7 * size);
    }
    for (int l = 0; l < parts->led_count; l++)
        refine_corner(axis, list, parts, a, parts->leds[l].position, width);
    qsort(list->at, (size_t)list->count, sizeof *list->at, compare_doubles);
    pmstsk_to_floats(list->at, axis->edges, (size_t)list->count);
}

/* The strip of a coordinate, with the same rounding as in the kernels. */
static int strip_of(const strip_axis *axis, float at)
{
    int strip = (int)(at * axis->per_metre);
    for (int c = 0; c < axis->cut_count; c++)
        strip += at > axis->cuts[c];
    return strip;
}

/* The nearest coordinate to `edge` that falls in the strips that `owner` spans on axis `a`.
 * Rounding may leave the edge itself just outside them, and it is then found by bisection. */
static float inner_edge(const strip_axis *axis, const solid *owner, int a, float edge)
{
    const int first = owner->first[a], end = first + owner->count[a];
    float inside = (axis->edges[first] + axis->edges[end]) / 2, trial = edge;
    while (trial != inside) {
        const int strip = strip_of(axis, trial);
        *(strip >= first && strip < end ? &inside : &edge) = trial;
        trial = (inside + edge) / 2;
        if (trial == edge)
            break;
    }
    return inside;
}

/* The normal of a solid's face. The room's faces look inwards, and a box's outwards. */
static int normal_of(const surfaces *self, const solid *owner, int face)
{
    return owner == self->solids ? face : face ^ 1;
}

static void tabulate_face(surfaces *self, const solid *owner, int face, double reflectance)
{
    face_table *table = &self->faces;
    const int row = FACES_PER_SOLID * (int)(owner - self->solids) + normal_of(self, owner, face);
    const int normal = face / 2, u = (normal + 1) % 3, v = (normal + 2) % 3;
    for (int a = 0; a < 3; a++) {
        const float plane = (face % 2 ? owner->high : owner->low)[a];
        const strip_axis *axis = &self->axes[a];
        table->low[a][row] = a == normal ? plane : inner_edge(axis, owner, a, owner->low[a]);
        table->high[a][row] = a == normal ? plane : inner_edge(axis, owner, a, owner->high[a]);
    }
    table->stride[normal][row] = 0;
    table->stride[u][row] = owner->count[v];
    table->stride[v][row] = 1;
    table->origin[row] =
        owner->first_patch[face] - owner->first[u] * owner->count[v] - owner->first[v];
    table->reflectance[row] = (float)reflectance;
}

static void add_solid(surfaces *self, const pmstsk_box *box, const edges lists[3])
{
    solid *added = &self->solids[self->solid_count++];
    for (int a = 0; a < 3; a++) {
        added->low[a] = (float)box->low[a];
        added->high[a] = (float)box->high[a];
        added->first[a] = nearest(&lists[a], box->low[a]);
        added->count[a] = nearest(&lists[a], box->high[a]) - added->first[a];
    }
    for (int face = 0; face < 6; face++) {
        added->first_patch[face] = self->patch_count;
        self->patch_count += added->count[(face / 2 + 1) % 3] * added->count[(face / 2 + 2) % 3];
        tabulate_face(self, added, face, box->reflectance[face]);
    }
}

static void measure_face(float *inverse_area, const solid *owner, int face, const edges lists[3])
{
    const int u = (face / 2 + 1) % 3, v = (face / 2 + 2) % 3;
    const double *rows = lists[u].at + owner->first[u], *columns = lists[v].at + owner->first[v];
    inverse_area += owner->first_patch[face];
    for (int i = 0; i < owner->count[u]; i++)
        for (int j = 0; j < owner->count[v]; j++)
            *inverse_area++ =
                (float)(1 / ((rows[i + 1] - rows[i]) * (columns[j + 1] - columns[j])));
}

bool pmstsk_surfaces_mesh(surfaces *self, const pmstsk_scene_parts *parts, pmstsk_error *error)
{
    const double *size = parts->room.high;
    const double area = 2 * (size[0] * size[1] + size[1] * size[2] + size[2] * size[0]);
    const double shortest = fmin(size[0], fmin(size[1], size[2]));
    const double longest = fmax(size[0], fmax(size[1], size[2]));
    const double width = fmax(fmin(sqrt(area / UNIFORM_PATCHES), shortest / MIN_STRIPS),
                              longest / MAX_UNIFORM_STRIPS);
    edges lists[3] = {0};
    for (int a = 0; a < 3; a++)
        cut_axis(&self->axes[a], &lists[a], parts, a, width);
    self->patch_area = (float)(width * width);
    self->solid_count = self->patch_count = 0;
    add_solid(self, &parts->room, lists);
    for (int b = 0; b < parts->box_count; b++)
        add_solid(self, &parts->boxes[b], lists);
    if (self->patch_count > MAX_PATCHES)
        return FAIL(
            error,
            "the room and its boxes have %d surface patches of %.2g m, and the limit is %d; "
            "model only the part of the room around the link",
            self->patch_count, width, MAX_PATCHES);
    self->inverse_area = pmstsk_allocate((size_t)self->patch_count, sizeof(float), error);
    for (int face = 0; self->inverse_area && face < 6 * self->solid_count; face++)
        measure_face(self->inverse_area, &self->solids[face / 6], face % 6, lists);
    return self->inverse_area != NULL;
}

int pmstsk_surfaces_point(const surfaces *self, int patch, const double within[2], float point[3])
{
    const solid *owner = self->solids + self->solid_count - 1;
    while (owner->first_patch[0] > patch)
        owner--;
    int face = 5;
    while (owner->first_patch[face] > patch)
        face--;
    const int index = patch - owner->first_patch[face], columns = owner->count[(face / 2 + 2) % 3];
    const int strips[2] = {index / columns, index % columns};
    for (int i = 0; i < 2; i++) {
        const int a = (face / 2 + 1 + i) % 3;
        const float *edge = self->axes[a].edges + owner->first[a] + strips[i];
        point[a] = (float)(edge[0] + within[i] * (edge[1] - edge[0]));
    }
    point[face / 2] = (face % 2 ? owner->high : owner->low)[face / 2];
    return normal_of(self, owner, face);
}
