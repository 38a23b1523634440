/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A model of the hardware between the DAC and the ADC. Each stream goes through these stages, in
 * order:
 *
 *     1. the LED's static nonlinearity (channel/led_curve.h);
 *     2. the LED's bandwidth, a first-order low-pass filter;
 *     3. fractional delay and sampling clock offset, by interpolation (channel/resampler.h);
 *     4. ambient light, with sinusoidal flicker;
 *     5. shot noise, Gaussian with a variance proportional to the light;
 *     6. AC coupling, a first-order high-pass filter;
 *     7. gain, reordering of the streams, and dropped samples.
 *
 * The low-pass filter is y += a (x - y), with a = 1 - exp(-2 pi corner / sample_rate). The
 * high-pass filter subtracts the output of such a filter, averaged over the step, from its
 * input. */
#include "channel/impairments.h"
#include "channel/kernels.h"
#include "channel/led_curve.h"
#include "channel/resampler.h"
#include "support.h"

#include <pmstsk/noise.h>

#include <string.h>

enum { FIRST_NOISE_STREAM = 128 }; /* avoids the noise streams of a channel with the same seed */

typedef struct {
    double gain;
    int output;
    double low_pass, coupling; /* states of the low-pass and the AC-coupling filter */
} stream_state;

struct pmstsk_impairments {
    int stream_count;
    stream_state *streams;
    shot_noise_kernel *add_shot_noise;
    pmstsk_noise *noise;

    led_curve led;
    double low_pass_alpha;
    double ambient, flicker, shot_noise, coupling_alpha;
    double flicker_phase, flicker_step; /* in cycles */

    clock_resampler clock;
    uint64_t noise_start; /* the position in the noise at which this stream began */

    pmstsk_gap *gaps;
    size_t gap_count, next_gap;
};

bool pmstsk_impairments_update(pmstsk_impairments *impairments,
                               const pmstsk_impairment_settings *settings, pmstsk_error *error)
{
    if (!pmstsk_check_impairments(impairments->stream_count, settings, error))
        return false;
    impairments->led =
        (led_curve){.threshold = settings->threshold, .saturation = settings->saturation};
    impairments->low_pass_alpha = -expm1(-2 * PI * settings->bandwidth / settings->sample_rate);
    impairments->ambient = settings->ambient;
    impairments->flicker = settings->flicker;
    impairments->flicker_step = settings->flicker_frequency / settings->sample_rate;
    impairments->shot_noise = settings->shot_noise;
    impairments->coupling_alpha = -expm1(-2 * PI * settings->ac_corner / settings->sample_rate);
    for (int s = 0; s < impairments->stream_count; s++)
        impairments->streams[s].gain = settings->gain_count ? settings->gains[s] : 1;
    return true;
}

bool pmstsk_impairments_retime(pmstsk_impairments *impairments, double delay, double clock_ppm,
                               pmstsk_error *error)
{
    pmstsk_impairments *self = impairments;
    if (!pmstsk_check_timing(delay, clock_ppm, error))
        return false;
    if (delay == self->clock.delay && clock_ppm == self->clock.clock_ppm)
        return true;
    self->clock.delay = delay;
    self->clock.clock_ppm = clock_ppm;
    if (self->clock.position == 0 && self->clock.end <= 0) {
        pmstsk_impairments_rewind(self);
        return true;
    }
    pmstsk_resampler_retime(&self->clock);
    return true;
}

static void set_timing(pmstsk_impairments *self, const pmstsk_impairment_settings *settings)
{
    for (int s = 0; s < self->stream_count; s++) {
        self->clock.streams[s].skew = settings->skew_count ? settings->skews[s] : 0;
        self->streams[settings->order_count ? settings->order[s] : s].output = s;
    }
    self->clock.delay = settings->delay;
    self->clock.clock_ppm = settings->clock_ppm;
    self->gap_count = settings->gap_count;
    for (size_t i = 0; i < self->gap_count; i++)
        self->gaps[i] = settings->gaps[i];
}

pmstsk_impairments *pmstsk_impairments_create(int streams,
                                              const pmstsk_impairment_settings *settings,
                                              pmstsk_error *error)
{
    simd_path path;
    if (!pmstsk_check_impairments(streams, settings, error) || !pmstsk_simd_choose(&path, error))
        return NULL;
    pmstsk_impairments *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->stream_count = self->clock.stream_count = streams;
    self->clock.streams = pmstsk_allocate(streams, sizeof *self->clock.streams, error);
    self->add_shot_noise = SIMD_SELECT(pmstsk_add_shot_noise, path);
    self->streams = pmstsk_allocate(streams, sizeof *self->streams, error);
    self->gaps = pmstsk_allocate(settings->gap_count + 1, sizeof *self->gaps, error);
    self->noise = pmstsk_noise_create(settings->seed, error);
    if (!self->streams || !self->clock.streams || !self->gaps || !self->noise ||
        !choose_filter_kernels(&self->clock.kernels, error) ||
        !pmstsk_impairments_update(self, settings, error)) {
        pmstsk_impairments_destroy(self);
        return NULL;
    }
    set_timing(self, settings);
    pmstsk_impairments_rewind(self);
    return self;
}

void pmstsk_impairments_rewind(pmstsk_impairments *impairments)
{
    pmstsk_impairments *self = impairments;
    self->noise_start += self->clock.position;
    self->next_gap = 0;
    self->flicker_phase = 0;
    pmstsk_resampler_rewind(&self->clock);
    for (int s = 0; s < self->stream_count; s++)
        self->streams[s].low_pass = self->streams[s].coupling = 0;
}

void pmstsk_impairments_destroy(pmstsk_impairments *impairments)
{
    if (!impairments)
        return;
    pmstsk_noise_destroy(impairments->noise);
    pmstsk_free(impairments->streams);
    pmstsk_free(impairments->clock.streams);
    pmstsk_free(impairments->gaps);
    pmstsk_free(impairments);
}

void pmstsk_impairments_settle(pmstsk_impairments *impairments, const double *levels, double phase)
{
    pmstsk_impairments *self = impairments;
    /* The filter's steady-state response to the flicker has the phase -lag and the gain
     * cos(lag). */
    const double lag = atan2(2 * PI * self->flicker_step, self->coupling_alpha);
    const double ambient_light =
        self->ambient * (1 + self->flicker * cos(lag) * sin(2 * PI * phase - lag));
    self->flicker_phase = phase;
    for (int s = 0; s < self->stream_count; s++)
        self->streams[s].coupling = levels[s] + ambient_light;
}

/* One step of a first-order low-pass filter. A state that is not finite is reset to 0, as is one so
 * small that it could become subnormal and slow. */
static double low_pass_step(double state, double sample, double alpha)
{
    state += alpha * (sample - state);
    return fabs(state) > 1e-100 && fabs(state) < INFINITY ? state : 0;
}

static void pass_led(pmstsk_impairments *self, stream_state *stream, float *samples, size_t count)
{
    pmstsk_led_curve_apply(&self->led, samples, count);
    for (size_t i = 0; i < count && self->low_pass_alpha < 1; i++) {
        stream->low_pass = low_pass_step(stream->low_pass, samples[i], self->low_pass_alpha);
        samples[i] = (float)stream->low_pass;
    }
}

/* Passes input through the LEDs into the delay lines, as pmstsk_resampler_fill does. */
static size_t fill_lines(pmstsk_impairments *self, int64_t needed, const float *const *in,
                         size_t offset, size_t count)
{
    size_t stored;
    const size_t used = pmstsk_resampler_fill(&self->clock, needed, in, offset, count, &stored);
    const size_t first_new = (size_t)(self->clock.end - self->clock.first) - stored;
    for (int s = 0; s < self->stream_count; s++)
        pass_led(self, self->streams + s, self->clock.streams[s].line + first_new, stored);
    return used;
}

/* Applies stages 4 to 6 and the gain to one stream, in place. */
static void pass_photodiode(pmstsk_impairments *self, int index, const double *ambient_light,
                            float *samples, size_t count)
{
    stream_state *stream = self->streams + index;
    float noise[PIECE] = {0};
    if (self->shot_noise > 0) {
        float light[PIECE] = {0}, normal[PIECE] = {0};
        for (size_t i = 0; i < count; i++)
            light[i] = (float)(samples[i] + ambient_light[i]);
        pmstsk_noise_fill(self->noise, FIRST_NOISE_STREAM + index,
                          self->noise_start + self->clock.position, normal, count);
        self->add_shot_noise(shot_model_of(self->shot_noise, 0, 0), light, normal, noise, count);
    }
    double coupling = stream->coupling;
    for (size_t i = 0; i < count; i++) {
        double current = samples[i] + ambient_light[i];
        if (self->shot_noise > 0)
            current += noise[i];
        if (self->coupling_alpha > 0) {
            double before = coupling;
            coupling = low_pass_step(coupling, current, self->coupling_alpha);
            current -= (before + coupling) / 2;
        }
        samples[i] = (float)(stream->gain * current);
    }
    stream->coupling = coupling;
}

/* `out` is NULL for dropped samples, which still advance the filters. */
static void make_outputs(pmstsk_impairments *self, float *const *out, size_t offset, size_t count)
{
    double ambient_light[PIECE];
    for (size_t i = 0; i < count; i++) {
        ambient_light[i] = self->ambient;
        if (self->flicker > 0) {
            ambient_light[i] *= 1 + self->flicker * sinf((float)(2 * PI * self->flicker_phase));
            self->flicker_phase += self->flicker_step;
            self->flicker_phase -= self->flicker_phase >= 1;
        }
    }
    for (int s = 0; s < self->stream_count; s++) {
        float samples[PIECE + OVERRUN];
        pmstsk_resampler_read(&self->clock, self->clock.streams + s, samples, count);
        pass_photodiode(self, s, ambient_light, samples, count);
        if (out)
            memcpy(out[self->streams[s].output] + offset, samples, count * sizeof(float));
    }
    self->clock.position += count;
}

/* Produces the output in pieces. A piece ends at a multiple of PIECE, at either edge of a gap (a
 * run of dropped samples), or where the input or the room for output runs out. */
size_t pmstsk_impairments_run(pmstsk_impairments *impairments, const float *const *in, size_t count,
                              size_t *used, float *const *out, size_t room)
{
    size_t written = 0;
    *used = 0;
    while (written < room) {
        const uint64_t position = impairments->clock.position;
        const pmstsk_gap *gap = impairments->gaps + impairments->next_gap;
        const bool gap_ahead = impairments->next_gap < impairments->gap_count;
        const bool lost = gap_ahead && position >= gap->start;
        size_t piece = PIECE - position % PIECE;
        if (gap_ahead)
            piece = min_size(piece, (lost ? gap->start + gap->length : gap->start) - position);
        if (!lost)
            piece = min_size(piece, room - written);

        const int64_t needed = pmstsk_resampler_needs(&impairments->clock, piece);
        *used += fill_lines(impairments, needed, in, *used, count - *used);
        while (piece > 0 &&
               pmstsk_resampler_needs(&impairments->clock, piece) > impairments->clock.end)
            piece--;
        if (piece == 0)
            break;
        make_outputs(impairments, lost ? NULL : out, written, piece);
        if (!lost)
            written += piece;
        else if (impairments->clock.position == gap->start + gap->length)
            impairments->next_gap++;
    }
    return written;
}

uint64_t pmstsk_impairments_locate(const pmstsk_impairments *impairments, int stream,
                                   uint64_t sample)
{
    if (stream < 0 || stream >= impairments->stream_count || sample >> 62)
        return UINT64_MAX;
    const uint64_t position = pmstsk_resampler_locate(&impairments->clock, stream, sample);
    uint64_t lost = 0;
    for (size_t i = 0; i < impairments->gap_count && impairments->gaps[i].start < position; i++)
        lost += min_size(impairments->gaps[i].length, position - impairments->gaps[i].start);
    return position - lost;
}
