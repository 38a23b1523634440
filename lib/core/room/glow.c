/* SPDX-License-Identifier: GPL-3.0-or-later */
/* DC gains at many places. Each LED's photons are traced once, and the exitance that they leave on
 * the patches serves every photodiode. room/scene.h gives the method. */
#include "room/placement.h"
#include "room/scene.h"
#include "support.h"

struct pmstsk_glow {
    const pmstsk_scene *scene;
    int bounces, led_count;
    led_glow leds[];
};

pmstsk_glow *pmstsk_glow_create(const pmstsk_scene *scene, int bounces,
                                const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    if (!pmstsk_settle_bounces(scene, &bounces, error))
        return NULL;
    pmstsk_glow *self =
        pmstsk_allocate(1, sizeof *self + (size_t)scene->parts.led_count * sizeof(led_glow), error);
    if (!self)
        return NULL;
    self->scene = scene;
    self->bounces = bounces;
    self->led_count = scene->parts.led_count;
    tracer *rays = pmstsk_tracer_create(&scene->room, scene->path, interrupt, error);
    bool is_good = rays != NULL;
    for (int l = 0; is_good && bounces != 0 && l < scene->parts.led_count; l++)
        is_good = pmstsk_trace_glow(scene, rays, l, bounces, &self->leds[l], error);
    pmstsk_free(rays);
    if (is_good)
        return self;
    pmstsk_glow_destroy(self);
    return NULL;
}

void pmstsk_glow_destroy(pmstsk_glow *glow)
{
    for (int l = 0; glow && l < glow->led_count; l++)
        pmstsk_free(glow->leds[l].late.exitance);
    pmstsk_free(glow);
}

/* The DC gain from each LED to one photodiode: line of sight plus reflections. */
static bool gather(const pmstsk_glow *self, tracer *rays, const sensor *target, bool is_rough,
                   double *gains, const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    const pmstsk_scene *scene = self->scene;
    const bool is_free = pmstsk_is_in_room(&scene->parts, target->position) &&
                         pmstsk_box_around(&scene->parts, target->position) < 0;
    view_hits hits = {0};
    for (int l = 0; l < scene->parts.led_count; l++) {
        if (pmstsk_is_interrupted(interrupt, error))
            return false;
        gains[l] = is_free && self->bounces
                       ? pmstsk_reflected_gain(scene, &self->leds[l], rays, target, is_rough, &hits)
                       : 0;
        if (is_free)
            pmstsk_add_line_of_sight(scene, l, target, 0, 0, &gains[l]);
    }
    return true;
}

bool pmstsk_glow_gains(const pmstsk_glow *glow, const pmstsk_photodiode *photodiodes, int count,
                       const double *positions, size_t places, bool is_rough, double *gains,
                       const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    const pmstsk_scene *scene = glow->scene;
    const size_t leds = (size_t)scene->parts.led_count;
    bool is_good = pmstsk_check_photodiodes(photodiodes, count, error);
    for (size_t p = 0; is_good && p < places; p++)
        is_good = pmstsk_check_in_room(&scene->parts, "a place", positions + 3 * p, error);
    tracer *rays = is_good ? pmstsk_tracer_create(&scene->room, scene->path, NULL, error) : NULL;
    is_good = rays != NULL;
    for (int n = 0; is_good && n < count; n++) {
        sensor target = pmstsk_sensor_of(&photodiodes[n], (double[3]){0});
        pmstsk_tracer_set_view(rays, &photodiodes[n]);
        for (size_t p = 0; is_good && p < places; p++) {
            for (size_t a = 0; a < 3; a++)
                target.position[a] = positions[3 * p + a] + photodiodes[n].offset[a];
            is_good = gather(glow, rays, &target, is_rough,
                             gains + (p * (size_t)count + (size_t)n) * leds, interrupt, error);
        }
    }
    pmstsk_free(rays);
    return is_good;
}
