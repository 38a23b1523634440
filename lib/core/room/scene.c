/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A scene's set-up and its line of sight, and the choice between the two estimators of reflected
 * light. room/scene.h gives the method. */
#include "room/scene.h"

#include "room/placement.h"
#include "support.h"

#include <stdio.h>

/* The least sizes at which a gather from the patches is accurate: the LED's spot and the
 * photodiode's view in patches, and the light in that view in photons of the LED's starting
 * power. */
enum { MIN_SPOT_PATCHES = 400, MIN_VIEW_PATCHES = 10, MIN_VIEW_PHOTONS = 3000 };
/* A second gather sees at least about this many patches. */
enum { SECOND_VIEW_PATCHES = 60 };
/* In a corner it sees fewer than this many. */
enum { CORNER_PATCHES = 10 };

static bool check_emitters(const pmstsk_scene *self, int led, pmstsk_error *error)
{
    const lamp *source = &self->lamps[led];
    char name[48];
    (void)snprintf(name, sizeof name, "%sLED %d", source->emitters > 1 ? "part of " : "", led + 1);
    for (int e = 0; e < source->emitters; e++) {
        double position[3];
        pmstsk_lamp_emitter(source, e, position);
        if (!pmstsk_check_in_free_space(&self->parts, name, position, error))
            return false;
    }
    return true;
}

pmstsk_scene *pmstsk_scene_create(const pmstsk_scene_parts *parts, pmstsk_error *error)
{
    if (!pmstsk_check_parts(parts, error))
        return NULL;
    pmstsk_scene *self =
        pmstsk_allocate(1, sizeof *self + (size_t)parts->led_count * sizeof(lamp), error);
    if (!self)
        return NULL;
    self->parts = *parts;
    self->parts.boxes = self->boxes;
    self->parts.leds = NULL;
    for (int b = 0; b < parts->box_count; b++)
        self->boxes[b] = parts->boxes[b];
    bool is_good =
        pmstsk_simd_choose(&self->path, error) && pmstsk_surfaces_mesh(&self->room, parts, error);
    for (int l = 0; is_good && l < parts->led_count; l++)
        is_good = pmstsk_lamp_set_up(&self->lamps[l], &parts->leds[l], l, error) &&
                  check_emitters(self, l, error);
    for (int l = 0; is_good && l < parts->led_count; l++) {
        const float irradiance =
            SIMD_SELECT(pmstsk_mean_irradiance, self->path)(&self->room, &self->lamps[l]);
        self->is_broad[l] = irradiance * self->room.patch_area * MIN_SPOT_PATCHES < 1;
    }
    if (is_good)
        return self;
    pmstsk_scene_destroy(self);
    return NULL;
}

void pmstsk_scene_destroy(pmstsk_scene *scene)
{
    if (!scene)
        return;
    for (int l = 0; l < scene->parts.led_count; l++)
        pmstsk_free(scene->lamps[l].table);
    pmstsk_free(scene->room.inverse_area);
    pmstsk_free(scene);
}

double pmstsk_scene_lumens(const pmstsk_scene *scene, int led)
{
    return led >= 0 && led < scene->parts.led_count ? scene->lamps[led].lumens : 0;
}

sensor pmstsk_sensor_of(const pmstsk_photodiode *photodiode, const double receiver[3])
{
    const double view = pow(sin(radians(photodiode->fov)), 2), index = photodiode->concentrator;
    sensor made = {.facing = basis_facing(photodiode->direction),
                   .least_cosine = least_cosine_in_view(photodiode->fov),
                   .view = view,
                   .area = photodiode->area * (index > 0 ? index * index / view : 1)};
    for (int a = 0; a < 3; a++)
        made.position[a] = receiver[a] + photodiode->offset[a];
    return made;
}

bool pmstsk_scene_check_receiver(const pmstsk_scene *scene, const pmstsk_photodiode *photodiodes,
                                 int count, const double position[3], pmstsk_error *error)
{
    bool is_good = pmstsk_check_photodiodes(photodiodes, count, error) &&
                   pmstsk_check_in_room(&scene->parts, "the receiver", position, error);
    for (int n = 0; is_good && n < count; n++) {
        char name[48];
        const sensor target = pmstsk_sensor_of(&photodiodes[n], position);
        (void)snprintf(name, sizeof name, "photodiode %d", n + 1);
        is_good = pmstsk_check_in_free_space(&scene->parts, name, target.position, error);
    }
    return is_good;
}

void pmstsk_add_line_of_sight(const pmstsk_scene *scene, int led, const sensor *target,
                              double taps_per_metre, int last, double *taps)
{
    const lamp *source = &scene->lamps[led];
    for (int e = 0; e < source->emitters; e++) {
        double from[3], ray[3];
        pmstsk_lamp_emitter(source, e, from);
        for (int a = 0; a < 3; a++)
            ray[a] = target->position[a] - from[a];
        const double squared = dot(ray, ray), distance = sqrt(squared);
        const double unit_vector[3] = {ray[0] / distance, ray[1] / distance, ray[2] / distance};
        /* This is NaN at the emitter itself. */
        const double incident = -dot(unit_vector, target->facing.axis[2]);
        if (incident > target->least_cosine && !pmstsk_is_occluded(&scene->parts, from, ray))
            taps[(int)fmin(distance * taps_per_metre + 0.5, last)] +=
                pmstsk_lamp_intensity(source, unit_vector) * incident * target->area /
                (squared * source->emitters);
    }
}

bool pmstsk_settle_bounces(const pmstsk_scene *scene, int *bounces, pmstsk_error *error)
{
    if (*bounces < PMSTSK_ALL_BOUNCES || *bounces > PMSTSK_MAX_BOUNCES)
        return FAIL(error, "bounces is %d; it must be from 0 to %d", *bounces, PMSTSK_MAX_BOUNCES);
    double reflectance = largest_magnitude(scene->parts.room.reflectance, 6);
    for (int b = 0; b < scene->parts.box_count; b++)
        reflectance += largest_magnitude(scene->boxes[b].reflectance, 6);
    *bounces = reflectance > 0 ? *bounces : 0;
    const double *size = scene->parts.room.high;
    const double shortest = fmin(size[0], fmin(size[1], size[2]));
    return *bounces == 0 || largest_magnitude(size, 3) <= PMSTSK_MAX_ROOM_RATIO * shortest ||
           FAIL(
               error,
               "room.size is (%g, %g, %g); reflections are traced only if no side is over %d "
               "times another, so model the part of the room around the link, or ask for 0 bounces",
               size[0], size[1], size[2], PMSTSK_MAX_ROOM_RATIO);
}

bool pmstsk_is_gather_accurate(const pmstsk_scene *scene, double exitance, float patches_in_view)
{
    const double watts = exitance * patches_in_view * scene->room.patch_area;
    return patches_in_view >= MIN_VIEW_PATCHES &&
           watts * pmstsk_tracer_photons(&scene->room) >= MIN_VIEW_PHOTONS;
}

/* The power that leaves each patch: as late light, as the part of that which paths out of a corner
 * gather, and otherwise. */
typedef struct {
    double *late, *for_corners, *other;
    int bounces;
} power_sink;

static void add_patch_power(void *context, const photons *batch, const int32_t *patches, int count,
                            int bounce)
{
    const power_sink *self = context;
    double *watts = !is_late(bounce, self->bounces, 1)       ? self->other
                    : bounce + CORNER_STEPS <= self->bounces ? self->for_corners
                                                             : self->late;
    for (int i = 0; i < count; i++)
        watts[patches[i]] += batch->power[i];
}

bool pmstsk_trace_glow(const pmstsk_scene *scene, tracer *rays, int led, int bounces,
                       led_glow *glow, pmstsk_error *error)
{
    const bool has_corner_light = bounces > 1 + CORNER_STEPS;
    const size_t patches = (size_t)scene->room.patch_count,
                 size = (has_corner_light ? 3 : 2) * patches;
    glow->led = led;
    glow->bounces = bounces;
    glow->late.exitance = pmstsk_allocate(size, sizeof(float), error);
    double *watts = glow->late.exitance ? pmstsk_allocate(size, sizeof *watts, error) : NULL;
    if (!watts)
        return false;
    power_sink sink = {watts, watts + 2 * patches, watts + patches, bounces};
    const bool is_good =
        pmstsk_tracer_trace_led(rays, &scene->lamps[led], bounces, add_patch_power, &sink, error);
    if (has_corner_light) {
        glow->for_corners.exitance = glow->late.exitance + 2 * patches;
        pmstsk_late_light_set(&glow->for_corners, &scene->room, sink.for_corners);
        for (size_t patch = 0; patch < patches; patch++)
            sink.late[patch] += sink.for_corners[patch];
    }
    pmstsk_late_light_set(&glow->late, &scene->room, sink.late);
    glow->exitance = glow->late.exitance + patches;
    for (size_t patch = 0; patch < patches; patch++)
        glow->exitance[patch] =
            (float)((sink.late[patch] + sink.other[patch]) * scene->room.inverse_area[patch]);
    pmstsk_free(watts);
    return is_good;
}

static const view_hits *view_of(tracer *rays, const sensor *target, view_hits *hits)
{
    if (!hits->patches)
        *hits = pmstsk_tracer_cast_view(rays, target->position);
    return hits;
}

static double gather_patches(const pmstsk_scene *scene, const float *exitance, tracer *rays,
                             const sensor *target, view_hits *hits)
{
    const int32_t *patches = view_of(rays, target, hits)->patches;
    return SIMD_SELECT(pmstsk_sum_patches, scene->path)(exitance, patches) / RAYS;
}

/* The light in a corner comes mostly from a few patches next to it, whose photons are too few to
 * give their exitance. A view of only a corner therefore takes longer paths. */
light_link pmstsk_link_of(const pmstsk_scene *scene, const led_glow *glow, const sensor *target,
                          float patches_in_view)
{
    light_link link = {&scene->room,
                       &scene->lamps[glow->led],
                       target,
                       glow->bounces,
                       glow->late.total > 0 ? &glow->late : NULL,
                       1};
    if (link.late && patches_in_view < MIN_VIEW_PATCHES &&
        SIMD_SELECT(pmstsk_patches_beyond, scene->path)(&link) < CORNER_PATCHES) {
        link.steps = CORNER_STEPS;
        if (glow->bounces != PMSTSK_ALL_BOUNCES)
            link.late = glow->for_corners.total > 0 ? &glow->for_corners : NULL;
    }
    return link;
}

/* The mean exitance in view, by the first estimator that suits the link. The second and the third
 * need exitances that do not end at a certain bounce. */
static double exitance_in_view(const pmstsk_scene *scene, const led_glow *glow, tracer *rays,
                               const sensor *target, view_hits *hits)
{
    const bool has_all_bounces = glow->bounces == PMSTSK_ALL_BOUNCES;
    light_link link =
        pmstsk_link_of(scene, glow, target, view_of(rays, target, hits)->patches_in_view);
    if (link.steps == CORNER_STEPS)
        return pmstsk_bidirectional_exitance(&link, scene->path, 0);
    if (scene->is_broad[glow->led]) {
        const double all = gather_patches(scene, glow->exitance, rays, target, hits);
        if (pmstsk_is_gather_accurate(scene, all, hits->patches_in_view))
            return all;
        if (has_all_bounces && pmstsk_is_gather_accurate(scene, all, SECOND_VIEW_PATCHES))
            return SIMD_SELECT(pmstsk_gather_further, scene->path)(&link, glow->exitance);
    }
    if (has_all_bounces && link.late && glow->late.lit_patches >= MIN_SPOT_PATCHES) {
        const double late = gather_patches(scene, glow->late.exitance, rays, target, hits);
        /* In a dark room, each photon has lost most of its starting power by now. */
        const double remaining = fmin(glow->late.total, 1);
        if (pmstsk_is_gather_accurate(scene, late / remaining, hits->patches_in_view)) {
            link.bounces = 1;
            link.late = NULL;
            return pmstsk_bidirectional_exitance(&link, scene->path, late);
        }
    }
    return pmstsk_bidirectional_exitance(&link, scene->path, 0);
}

double pmstsk_reflected_gain(const pmstsk_scene *scene, const led_glow *glow, tracer *rays,
                             const sensor *target, bool is_rough, view_hits *hits)
{
    const double exitance = is_rough ? gather_patches(scene, glow->exitance, rays, target, hits)
                                     : exitance_in_view(scene, glow, rays, target, hits);
    return target->area * target->view * exitance;
}
