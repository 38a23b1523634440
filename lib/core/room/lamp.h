/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One LED of a scene: where its emitters are, and where its light goes. */
#ifndef PMSTSK_ROOM_LAMP_H
#define PMSTSK_ROOM_LAMP_H

#include "room/optics.h"
#include "room/rays.h"

#include <pmstsk/scene_parts.h>

typedef struct {
    pmstsk_led led;
    basis facing;
    int emitters;
    double order;  /* if Lambertian */
    double lumens; /* if measured */
    double *table; /* the copy that led.photometry points into, then `mean` */
    double *mean;  /* candela all round, at each vertical angle */
    /* Rays of equal flux, were the lamp the same all round: one on each of RAYS cones. */
    float cosine[RAYS];
} lamp;

/* `index` is for the error. After a failure too, `table` is the caller's to free. */
bool pmstsk_lamp_set_up(lamp *self, const pmstsk_led *led, int index, pmstsk_error *error);

void pmstsk_lamp_emitter(const lamp *self, int index, double position[3]);

/* The share of an emitter's light in a steradian about a unit vector. */
double pmstsk_lamp_intensity(const lamp *self, const double way[3]);

/* For a measured lamp: the intensity on a cone at a horizontal angle, over its mean on that cone.
 */
double pmstsk_lamp_unevenness(const lamp *self, int cone, double horizontal);

#endif
