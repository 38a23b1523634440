/* SPDX-License-Identifier: GPL-3.0-or-later */
/* DC gains and impulse responses in a furnished room with diffuse surfaces. The line of sight is
 * exact, and reflections are found by Monte Carlo ray tracing. Objects do not change after
 * creation, so threads may share them. */
#ifndef PMSTSK_SCENE_H
#define PMSTSK_SCENE_H

#include <pmstsk/scene_parts.h>

#include <stddef.h>

#define PMSTSK_ALL_BOUNCES (-1)

/* A room with its boxes and its LEDs. */
typedef struct pmstsk_scene pmstsk_scene;

/* Checks a scene and divides its surfaces into cells.
 *   parts  is copied, with its arrays. It has 1 to PMSTSK_MAX_LEDS LEDs and up to PMSTSK_MAX_BOXES
 *          boxes, all inside the room. No LED may be inside a box. */
PMSTSK_API pmstsk_scene *pmstsk_scene_create(const pmstsk_scene_parts *parts, pmstsk_error *error);

/* Frees a scene. Accepts NULL. */
PMSTSK_API void pmstsk_scene_destroy(pmstsk_scene *scene);

/* Returns the luminous flux of one emitter, from an LED's photometric table; 0 for a Lambertian
 * LED.
 *   led  from 0 to led_count - 1; any other value gives 0 */
PMSTSK_API double pmstsk_scene_lumens(const pmstsk_scene *scene, int led);

/* Fails if a photodiode has a parameter out of range, or lies outside the room or inside a box.
 *   photodiodes  `count` photodiodes, from 1 to PMSTSK_MAX_PHOTODIODES
 *   position     x, y and z of the receiver, inside the room */
PMSTSK_API bool pmstsk_scene_check_receiver(const pmstsk_scene *scene,
                                            const pmstsk_photodiode *photodiodes, int count,
                                            const double position[3], pmstsk_error *error);

/* Computes the impulse response from each LED to each photodiode.
 *   bounces      the most reflections to trace, from 0 to PMSTSK_MAX_BOUNCES; or PMSTSK_ALL_BOUNCES
 *   photodiodes  `count` photodiodes, from 1 to PMSTSK_MAX_PHOTODIODES
 *   position     x, y and z of the receiver, inside the room
 *   sample_rate  in Hz, above 0 and at most 1e15
 *   taps         the length of each response, from 1 to 2^20
 *   response     receives photodiodes x LEDs x `taps` gains. Tap k holds the light whose delay is
 *                nearest to k / sample_rate, and the last tap also holds all later light. */
PMSTSK_API bool pmstsk_scene_response(const pmstsk_scene *scene, int bounces,
                                      const pmstsk_photodiode *photodiodes, int count,
                                      const double position[3], double sample_rate, int taps,
                                      double *response, pmstsk_error *error);

/* The radiant exitance of every surface, for each LED. It is costly to compute, but then gives the
 * DC gains for any photodiodes at any position. */
typedef struct pmstsk_glow pmstsk_glow;

/* Traces each LED's light through the scene.
 *   scene    must outlive the result
 *   bounces  the most reflections to trace, from 0 to PMSTSK_MAX_BOUNCES; or PMSTSK_ALL_BOUNCES */
PMSTSK_API pmstsk_glow *pmstsk_glow_create(const pmstsk_scene *scene, int bounces,
                                           pmstsk_error *error);

/* Frees the exitances. Accepts NULL. */
PMSTSK_API void pmstsk_glow_destroy(pmstsk_glow *glow);

/* Computes the channel matrix for many receiver positions. A photodiode that falls inside a box or
 * beyond a wall has gains of 0.
 *   photodiodes  `count` photodiodes, from 1 to PMSTSK_MAX_PHOTODIODES
 *   positions    `places` x 3 coordinates (x, y, z), all inside the room
 *   gains        receives places x photodiodes x LEDs DC gains */
PMSTSK_API bool pmstsk_glow_gains(const pmstsk_glow *glow, const pmstsk_photodiode *photodiodes,
                                  int count, const double *positions, size_t places, double *gains,
                                  pmstsk_error *error);

#endif
