/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Follows an LED's photons round the room, and finds what a photodiode looks at. */
#ifndef PMSTSK_ROOM_TRACER_H
#define PMSTSK_ROOM_TRACER_H

#include "room/lamp.h"
#include "room/rays.h"

/* Working memory for one thread. */
typedef struct tracer tracer;

tracer *pmstsk_tracer_create(const surfaces *room, simd_path path, pmstsk_error *error);
void pmstsk_tracer_destroy(tracer *self);

/* Takes photons that have just met `cells`. Their power is the share of the LED's that leaves. */
typedef void photon_sink(void *context, const photons *batch, const int32_t *cells, int count);

/* `bounces` is negative for all of them. False if the light then never dies away. */
bool pmstsk_tracer_shine(tracer *self, const lamp *source, int bounces, photon_sink *sink,
                         void *context, pmstsk_error *error);

/* Spreads RAYS rays over a photodiode's view, each for an equal share of even light. */
void pmstsk_tracer_face(tracer *self, const pmstsk_photodiode *photodiode);
/* The cells that those rays meet. Shining spoils the rays. */
const int32_t *pmstsk_tracer_look(tracer *self, const double from[3]);

#endif
