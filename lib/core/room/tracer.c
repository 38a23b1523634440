/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "room/tracer.h"

#include "base/support.h"

/* Batches for each LED. Boxes make more cells, which need more photons. */
enum { LEAST_BATCHES = 88, MOST_BATCHES = 352, CELLS_A_BATCH = 93 };
/* A batch ends at this share of its first reflection. */
static const double FAINT = 1e-5;
/* Rays this many degrees apart, on one cone after another, spread evenly. */
static const double GOLDEN_ANGLE = 137.50776405003785;

struct tracer {
    photons batches[2];
    fan local, aimed;
    int32_t cells[RAY_ROW];
    float spiral[2][RAY_ROW];
    const surfaces *room;
    simd_path path;
};

tracer *pmstsk_tracer_create(const surfaces *room, simd_path path, pmstsk_error *error)
{
    tracer *self = pmstsk_allocate_uncleared(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->room = room;
    self->path = path;
    const double c = cos(radians(GOLDEN_ANGLE)), s = sin(radians(GOLDEN_ANGLE));
    double x = 1, y = 0;
    for (int i = 0; i < RAYS; i++) {
        self->spiral[0][i] = (float)x;
        self->spiral[1][i] = (float)y;
        const double turned = x * c - y * s;
        y = x * s + y * c;
        x = turned;
    }
    return self;
}

void pmstsk_tracer_destroy(tracer *self)
{
    pmstsk_free(self);
}

static void set_ray(tracer *self, int i, float sine, float cosine)
{
    self->local.way[0][i] = sine * self->spiral[0][i];
    self->local.way[1][i] = sine * self->spiral[1][i];
    self->local.way[2][i] = cosine;
}

void pmstsk_tracer_face(tracer *self, const pmstsk_photodiode *photodiode)
{
    const basis facing = basis_facing(photodiode->direction);
    const float step = (float)(pow(sin(radians(photodiode->fov)), 2) / RAYS);
    for (int i = 0; i < RAYS; i++) {
        const float squared = step * ((float)i + 0.5F);
        set_ray(self, i, sqrtf(squared), sqrtf(1 - squared));
    }
    SIMD_SELECT(pmstsk_aim, self->path)(&self->local, &facing, &self->aimed);
}

const int32_t *pmstsk_tracer_look(tracer *self, const double from[3])
{
    SIMD_SELECT(pmstsk_look, self->path)(self->room, from, &self->aimed, self->cells);
    return self->cells;
}

/* Each batch is the lamp's fan, turned a little further. */
static void emit(tracer *self, const lamp *source, int index, int batches)
{
    photons *batch = self->batches;
    const double turn = 360.0 * index / batches;
    const basis facing = turned_basis(&source->facing, radians(turn));
    SIMD_SELECT(pmstsk_aim, self->path)(&self->local, &facing, &self->aimed);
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
        SCRAMBLE(bits);
        pmstsk_lamp_emitter(source, (int)(bits % (uint32_t)source->emitters), position);
        for (int a = 0; a < 3; a++)
            batch->at[a][i] = (float)position[a];
    }
    for (int i = 0; source->table && i < RAYS; i++)
        batch->power[i] *= (float)pmstsk_lamp_unevenness(source, i, turn + i * GOLDEN_ANGLE);
}

static bool follow(tracer *self, int index, int bounces, photon_sink *sink, void *context)
{
    int count = RAYS;
    double first = 0, arrived = 0;
    for (int bounce = 0; bounce < PMSTSK_MAX_BOUNCES; bounce++) {
        photons *batch = &self->batches[bounce % 2], *next = &self->batches[1 - bounce % 2];
        const float left = SIMD_SELECT(pmstsk_fly, self->path)(self->room, batch, &self->aimed,
                                                               self->cells, count);
        sink(context, batch, self->cells, count);
        first = bounce ? first : left;
        if (bounce + 1 == bounces || left <= fmax(FAINT * first, 1e-30))
            return true;
        /* For the time spent, this power gives the least sum of the taps' errors. The first flight
         * is an even fan with little error, so the second, which is random, is not thinned. */
        const double wanted = bounce ? count * pow(fmin(left / arrived, 1), 2.0 / 3) : count;
        const int kept = MAX_LANES * (int)fmax(wanted / MAX_LANES, 1);
        uint32_t seed = (uint32_t)(index * PMSTSK_MAX_BOUNCES + bounce + 1);
        SCRAMBLE(seed);
        SIMD_SELECT(pmstsk_resample, self->path)(batch, count, left, next, kept);
        SIMD_SELECT(pmstsk_scatter, self->path)(next, seed, &self->aimed, kept);
        count = kept;
        arrived = left;
    }
    return false;
}

bool pmstsk_tracer_shine(tracer *self, const lamp *source, int bounces, photon_sink *sink,
                         void *context, pmstsk_error *error)
{
    const int batches = (int)fmin(
        fmax((double)self->room->cell_count / CELLS_A_BATCH, LEAST_BATCHES), MOST_BATCHES);
    for (int i = 0; i < RAYS; i++)
        set_ray(self, i, sqrtf((1 - source->cosine[i]) * (1 + source->cosine[i])),
                source->cosine[i]);
    for (int index = 0; bounces != 0 && index < batches; index++) {
        emit(self, source, index, batches);
        if (!follow(self, index, bounces, sink, context))
            return FAIL(error,
                        "the light has not died away after the limit of %d bounces; lower a "
                        "reflectance, or ask for a number of bounces",
                        PMSTSK_MAX_BOUNCES);
    }
    return true;
}
