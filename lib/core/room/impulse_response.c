/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Impulse responses of a scene. Each photon adds its power, times the gain from its patch to a
 * photodiode, to the tap of its own delay. room/scene.h gives the method.
 *
 * A broad LED is traced once, with the gains of the gather, and its later bounces are smoothed in
 * time (room/smoothing.h). The links for which the gather is not accurate are done again by the
 * bidirectional estimator. Their DC gains may come from a cheaper estimator, so each such response
 * is scaled, by a fraction of a percent, to sum to its DC gain. */
#include "room/scene.h"
#include "room/smoothing.h"
#include "support.h"

#include <string.h>

static const double LIGHT_SPEED = 299792458;
/* This exceeds PMSTSK_MAX_TAPS so that dispersion can be measured finely. Tap indices up to it are
 * exact in floats. */
enum { MAX_RESPONSE_TAPS = 1 << 20 };
/* The gathered light is smoothed from this bounce on. Earlier ones have sharp features. */
enum { FIRST_SMOOTH_BOUNCE = 3 };
/* The widest kernel for that, as a fraction of the room's shortest side. */
static const double WIDEST_KERNEL = 0.25;

typedef struct {
    tap_recorder recorders[PMSTSK_MAX_PHOTODIODES];
    record_taps_kernel *record_taps;
    int count, bounces;
    /* 0 for a recorder of the gather. Otherwise it takes only the late light, for bidirectional
     * paths with this many steps. */
    int steps[PMSTSK_MAX_PHOTODIODES];
    double *to_smooth; /* a row of taps for each recorder, and then one of working memory */
} response_sink;

typedef struct {
    const pmstsk_scene *scene;
    const pmstsk_interrupt *interrupt;
    const pmstsk_photodiode *photodiodes;
    tracer *rays;
    sensor targets[PMSTSK_MAX_PHOTODIODES];
    float patches_in_view[PMSTSK_MAX_PHOTODIODES];
    response_sink gathered; /* of every photodiode, for the LED that is being traced */
} response_job;

/* The working memory of the bidirectional estimator. */
typedef struct {
    led_glow glow;
    path_set paths;
    float patches[]; /* the gains and the path lengths for each photodiode */
} workspace;

static double *row_to_smooth(const response_sink *self, int n)
{
    return self->to_smooth + (size_t)n * ((size_t)self->recorders->last + 1);
}

static void add_reflections(void *context, const photons *batch, const int32_t *patches, int count,
                            int bounce)
{
    const response_sink *self = context;
    for (int n = 0; n < self->count; n++) {
        tap_recorder recorder = self->recorders[n];
        if (self->steps[n] && !is_late(bounce, self->bounces, self->steps[n]))
            continue;
        if (!self->steps[n] && bounce >= FIRST_SMOOTH_BOUNCE)
            recorder.taps = row_to_smooth(self, n);
        self->record_taps(batch, patches, count, &recorder);
    }
}

/* Computes the DC gain from each patch to photodiode n. `patch_gains` must be zeroed beforehand. */
static void find_patch_gains(response_job *self, int n, float *patch_gains)
{
    const sensor *target = &self->targets[n];
    const view_hits hits = pmstsk_tracer_cast_view(self->rays, target->position);
    const float ray_gain = (float)(target->area * target->view / RAYS);
    for (int i = 0; i < RAYS; i++)
        patch_gains[hits.patches[i]] += ray_gain * self->scene->room.inverse_area[hits.patches[i]];
    self->patches_in_view[n] = hits.patches_in_view;
}

static double sum_of(const tap_recorder *recorder)
{
    double sum = 0;
    for (int tap = 0; tap <= recorder->last; tap++)
        sum += recorder->taps[tap];
    return sum;
}

static void scale_to_gain(const response_job *self, const led_glow *glow, int n)
{
    const tap_recorder *recorder = &self->gathered.recorders[n];
    pmstsk_tracer_set_view(self->rays, &self->photodiodes[n]);
    const double gain = pmstsk_reflected_gain(self->scene, glow, self->rays, &self->targets[n],
                                              false, &(view_hits){0});
    const double sum = sum_of(recorder);
    for (int tap = 0; sum > 0 && tap <= recorder->last; tap++)
        recorder->taps[tap] *= gain / sum;
}

/* Records an LED's reflections bidirectionally, for the `count` photodiodes listed in `which`. */
static bool record_bidirectional(const response_job *self, int led, const int *which, int count,
                                 pmstsk_error *error)
{
    const pmstsk_scene *scene = self->scene;
    const size_t patches = (size_t)scene->room.patch_count;
    workspace *work =
        pmstsk_allocate(1, sizeof *work + 2 * (size_t)count * patches * sizeof(float), error);
    if (!work)
        return false;
    response_sink sink = self->gathered;
    sink.count = count;
    bool is_good = pmstsk_trace_glow(scene, self->rays, led, sink.bounces, &work->glow, error);
    for (int k = 0; is_good && k < count; k++) {
        const light_link link = pmstsk_link_of(scene, &work->glow, &self->targets[which[k]],
                                               self->patches_in_view[which[k]]);
        sink.steps[k] = link.steps;
        float *patch_gains = work->patches + 2 * (size_t)k * patches;
        tap_recorder *recorder = &sink.recorders[k];
        *recorder = self->gathered.recorders[which[k]];
        recorder->patch_gains = patch_gains;
        recorder->patch_paths = patch_gains + patches;
        memset(recorder->taps, 0, ((size_t)recorder->last + 1) * sizeof(double));
        pmstsk_bidirectional_response(&link, scene->path, &work->paths, recorder, patch_gains,
                                      patch_gains + patches);
        is_good = !pmstsk_is_interrupted(self->interrupt, error);
    }
    if (is_good && work->glow.late.total > 0)
        is_good = pmstsk_tracer_trace_led(self->rays, &scene->lamps[led], sink.bounces,
                                          add_reflections, &sink, error);
    for (int k = 0; is_good && k < count; k++) {
        scale_to_gain(self, &work->glow, which[k]);
        is_good = !pmstsk_is_interrupted(self->interrupt, error);
    }
    pmstsk_free(work->glow.late.exitance);
    pmstsk_free(work);
    return is_good;
}

static bool record_reflections(response_job *self, int led, pmstsk_error *error)
{
    const pmstsk_scene *scene = self->scene;
    response_sink *sink = &self->gathered;
    if (scene->is_broad[led] &&
        !pmstsk_tracer_trace_led(self->rays, &scene->lamps[led], sink->bounces, add_reflections,
                                 sink, error))
        return false;
    int which[PMSTSK_MAX_PHOTODIODES], count = 0;
    const double *size = scene->parts.room.high;
    const double widest = WIDEST_KERNEL * fmin(size[0], fmin(size[1], size[2]));
    for (int n = 0; n < sink->count; n++) {
        const tap_recorder *recorder = &sink->recorders[n];
        pmstsk_add_smoothed(row_to_smooth(sink, n), recorder->last,
                            widest * recorder->taps_per_metre, row_to_smooth(sink, sink->count),
                            recorder->taps);
        const double exitance = sum_of(recorder) / (self->targets[n].area * self->targets[n].view);
        if (!pmstsk_is_gather_accurate(scene, exitance, self->patches_in_view[n]))
            which[count++] = n;
    }
    return count == 0 || record_bidirectional(self, led, which, count, error);
}

bool pmstsk_scene_response(const pmstsk_scene *scene, int bounces,
                           const pmstsk_photodiode *photodiodes, int count,
                           const double position[3], double sample_rate, int taps, double *response,
                           const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    if (!pmstsk_settle_bounces(scene, &bounces, error) ||
        !pmstsk_scene_check_receiver(scene, photodiodes, count, position, error))
        return false;
    if (!(sample_rate > 0 && sample_rate <= 1e15))
        return FAIL(error, "sample_rate is %g; it must be above 0 and at most 1e15", sample_rate);
    if (taps < 1 || taps > MAX_RESPONSE_TAPS)
        return FAIL(error, "there are %d taps; the limit is 1 to %d", taps, MAX_RESPONSE_TAPS);
    const size_t patches = (size_t)scene->room.patch_count;
    const size_t stride = (size_t)scene->parts.led_count * (size_t)taps;
    response_job job = {.scene = scene,
                        .interrupt = interrupt,
                        .photodiodes = photodiodes,
                        .rays = pmstsk_tracer_create(&scene->room, scene->path, interrupt, error),
                        .gathered = {.record_taps = SIMD_SELECT(pmstsk_record_taps, scene->path),
                                     .count = count,
                                     .bounces = bounces}};
    float *patch_gains = pmstsk_allocate((size_t)count * patches, sizeof *patch_gains, error);
    job.gathered.to_smooth =
        pmstsk_allocate(((size_t)count + 1) * (size_t)taps, sizeof(double), error);
    bool is_good = job.rays && patch_gains && job.gathered.to_smooth;
    memset(response, 0, (size_t)count * stride * sizeof *response);
    for (int n = 0; is_good && n < count; n++) {
        job.targets[n] = pmstsk_sensor_of(&photodiodes[n], position);
        pmstsk_tracer_set_view(job.rays, &photodiodes[n]);
        find_patch_gains(&job, n, patch_gains + (size_t)n * patches);
        tap_recorder *recorder = &job.gathered.recorders[n];
        *recorder = (tap_recorder){.taps_per_metre = (float)(sample_rate / LIGHT_SPEED),
                                   .patch_gains = patch_gains + (size_t)n * patches,
                                   .last = taps - 1};
        pmstsk_to_floats(job.targets[n].position, recorder->position, 3);
    }
    for (int l = 0; is_good && l < scene->parts.led_count; l++) {
        for (int n = 0; n < count; n++)
            job.gathered.recorders[n].taps =
                response + (size_t)n * stride + (size_t)l * (size_t)taps;
        is_good = bounces == 0 || record_reflections(&job, l, error);
        for (int n = 0; is_good && n < count; n++) {
            pmstsk_add_line_of_sight(scene, l, &job.targets[n], sample_rate / LIGHT_SPEED, taps - 1,
                                     job.gathered.recorders[n].taps);
            is_good = !pmstsk_is_interrupted(interrupt, error);
        }
    }
    pmstsk_free(job.gathered.to_smooth);
    pmstsk_free(patch_gains);
    pmstsk_free(job.rays);
    return is_good;
}
