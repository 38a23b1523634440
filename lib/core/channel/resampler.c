/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The delay lines and the windowed-sinc interpolator of resampler.h. */
#include "channel/resampler.h"
#include "support.h"

#include <string.h>

enum {
    HALF_TAPS = MAX_SINC_TAPS / 2,
    KEPT = MAX_SKEW + PIECE + 4 * HALF_TAPS, /* past samples kept when a delay line is full */
};

static void set_interpolator(clock_resampler *self, double delay)
{
    self->least_delay = INFINITY;
    self->most_delay = 0;
    for (int s = 0; s < self->stream_count; s++) {
        delay_line *stream = self->streams + s;
        stream->delay = delay + stream->skew;
        self->most_delay = fmax(self->most_delay, stream->delay);
        self->least_delay = fmin(self->least_delay, stream->delay);
    }
    self->clock_ratio = 1 + 1e-6 * self->clock_ppm;
    self->resamples |= self->most_delay > 0 || self->clock_ppm != 0;
    if (self->resamples && !self->has_sinc)
        sinc_prepare(&self->sinc, MAX_SINC_TAPS);
    self->has_sinc |= self->resamples;
}

size_t pmstsk_resampler_fill(clock_resampler *self, int64_t needed, const float *const *in,
                             size_t offset, size_t count, size_t *stored)
{
    *stored = 0;
    if (needed <= self->end)
        return 0;
    if (needed - self->first > DELAY_LINE) {
        for (int s = 0; s < self->stream_count; s++)
            memmove(self->streams[s].line, self->streams[s].line + (self->end - self->first - KEPT),
                    KEPT * sizeof(float));
        self->first = self->end - KEPT;
    }
    const size_t wanted = (size_t)(needed - self->end);
    const size_t early = self->end < 0 ? min_size(wanted, (size_t)-self->end) : 0;
    const size_t inserted = self->pending > 0 ? min_size(wanted - early, (size_t)self->pending) : 0;
    const size_t dropped = self->pending < 0 ? min_size(count, (size_t)-self->pending) : 0;
    const size_t dark = early + inserted;
    self->pending += (int64_t)dropped - (int64_t)inserted;
    offset += dropped;
    count = min_size(count - dropped, wanted - dark);
    for (int s = 0; s < self->stream_count; s++) {
        float *to = self->streams[s].line + (self->end - self->first);
        memset(to, 0, dark * sizeof(float));
        if (count > 0)
            memcpy(to + dark, in[s] + offset, count * sizeof(float));
    }
    self->end += (int64_t)(dark + count);
    *stored = count;
    return dropped + count;
}

/* The input time of the current piece's first output. Within a piece the clock offset is frozen at
 * its value for the middle sample. */
static double piece_time(const clock_resampler *self, double delay)
{
    const double half = (PIECE - 1) / 2.0;
    const double middle = (double)(self->position - self->position % PIECE) + half;
    return self->clock_input + (middle - self->clock_output) / self->clock_ratio - half - delay;
}

/* Whether the clock offset is too large to be frozen within a piece. */
static bool slips_fast(const clock_resampler *self)
{
    return fabs(self->clock_ppm) > 1000;
}

/* The exact input time of the output that is `ahead` after the next one. */
static double output_time(const clock_resampler *self, size_t ahead, double delay)
{
    return self->clock_input +
           ((double)(self->position + ahead) - self->clock_output) / self->clock_ratio - delay;
}

int64_t pmstsk_resampler_needs(const clock_resampler *self, size_t count)
{
    if (!self->resamples)
        return (int64_t)(self->position + count);
    if (slips_fast(self))
        return (int64_t)floor(output_time(self, count - 1, self->least_delay)) + 1 + HALF_TAPS;
    return (int64_t)floor(piece_time(self, self->least_delay)) +
           (int64_t)(self->position % PIECE + count) + HALF_TAPS;
}

void pmstsk_resampler_read(const clock_resampler *self, const delay_line *stream, float *samples,
                           size_t count)
{
    if (!self->resamples) {
        memcpy(samples, stream->line + ((int64_t)self->position - self->first),
               count * sizeof(float));
        return;
    }
    if (slips_fast(self)) {
        for (size_t i = 0; i < count; i++) {
            const double time = output_time(self, i, stream->delay), whole = floor(time);
            const sum_terms filter = sinc_filter(&self->sinc, time - whole);
            const float *from = stream->line + ((int64_t)whole - self->first) + filter.offsets[0];
            samples[i] = self->kernels.dot(from, filter.weights, (size_t)filter.count);
        }
        return;
    }
    const double time = piece_time(self, stream->delay), whole = floor(time);
    const float *from = stream->line + ((int64_t)whole - self->first) + self->position % PIECE;
    self->kernels.weighted_sum(from, sinc_filter(&self->sinc, time - whole), samples, count);
}

void pmstsk_resampler_rewind(clock_resampler *self)
{
    self->position = 0;
    self->clock_output = self->clock_input = 0;
    self->shift = self->pending = 0;
    self->starting_delay = self->delay;
    self->resamples = false;
    set_interpolator(self, self->delay);
    self->first = self->end = -(int64_t)self->most_delay - 2 * HALF_TAPS;
}

void pmstsk_resampler_retime(clock_resampler *self)
{
    self->clock_input += ((double)self->position - self->clock_output) / self->clock_ratio;
    self->clock_output = (double)self->position;
    const int64_t shift = (int64_t)floor(self->delay - self->starting_delay);
    self->pending += shift - self->shift;
    self->shift = shift;
    set_interpolator(self, self->delay - (double)shift);
}

uint64_t pmstsk_resampler_locate(const clock_resampler *self, int stream, uint64_t sample)
{
    const double time =
        (double)sample + (double)self->shift + self->streams[stream].delay - self->clock_input;
    return (uint64_t)llround(fmax(self->clock_output + time * self->clock_ratio, 0));
}
