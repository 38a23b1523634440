/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a scene is made of. Metres and degrees; the origin is a corner of the floor, and z is up.
 * Errors name a part as a scene file does, counting from 0: "led[2].position". */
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

/* A measured lamp, in type C angles. It is linear between them, and dark past its vertical ones. */
typedef struct {
    int verticals, horizontals;
    const double *vertical;   /* rising, within 0 (the lamp's direction) to 180 */
    const double *horizontal; /* rising from 0 to 360, anticlockwise when seen from behind */
    const double *candela;    /* horizontals x verticals */
} pmstsk_photometry;

/* Facing down with no rotation, an LED has its horizontal angle 0 and its array's first side along
 * +x. It reaches any other direction by the shortest turn, and straight up by a turn about x. */
typedef struct {
    double position[3], direction[3];
    double rotation;              /* about its direction, as horizontal angles run */
    double semi_angle;            /* of a Lambertian LED */
    pmstsk_photometry photometry; /* in place of that, unless `candela` is NULL */
    int array[2];                 /* emitters that share its light; 1 by 1 is a point */
    double pitch;                 /* between them */
} pmstsk_led;

typedef struct {
    double offset[3], direction[3]; /* the offset is from the receiver's position */
    double area, fov;
    double concentrator; /* the refractive index of an ideal one, or 0 for none */
} pmstsk_photodiode;

typedef struct {
    pmstsk_box room; /* whose `low` is the origin */
    const pmstsk_box *boxes;
    const pmstsk_led *leds;
    int box_count, led_count;
} pmstsk_scene_parts;

#endif
