/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Line-of-sight gains between Lambertian LEDs and photodiodes. Metres and degrees; z points up. */
#ifndef PMSTSK_ROOM_H
#define PMSTSK_ROOM_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <pmstsk/limits.h>

typedef struct {
    double position[3];
    double normal[3]; /* the way it faces; any length but zero */
} pmstsk_pose;

typedef struct {
    double semi_angle; /* where an LED's intensity halves */
    double fov;        /* the widest angle from its normal that a photodiode sees */
    double area;       /* of a photodiode, in square metres */
} pmstsk_optics;

/* Places `count` devices on a level grid around `centre`, row by row with x running fastest.
 * The grid is ceil(sqrt(count)) wide. Normals are left as they are. */
PMSTSK_API void pmstsk_room_grid(int count, double spacing, const double centre[3],
                                 pmstsk_pose *poses);

/* Sets the normals to lean `tilt` from straight up, away from the middle of the devices. One that
 * is at the middle faces up. */
PMSTSK_API void pmstsk_room_tilt(int count, double tilt, pmstsk_pose *poses);

/* Writes H, photodiodes x LEDs, row-major. */
PMSTSK_API bool pmstsk_room_gains(const pmstsk_pose *leds, int led_count,
                                  const pmstsk_pose *photodiodes, int photodiode_count,
                                  const pmstsk_optics *optics, double *gains, pmstsk_error *error);

#endif
