/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vector kernel of the bidirectional estimator (see room/bidirectional.h). Like those of
 * room/rays.h, it gives identical results with all instruction sets. */
#ifndef PMSTSK_ROOM_PATHS_H
#define PMSTSK_ROOM_PATHS_H

#include "room/lamp.h"

/* A photodiode at one position. */
typedef struct {
    double position[3];
    basis facing;
    double least_cosine, view; /* the cosine and the squared sine of the field of view */
    double area;               /* includes the concentrator's gain, n^2 / sin^2(fov) */
} sensor;

/* The light that leaves the surfaces at an LED's second and later bounces, per watt emitted. */
typedef struct {
    float *exitance;   /* of each patch */
    float total;       /* the power of all the patches */
    float lit_patches; /* the effective number of patches that share it */
    /* Points drawn from the patches in proportion to their power. */
    float at[3][RAYS];
    int32_t side[RAYS], patch[RAYS];
} late_light;

/* The light from one LED to one photodiode. */
typedef struct {
    const surfaces *room;
    const lamp *source;
    const sensor *target;
    int bounces;            /* at least 1, or PMSTSK_ALL_BOUNCES */
    const late_light *late; /* without the last `steps` bounces; NULL if there is no such light */
    /* The most surface points of a path from the photodiode that gather light: 1 or CORNER_STEPS.
     */
    int steps;
} light_link;

/* A path that starts in a corner takes several steps to leave it. */
enum { CORNER_STEPS = 3 };

/* The steps that a link's paths take, since they end at its last bounce. */
static inline int steps_taken(const light_link *link)
{
    return link->bounces > 0 && link->bounces <= link->steps ? link->bounces - 1 : link->steps;
}

enum { PASS_RAYS = 1024 };
/* Rows of paths with one bounce, with one more for each step, and with late light. Each kind has
 * two rows: the first was found by a ray from the photodiode's end, and the second from the LED's
 * end. */
enum { ONE_BOUNCE = 0, TWO_BOUNCES = 2, MORE_BOUNCES = TWO_BOUNCES + 2 * CORNER_STEPS };
enum { PATH_ROWS = MORE_BOUNCES + 2 };

typedef struct {
    /* A path's contribution to the mean exitance in the photodiode's view, times PASS_RAYS. */
    float value[PATH_ROWS][PASS_RAYS];
    /* Its length in metres: from the LED, or from `patch` in the rows of MORE_BOUNCES. */
    float length[PATH_ROWS][PASS_RAYS];
    int32_t patch[2][PASS_RAYS];
} path_set;

/* Samples pass number `pass`, and returns its estimate of the mean exitance in the photodiode's
 * view. If `paths` is not NULL, it writes the rows that the link has there. */
typedef float sample_paths_kernel(const light_link *link, int pass, path_set *paths);
SIMD_DECLARE(sample_paths_kernel, pmstsk_sample_paths);

/* The mean exitance in a photodiode's view, from paths that start there. A path takes the LED's
 * direct light at its first point, and ends at its second with `exitance`, which is that of all the
 * bounces. This averages over many patches however small the view is, unless it is of a corner. */
typedef float gather_further_kernel(const light_link *link, const float *exitance);
SIMD_DECLARE(gather_further_kernel, pmstsk_gather_further);

/* The effective number of patches that a point in the photodiode's view sees in its turn. It is
 * small if the point is in a corner. */
typedef float patches_beyond_kernel(const light_link *link);
SIMD_DECLARE(patches_beyond_kernel, pmstsk_patches_beyond);

/* The irradiance per watt that the LED gives where its rays land, as a mean over its power. Its
 * inverse is the effective area of the lit spot. */
typedef float mean_irradiance_kernel(const surfaces *room, const lamp *source);
SIMD_DECLARE(mean_irradiance_kernel, pmstsk_mean_irradiance);

#endif
