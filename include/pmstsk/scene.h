/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Light in a furnished room with diffuse surfaces: gains and impulse responses.
 * No object changes once made, so threads may share them. */
#ifndef PMSTSK_SCENE_H
#define PMSTSK_SCENE_H

#include <pmstsk/scene_parts.h>

#include <stddef.h>

#define PMSTSK_ALL_BOUNCES (-1)

/* A room, its boxes and its LEDs. It copies what it needs of `parts`. */
typedef struct pmstsk_scene pmstsk_scene;

PMSTSK_API pmstsk_scene *pmstsk_scene_create(const pmstsk_scene_parts *parts, pmstsk_error *error);
PMSTSK_API void pmstsk_scene_destroy(pmstsk_scene *scene);

/* The flux of an LED's photometry, for one emitter; 0 for a Lambertian LED. */
PMSTSK_API double pmstsk_scene_lumens(const pmstsk_scene *scene, int led);

/* False if a photodiode is out of range, outside the room or inside a box. */
PMSTSK_API bool pmstsk_scene_check_receiver(const pmstsk_scene *scene,
                                            const pmstsk_photodiode *photodiodes, int count,
                                            const double position[3], pmstsk_error *error);

/* Writes photodiodes x LEDs x `taps`. Tap k has the gain that arrives nearest to k / sample_rate
 * after it left, and the last tap also has all that comes later. */
PMSTSK_API bool pmstsk_scene_response(const pmstsk_scene *scene, int bounces,
                                      const pmstsk_photodiode *photodiodes, int count,
                                      const double position[3], double sample_rate, int taps,
                                      double *response, pmstsk_error *error);

/* What every surface gives off, for each LED. Making it is the costly part, and serves any
 * photodiodes at any place. The scene must outlive it. */
typedef struct pmstsk_glow pmstsk_glow;

PMSTSK_API pmstsk_glow *pmstsk_glow_create(const pmstsk_scene *scene, int bounces,
                                           pmstsk_error *error);
PMSTSK_API void pmstsk_glow_destroy(pmstsk_glow *glow);

/* Writes places x photodiodes x LEDs, for a receiver at each (x, y, z) of `positions`. These must
 * be in the room. A photodiode that falls inside a box or beyond a wall is dark. */
PMSTSK_API bool pmstsk_glow_gains(const pmstsk_glow *glow, const pmstsk_photodiode *photodiodes,
                                  int count, const double *positions, size_t places, double *gains,
                                  pmstsk_error *error);

#endif
