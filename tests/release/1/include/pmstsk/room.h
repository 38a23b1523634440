/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_ROOM_H
#define PMSTSK_ROOM_H
#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <pmstsk/limits.h>
typedef struct {
    double position[3];
    double normal[3];
} pmstsk_pose;
typedef struct {
    double semi_angle;
    double fov;
    double area;
} pmstsk_optics;
PMSTSK_API void pmstsk_room_grid(int count, double spacing, const double centre[3],
                                 pmstsk_pose *poses);
PMSTSK_API bool pmstsk_room_gains(const pmstsk_pose *leds, int led_count,
                                  const pmstsk_pose *photodiodes, int photodiode_count,
                                  const pmstsk_optics *optics, double *gains, pmstsk_error *error);
#endif
