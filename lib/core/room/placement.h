/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Where a point may be, what shades it, and whether a scene's parts are in range. */
#ifndef PMSTSK_ROOM_PLACEMENT_H
#define PMSTSK_ROOM_PLACEMENT_H

#include <pmstsk/scene_parts.h>

/* A point on a surface is in the room, and outside the box. */
bool pmstsk_is_in_room(const pmstsk_scene_parts *parts, const double point[3]);
/* The first box around the point, or -1. */
int pmstsk_box_around(const pmstsk_scene_parts *parts, const double point[3]);
/* Whether a box cuts the line from `from` to `from + ray`. */
bool pmstsk_is_shaded(const pmstsk_scene_parts *parts, const double from[3], const double ray[3]);

/* `name` is what the error calls the point. */
bool pmstsk_check_in_room(const pmstsk_scene_parts *parts, const char *name, const double point[3],
                          pmstsk_error *error);
bool pmstsk_check_in_the_open(const pmstsk_scene_parts *parts, const char *name,
                              const double point[3], pmstsk_error *error);

/* All but where the LEDs are. */
bool pmstsk_check_parts(const pmstsk_scene_parts *parts, pmstsk_error *error);
bool pmstsk_check_photodiodes(const pmstsk_photodiode *photodiodes, int count, pmstsk_error *error);

#endif
