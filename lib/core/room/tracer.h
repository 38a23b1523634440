/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Monte Carlo ray tracing of diffuse reflections.
 *
 * Photons leave an LED in batches, in directions that sample its radiation pattern evenly. At each
 * surface a photon's power is multiplied by the reflectance and reported to a callback. The batch
 * is then resampled to equal powers, and scattered in Lambertian directions. Those are
 * quasi-random at the first surface, and random after it. The random numbers are hashes of
 * counters, so results are repeatable.
 *
 * The tracer also casts rays from a photodiode, to find the surface patches in its field of
 * view. */
#ifndef PMSTSK_ROOM_TRACER_H
#define PMSTSK_ROOM_TRACER_H

#include "room/lamp.h"
#include "room/rays.h"

/* Working memory for one thread. Release it with pmstsk_free. */
typedef struct tracer tracer;

tracer *pmstsk_tracer_create(const surfaces *room, simd_path path,
                             const pmstsk_interrupt *interrupt, pmstsk_error *error);

/* Receives photons that have just hit `patches`. Each one's power is what the surface reflects, as
 * a fraction of the LED's power. `bounce` is 1 for light that came straight from the LED. */
typedef void photon_sink(void *context, const photons *batch, const int32_t *patches, int count,
                         int bounce);

/* The number of photons that leave each LED. */
int pmstsk_tracer_photons(const surfaces *room);

/* Traces one LED's photons through `bounces` reflections, or until they have decayed if `bounces`
 * is negative. Fails if they have not decayed after PMSTSK_MAX_BOUNCES, or if interrupted. */
bool pmstsk_tracer_trace_led(tracer *self, const lamp *source, int bounces, photon_sink *sink,
                             void *context, pmstsk_error *error);

/* Prepares RAYS cosine-weighted rays over a photodiode's field of view. Each stands for an equal
 * projected solid angle. */
void pmstsk_tracer_set_view(tracer *self, const pmstsk_photodiode *photodiode);

typedef struct {
    const int32_t *patches; /* the patch that each of the RAYS rays hits */
    float patches_in_view;  /* their effective number */
} view_hits;

/* Casts those rays from a point. The patches are valid until the tracer's next use. */
view_hits pmstsk_tracer_cast_view(tracer *self, const double from[3]);

#endif
