/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Direct light is exact. Reflected light joins two halves at the cells of the surfaces: photons
 * from an LED tell what each cell gives off, and rays from a photodiode how much of it is seen. */
#include "base/support.h"
#include "room/lamp.h"
#include "room/placement.h"
#include "room/tracer.h"

#include <pmstsk/scene.h>

#include <stdio.h>
#include <string.h>

static const double LIGHT_SPEED = 299792458;
/* More than a channel may have, for measuring dispersion. Floats count these exactly. */
enum { MOST_TAPS = 1 << 20 };

struct pmstsk_scene {
    pmstsk_scene_parts parts; /* with no `leds`: the lamps have them */
    pmstsk_box boxes[PMSTSK_MAX_BOXES];
    surfaces room;
    simd_path path;
    lamp lamps[];
};

struct pmstsk_glow {
    const pmstsk_scene *scene;
    float *exitance; /* LEDs x cells, for a watt; NULL with no bounces */
};

static bool check_emitters(const pmstsk_scene *self, int led, pmstsk_error *error)
{
    const lamp *source = &self->lamps[led];
    char name[48];
    (void)snprintf(name, sizeof name, "%sled[%d]", source->emitters > 1 ? "part of " : "", led);
    for (int e = 0; e < source->emitters; e++) {
        double position[3];
        pmstsk_lamp_emitter(source, e, position);
        if (!pmstsk_check_in_the_open(&self->parts, name, position, error))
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
        pmstsk_simd_choose(&self->path, error) && pmstsk_surfaces_cut(&self->room, parts, error);
    for (int l = 0; is_good && l < parts->led_count; l++)
        is_good = pmstsk_lamp_set_up(&self->lamps[l], &parts->leds[l], l, error) &&
                  check_emitters(self, l, error);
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
    pmstsk_free(scene->room.per_area);
    pmstsk_free(scene);
}

double pmstsk_scene_lumens(const pmstsk_scene *scene, int led)
{
    return led >= 0 && led < scene->parts.led_count ? scene->lamps[led].lumens : 0;
}

/* A photodiode, at one place. */
typedef struct {
    double position[3], normal[3], least_cosine;
    double area;  /* with the concentrator's gain */
    double a_ray; /* the gain that one of its rays has from an exitance of 1 */
} sensor;

static sensor sensor_of(const pmstsk_photodiode *photodiode)
{
    const double view = pow(sin(radians(photodiode->fov)), 2), index = photodiode->concentrator;
    const basis facing = basis_facing(photodiode->direction);
    sensor made = {.least_cosine = least_cosine_in_view(photodiode->fov),
                   .area = photodiode->area * (index > 0 ? index * index / view : 1)};
    made.a_ray = made.area * view / RAYS;
    memcpy(made.normal, facing.axis[2], sizeof made.normal);
    return made;
}

static void place(sensor *eye, const pmstsk_photodiode *photodiode, const double receiver[3])
{
    for (int a = 0; a < 3; a++)
        eye->position[a] = receiver[a] + photodiode->offset[a];
}

bool pmstsk_scene_check_receiver(const pmstsk_scene *scene, const pmstsk_photodiode *photodiodes,
                                 int count, const double position[3], pmstsk_error *error)
{
    bool is_good = pmstsk_check_photodiodes(photodiodes, count, error) &&
                   pmstsk_check_in_room(&scene->parts, "the receiver", position, error);
    for (int n = 0; is_good && n < count; n++) {
        char name[48];
        sensor eye;
        (void)snprintf(name, sizeof name, "photodiode[%d]", n);
        place(&eye, &photodiodes[n], position);
        is_good = pmstsk_check_in_the_open(&scene->parts, name, eye.position, error);
    }
    return is_good;
}

/* Adds the line of sight to taps 0 to `last`. */
static void add_direct(const pmstsk_scene *self, const lamp *source, const sensor *eye,
                       double taps_a_metre, int last, double *taps)
{
    for (int e = 0; e < source->emitters; e++) {
        double from[3], ray[3];
        pmstsk_lamp_emitter(source, e, from);
        for (int a = 0; a < 3; a++)
            ray[a] = eye->position[a] - from[a];
        const double squared = dot(ray, ray), distance = sqrt(squared);
        const double way[3] = {ray[0] / distance, ray[1] / distance, ray[2] / distance};
        const double incident = -dot(way, eye->normal); /* NaN at the emitter itself */
        if (incident > eye->least_cosine && !pmstsk_is_shaded(&self->parts, from, ray))
            taps[(int)fmin(distance * taps_a_metre + 0.5, last)] +=
                pmstsk_lamp_intensity(source, way) * incident * eye->area /
                (squared * source->emitters);
    }
}

static bool check_bounces(int bounces, pmstsk_error *error)
{
    return (bounces >= PMSTSK_ALL_BOUNCES && bounces <= PMSTSK_MAX_BOUNCES) ||
           FAIL(error, "bounces is %d; it must be from 0 to %d", bounces, PMSTSK_MAX_BOUNCES);
}

typedef struct {
    listener listeners[PMSTSK_MAX_PHOTODIODES];
    arrive_kernel *arrive;
    int count;
} echoes;

static void add_echoes(void *context, const photons *batch, const int32_t *cells, int count)
{
    const echoes *self = context;
    for (int n = 0; n < self->count; n++)
        self->arrive(batch, cells, count, &self->listeners[n]);
}

/* Fills `seen`, which starts as zeros. */
static void find_seen(const pmstsk_scene *self, tracer *rays, const sensor *eye, float *seen)
{
    const int32_t *met = pmstsk_tracer_look(rays, eye->position);
    for (int i = 0; i < RAYS; i++)
        seen[met[i]]++;
    for (int cell = 0; cell < self->room.cell_count; cell++)
        seen[cell] *= (float)eye->a_ray * self->room.per_area[cell];
}

bool pmstsk_scene_response(const pmstsk_scene *scene, int bounces,
                           const pmstsk_photodiode *photodiodes, int count,
                           const double position[3], double sample_rate, int taps, double *response,
                           pmstsk_error *error)
{
    if (!check_bounces(bounces, error) ||
        !pmstsk_scene_check_receiver(scene, photodiodes, count, position, error))
        return false;
    if (!(sample_rate > 0 && sample_rate <= 1e15))
        return FAIL(error, "sample_rate is %g; it must be above 0 and at most 1e15", sample_rate);
    if (taps < 1 || taps > MOST_TAPS)
        return FAIL(error, "there are %d taps; the limit is 1 to %d", taps, MOST_TAPS);
    const size_t cells = (size_t)scene->room.cell_count;
    const size_t stride = (size_t)scene->parts.led_count * (size_t)taps;
    tracer *rays = pmstsk_tracer_create(&scene->room, scene->path, error);
    float *seen = pmstsk_allocate((size_t)count * cells, sizeof *seen, error);
    bool is_good = rays && seen;
    echoes sink = {.arrive = SIMD_SELECT(pmstsk_arrive, scene->path), .count = count};
    memset(response, 0, (size_t)count * stride * sizeof *response);
    for (int n = 0; is_good && n < count; n++) {
        sensor eye = sensor_of(&photodiodes[n]);
        place(&eye, &photodiodes[n], position);
        pmstsk_tracer_face(rays, &photodiodes[n]);
        find_seen(scene, rays, &eye, seen + (size_t)n * cells);
        sink.listeners[n] = (listener){
            .position = {(float)eye.position[0], (float)eye.position[1], (float)eye.position[2]},
            .taps_a_metre = (float)(sample_rate / LIGHT_SPEED),
            .seen = seen + (size_t)n * cells,
            .last = taps - 1};
        for (int l = 0; l < scene->parts.led_count; l++)
            add_direct(scene, &scene->lamps[l], &eye, sample_rate / LIGHT_SPEED, taps - 1,
                       response + (size_t)n * stride + (size_t)l * (size_t)taps);
    }
    for (int l = 0; is_good && l < scene->parts.led_count; l++) {
        for (int n = 0; n < count; n++)
            sink.listeners[n].taps = response + (size_t)n * stride + (size_t)l * (size_t)taps;
        is_good = pmstsk_tracer_shine(rays, &scene->lamps[l], bounces, add_echoes, &sink, error);
    }
    pmstsk_free(seen);
    pmstsk_tracer_destroy(rays);
    return is_good;
}

static void add_glow(void *context, const photons *batch, const int32_t *cells, int count)
{
    double *watts = context;
    for (int i = 0; i < count; i++)
        watts[cells[i]] += batch->power[i];
}

static bool light_up(pmstsk_glow *self, int bounces, pmstsk_error *error)
{
    const pmstsk_scene *scene = self->scene;
    const size_t cells = (size_t)scene->room.cell_count;
    tracer *rays = pmstsk_tracer_create(&scene->room, scene->path, error);
    double *watts = pmstsk_allocate(cells, sizeof *watts, error);
    self->exitance = pmstsk_allocate((size_t)scene->parts.led_count * cells, sizeof(float), error);
    bool is_good = rays && watts && self->exitance;
    for (int l = 0; is_good && l < scene->parts.led_count; l++) {
        float *exitance = self->exitance + (size_t)l * cells;
        is_good = pmstsk_tracer_shine(rays, &scene->lamps[l], bounces, add_glow, watts, error);
        for (size_t cell = 0; cell < cells; cell++) {
            exitance[cell] = (float)(watts[cell] * scene->room.per_area[cell]);
            watts[cell] = 0;
        }
    }
    pmstsk_free(watts);
    pmstsk_tracer_destroy(rays);
    return is_good;
}

pmstsk_glow *pmstsk_glow_create(const pmstsk_scene *scene, int bounces, pmstsk_error *error)
{
    pmstsk_glow *self =
        check_bounces(bounces, error) ? pmstsk_allocate(1, sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->scene = scene;
    if (bounces == 0 || light_up(self, bounces, error))
        return self;
    pmstsk_glow_destroy(self);
    return NULL;
}

void pmstsk_glow_destroy(pmstsk_glow *glow)
{
    if (glow)
        pmstsk_free(glow->exitance);
    pmstsk_free(glow);
}

static void gather(const pmstsk_glow *self, tracer *rays, const sensor *eye, double *gains)
{
    const pmstsk_scene *scene = self->scene;
    memset(gains, 0, (size_t)scene->parts.led_count * sizeof *gains);
    if (!pmstsk_is_in_room(&scene->parts, eye->position) ||
        pmstsk_box_around(&scene->parts, eye->position) >= 0)
        return;
    const int32_t *met = self->exitance ? pmstsk_tracer_look(rays, eye->position) : NULL;
    for (int l = 0; l < scene->parts.led_count; l++) {
        add_direct(scene, &scene->lamps[l], eye, 0, 0, &gains[l]);
        if (met) {
            const float *exitance = self->exitance + (size_t)l * (size_t)scene->room.cell_count;
            gains[l] += eye->a_ray * SIMD_SELECT(pmstsk_sum_cells, scene->path)(exitance, met);
        }
    }
}

bool pmstsk_glow_gains(const pmstsk_glow *glow, const pmstsk_photodiode *photodiodes, int count,
                       const double *positions, size_t places, double *gains, pmstsk_error *error)
{
    const pmstsk_scene *scene = glow->scene;
    const size_t leds = (size_t)scene->parts.led_count;
    bool is_good = pmstsk_check_photodiodes(photodiodes, count, error);
    for (size_t p = 0; is_good && p < places; p++)
        is_good = pmstsk_check_in_room(&scene->parts, "a place", positions + 3 * p, error);
    tracer *rays = is_good ? pmstsk_tracer_create(&scene->room, scene->path, error) : NULL;
    if (!rays)
        return false;
    for (int n = 0; n < count; n++) {
        sensor eye = sensor_of(&photodiodes[n]);
        pmstsk_tracer_face(rays, &photodiodes[n]);
        for (size_t p = 0; p < places; p++) {
            place(&eye, &photodiodes[n], positions + 3 * p);
            gather(glow, rays, &eye, gains + (p * (size_t)count + (size_t)n) * leds);
        }
    }
    pmstsk_tracer_destroy(rays);
    return true;
}
