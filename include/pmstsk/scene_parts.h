/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The description of a scene. Lengths are in metres and angles in degrees. The origin is a corner
 * of the floor, and z points up. Error messages name a part as a scene file does, counting from 0:
 * "led[2].position". */
#ifndef PMSTSK_SCENE_PARTS_H
#define PMSTSK_SCENE_PARTS_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <pmstsk/limits.h>

#define PMSTSK_MAX_BOXES 64
#define PMSTSK_MAX_ARRAY_SIDE 128
#define PMSTSK_MAX_BOUNCES 2000

typedef struct {
    double low[3], high[3];
    double reflectance[6]; /* of the faces at low x, high x, low y, high y, low z and high z */
} pmstsk_box;

/* A measured radiation pattern in type C photometry. Intensity is interpolated linearly between the
 * angles, and is 0 outside the range of the vertical angles. */
typedef struct {
    int verticals, horizontals;
    const double *vertical;   /* rising, within 0 (the lamp's direction) to 180 */
    const double *horizontal; /* rising from 0 to 360, anticlockwise when seen from behind */
    const double *candela;    /* horizontals x verticals */
} pmstsk_photometry;

/* An LED. When it faces down and `rotation` is 0, its horizontal angle 0 and the first side of its
 * array lie along +x. For any other direction these axes follow the smallest rotation from straight
 * down; for straight up, that is a half turn about x. */
typedef struct {
    double position[3], direction[3];
    double rotation;              /* about its axis, in the sense of the horizontal angles */
    double semi_angle;            /* half-power semi-angle, if Lambertian */
    pmstsk_photometry photometry; /* replaces semi_angle, unless `candela` is NULL */
    int array[2];                 /* columns and rows of emitters that share its power */
    double pitch;                 /* distance between neighbouring emitters */
} pmstsk_led;

typedef struct {
    double offset[3], direction[3]; /* the offset is from the receiver's position */
    double area, fov;
    double concentrator; /* refractive index of an ideal concentrator, 1 to 5; or 0 for none */
} pmstsk_photodiode;

typedef struct {
    pmstsk_box room; /* whose `low` is the origin */
    const pmstsk_box *boxes;
    const pmstsk_led *leds;
    int box_count, led_count;
} pmstsk_scene_parts;

#endif
