/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Monte Carlo ray tracing of diffuse reflections. Photons leave an LED in batches. At each
 * surface their power is multiplied by the reflectance. The batch is then brought back to equal
 * powers by systematic resampling, and scattered in Lambertian directions. The random numbers
 * are hashes of counters, so results are repeatable. */
#include "room/tracer.h"

#include "support.h"

/* The number of batches per LED grows with the number of patches, within these limits. */
enum { MIN_BATCHES = 96, MAX_BATCHES = 352, PATCHES_PER_BATCH = 93 };
/* A batch is traced until its power falls to this fraction of that after the first reflection. */
static const double POWER_CUTOFF = 1e-5;
/* The golden angle, in turns. As a step in azimuth between successive rays, it spreads them evenly,
 * in a Fibonacci spiral. */
static const double GOLDEN_TURN = 0.38196601125010515;

struct tracer {
    photons batches[2];
    ray_set local, aimed;
    int32_t patches[RAY_ROW];
    float spiral[2][RAY_ROW];
    view_rays view;
    const surfaces *room;
    simd_path path;
    const pmstsk_interrupt *interrupt;
};

/* Writes the cosine and the sine of each ray's azimuth, which grows by `step` turns. */
static void wind_spiral(double step, float *cosines, float *sines)
{
    const double c = cos(2 * PI * step), s = sin(2 * PI * step);
    double x = 1, y = 0;
    for (int i = 0; i < RAYS; i++) {
        cosines[i] = (float)x;
        sines[i] = (float)y;
        const double turned = x * c - y * s;
        y = x * s + y * c;
        x = turned;
    }
}

tracer *pmstsk_tracer_create(const surfaces *room, simd_path path,
                             const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    tracer *self = pmstsk_allocate_uncleared(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->room = room;
    self->path = path;
    self->interrupt = interrupt;
    wind_spiral(GOLDEN_TURN, self->spiral[0], self->spiral[1]);
    return self;
}

void pmstsk_tracer_set_view(tracer *self, const pmstsk_photodiode *photodiode)
{
    const basis facing = basis_facing(photodiode->direction);
    const float step = (float)(pow(sin(radians(photodiode->fov)), 2) / RAYS);
    for (int i = 0; i < RAYS; i++) {
        const float squared = step * ((float)i + 0.5F);
        for (int a = 0; a < 2; a++)
            self->local.unit_vector[a][i] = sqrtf(squared) * self->spiral[a][i];
        self->local.unit_vector[2][i] = sqrtf(1 - squared);
        self->view.density[i] = sqrtf(1 - squared) / ((float)(PI * RAYS) * step);
    }
    SIMD_SELECT(pmstsk_rotate_rays, self->path)(&self->local, &facing, &self->view.rays);
    for (int a = 0; a < 3; a++)
        for (int i = 0; i < RAYS; i++)
            self->view.inverse[a][i] = 1 / (self->view.rays.unit_vector[a][i] + TINY_COMPONENT);
}

view_hits pmstsk_tracer_cast_view(tracer *self, const double from[3])
{
    return (view_hits){self->patches, SIMD_SELECT(pmstsk_cast_rays, self->path)(
                                          self->room, from, &self->view, self->patches)};
}

/* The step in azimuth between an LED's cones, in turns. The batches together put their rays 1 /
 * `batches` of a turn apart on each cone, so it is that gap which the step must divide in the
 * golden ratio. Otherwise the rays of nearby cones would line up in spokes. */
static double cone_step(int batches)
{
    return (round(GOLDEN_TURN * batches) - GOLDEN_TURN) / batches;
}

/* Starts batch `index`. Every batch uses the same directions, rotated a little further about the
 * LED's axis. In an array, each photon starts from a random emitter. */
static void emit(tracer *self, const lamp *source, int index, int batches)
{
    photons *batch = self->batches;
    const double turn = 360.0 * index / batches;
    const basis facing = rotated_basis(&source->facing, radians(turn));
    SIMD_SELECT(pmstsk_rotate_rays, self->path)(&self->local, &facing, &self->aimed);
    const double *centre = source->led.position;
    const float start[3] = {(float)centre[0], (float)centre[1], (float)centre[2]};
    for (int i = 0; i < RAYS; i++) {
        for (int a = 0; a < 3; a++)
            batch->at[a][i] = start[a];
        batch->path[i] = 0;
        batch->power[i] = 1 / (float)(RAYS * batches);
    }
    for (int i = 0; source->emitters > 1 && i < RAYS; i++) {
        uint32_t bits = ~(uint32_t)(index * RAYS + i);
        double position[3];
        HASH32(bits);
        pmstsk_lamp_emitter(source, (int)(bits % (uint32_t)source->emitters), position);
        for (int a = 0; a < 3; a++)
            batch->at[a][i] = (float)position[a];
    }
    for (int i = 0; source->table && i < RAYS; i++)
        batch->power[i] *=
            (float)pmstsk_lamp_azimuth_weight(source, i, turn + 360 * cone_step(batches) * i);
}

/* Traces one batch. Returns false if it has not ended after PMSTSK_MAX_BOUNCES reflections. */
static bool trace_batch(tracer *self, int index, int bounces, photon_sink *sink, void *context)
{
    int count = RAYS;
    double first_reflected = 0, incident = 0;
    for (int bounce = 0; bounce < PMSTSK_MAX_BOUNCES; bounce++) {
        photons *batch = &self->batches[bounce % 2], *next = &self->batches[1 - bounce % 2];
        const float reflected = SIMD_SELECT(pmstsk_propagate, self->path)(
            self->room, batch, &self->aimed, self->patches, count);
        sink(context, batch, self->patches, count, bounce + 1);
        first_reflected = bounce ? first_reflected : reflected;
        if (bounce + 1 == bounces || reflected <= fmax(POWER_CUTOFF * first_reflected, 1e-30))
            return true;
        /* Thin the batch as its power falls. The exponent 2/3 minimises the summed error of the
         * taps for a given run time. There is no thinning after the first reflection: the
         * rays from the LED are evenly spread and add little error, but the next ones add more.
         */
        const double wanted = bounce ? count * pow(fmin(reflected / incident, 1), 2.0 / 3) : count;
        const int kept = MAX_LANES * (int)fmax(wanted / MAX_LANES, 1);
        /* The first scattering continues one low-discrepancy sequence from batch to batch. Later
         * ones are random, since the same sequence would tie each direction to the one before. */
        uint32_t start = (uint32_t)(index * PMSTSK_MAX_BOUNCES + bounce + 1);
        HASH32(start);
        start = bounce ? start : (uint32_t)(index * RAYS);
        SIMD_SELECT(pmstsk_resample, self->path)(batch, count, reflected, next, kept);
        SIMD_SELECT(pmstsk_scatter, self->path)(next, start, bounce == 0, &self->aimed, kept);
        count = kept;
        incident = reflected;
    }
    return false;
}

int pmstsk_tracer_photons(const surfaces *room)
{
    return RAYS *
           (int)fmin(fmax((double)room->patch_count / PATCHES_PER_BATCH, MIN_BATCHES), MAX_BATCHES);
}

bool pmstsk_tracer_trace_led(tracer *self, const lamp *source, int bounces, photon_sink *sink,
                             void *context, pmstsk_error *error)
{
    const int batches = pmstsk_tracer_photons(self->room) / RAYS;
    float(*local)[RAY_ROW] = self->local.unit_vector;
    wind_spiral(cone_step(batches), local[0], local[1]);
    for (int i = 0; i < RAYS; i++) {
        const float sine = sqrtf((1 - source->cosine[i]) * (1 + source->cosine[i]));
        local[0][i] *= sine;
        local[1][i] *= sine;
        local[2][i] = source->cosine[i];
    }
    for (int index = 0; bounces != 0 && index < batches; index++) {
        if (pmstsk_is_interrupted(self->interrupt, error))
            return false;
        emit(self, source, index, batches);
        if (!trace_batch(self, index, bounces, sink, context))
            return FAIL(error,
                        "the light has not died away after the limit of %d bounces; lower a "
                        "reflectance, or ask for a number of bounces",
                        PMSTSK_MAX_BOUNCES);
    }
    return true;
}
