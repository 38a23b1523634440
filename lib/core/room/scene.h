/* SPDX-License-Identifier: GPL-3.0-or-later */
/* DC gains and impulse responses in a room with diffuse (Lambertian) surfaces, by Monte Carlo ray
 * tracing with a final gather.
 *
 * The line-of-sight gain is computed in closed form for each emitter: I A cos(psi) / d^2, with
 * radiant intensity I per watt, effective area A, angle of incidence psi and distance d.
 *
 * Reflections are traced from both ends, and joined at the patches into which the surfaces are
 * divided. Photons from an LED give the radiant exitance M of each patch, its reflected power per
 * unit area. RAYS cosine-weighted rays from the photodiode then gather that light:
 *
 *     reflected gain = A sin^2(fov) / RAYS * (sum over rays of M at the patch that is hit).
 *
 * For an impulse response, each photon's share of that sum goes to the tap of its own delay.
 *
 * This gather is fast, but it is accurate only if the LED lights many patches and the photodiode
 * sees many photons. Each link takes the first of these estimators that suits it:
 *
 *  1. the gather;
 *  2. for a small view of evenly lit surfaces, a further gather from the points in view;
 *  3. for a small spot, the bidirectional estimator for the first bounce, and the gather for the
 * rest;
 *  4. the bidirectional estimator (room/bidirectional.h) for all the bounces.
 *
 * A view of only a corner always takes the last, with longer paths that can leave the corner. */
#ifndef PMSTSK_ROOM_SCENE_H
#define PMSTSK_ROOM_SCENE_H

#include "room/bidirectional.h"
#include "room/tracer.h"

struct pmstsk_scene {
    pmstsk_scene_parts parts; /* its `leds` is NULL; `lamps` holds the LEDs */
    pmstsk_box boxes[PMSTSK_MAX_BOXES];
    surfaces room;
    simd_path path;
    bool is_broad[PMSTSK_MAX_SCENE_LEDS]; /* whether the LED lights enough patches for a gather */
    lamp lamps[];
};

/* A photodiode of the receiver at `receiver`. */
sensor pmstsk_sensor_of(const pmstsk_photodiode *photodiode, const double receiver[3]);

/* Adds each emitter's line-of-sight gain to the tap nearest to its delay, or to tap `last` if it
 * arrives later. */
void pmstsk_add_line_of_sight(const pmstsk_scene *scene, int led, const sensor *target,
                              double taps_per_metre, int last, double *taps);

/* Checks a limit on the bounces, and sets it to 0 if no surface reflects. */
bool pmstsk_settle_bounces(const pmstsk_scene *scene, int *bounces, pmstsk_error *error);

/* Whether a gather from the patches is accurate, given the mean exitance that it found. */
bool pmstsk_is_gather_accurate(const pmstsk_scene *scene, double exitance, float patches_in_view);

/* The light that one LED's photons leave on the patches, per watt emitted. */
typedef struct {
    int led, bounces;
    float *exitance; /* of all the bounces */
    late_light late; /* the caller frees its `exitance`, which is the storage for all three */
    late_light for_corners; /* without the last CORNER_STEPS bounces, if the bounces are limited */
} led_glow;

/* Traces an LED's photons into `glow`, which must be zeroed beforehand. */
bool pmstsk_trace_glow(const pmstsk_scene *scene, tracer *rays, int led, int bounces,
                       led_glow *glow, pmstsk_error *error);

/* The DC gain of the reflections. `rays` must be set to the photodiode's view. `hits` starts as
 * zeros at each position, and is filled when an LED first needs it. `is_rough` takes the gather,
 * accurate or not. */
double pmstsk_reflected_gain(const pmstsk_scene *scene, const led_glow *glow, tracer *rays,
                             const sensor *target, bool is_rough, view_hits *hits);

/* The link from an LED to a photodiode, for the bidirectional estimator. */
light_link pmstsk_link_of(const pmstsk_scene *scene, const led_glow *glow, const sensor *target,
                          float patches_in_view);

/* Whether the light of a bounce is late light. The bidirectional estimator finds the first bounce
 * itself, and adds one more for each of its `steps` to whatever it gathers. */
static inline bool is_late(int bounce, int bounces, int steps)
{
    return bounce > 1 && (bounces == PMSTSK_ALL_BOUNCES || bounce + steps <= bounces);
}

#endif
