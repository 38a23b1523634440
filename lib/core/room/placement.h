/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Geometric tests on a scene (containment and occlusion), and range checks on its parts. */
#ifndef PMSTSK_ROOM_PLACEMENT_H
#define PMSTSK_ROOM_PLACEMENT_H

#include <pmstsk/scene.h>

/* A point on a wall, the floor or the ceiling counts as inside the room. */
bool pmstsk_is_in_room(const pmstsk_scene_parts *parts, const double point[3]);

/* The index of the first box that contains the point, or -1. A point on an exposed face of a box
 * counts as outside it. */
int pmstsk_box_around(const pmstsk_scene_parts *parts, const double point[3]);

/* Whether a box blocks the line segment from `from` to `from + ray`. */
bool pmstsk_is_occluded(const pmstsk_scene_parts *parts, const double from[3], const double ray[3]);

/* Fails if the point is outside the room. `name` is what the error message calls the point. */
bool pmstsk_check_in_room(const pmstsk_scene_parts *parts, const char *name, const double point[3],
                          pmstsk_error *error);

/* The same, and also fails if the point is inside a box. */
bool pmstsk_check_in_free_space(const pmstsk_scene_parts *parts, const char *name,
                                const double point[3], pmstsk_error *error);

/* Checks the room, the boxes and the LEDs. The LEDs' positions are left to the caller. */
bool pmstsk_check_parts(const pmstsk_scene_parts *parts, pmstsk_error *error);
bool pmstsk_check_photodiodes(const pmstsk_photodiode *photodiodes, int count, pmstsk_error *error);

#endif
